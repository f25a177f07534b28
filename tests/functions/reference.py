"""What each function really is, according to NumPy or SciPy, and to mpmath.

A record names its own references: its first ufunc, and its spelling in mpmath. `check_values`
holds the two against each other, so a new record needs nothing here unless it has no ufunc.
"""

import pkgutil

import numpy as np

from rodeprop._functions.conditions import COMPARISONS, Logic
from rodeprop._functions.function import Primitive
from rodeprop._functions.powers import power
from rodeprop._functions.registry import RECORDS
from rodeprop._namespaces import multiprecision

PRECISE = multiprecision(30)
mp = PRECISE.context

ALL = RECORDS | {f"power({p})": power(p) for p in (3, 4, -1, -2, 0.3, 2.5, -0.5)}
PRIMITIVES = {name: record for name, record in ALL.items() if isinstance(record, Primitive)}

_OWN_REFERENCES = {
    "_positive": lambda x: 1.0 * (x > 0),
    "_nonnegative": lambda x: 1.0 * (x >= 0),
    "_select": lambda share, a, b: share * a + (1 - share) * b,
}


def in_floats(record):
    """Return the function on arrays, from outside rodeprop. It is NaN outside its domain."""
    if record.name == "power":
        return _quiet(lambda x: np.power(x, record.made_by[1]))
    if record.name in _OWN_REFERENCES:
        return _quiet(_OWN_REFERENCES[record.name])
    if isinstance(record, Logic):
        return _quiet(lambda *args: 1.0 * getattr(np, record.name)(*args))
    if rule := joint_rule_of(record):
        return _quiet(lambda *args: getattr(np, rule.name)(*rule.arguments_among(args)))
    if record.name.startswith("_sqrt_"):
        return _quiet(lambda x, y: getattr((x + 1j * y) ** 0.5, record.name.removeprefix("_sqrt_")))
    assert record.ufuncs, f"{record.name} has no outside reference: name a ufunc, or add one here"
    return _quiet(pkgutil.resolve_name(record.ufuncs[0]))


def in_mpmath(record):
    """Return the function to 30 digits."""
    return lambda *args: record.value(PRECISE, *map(mp.mpf, args))


def _quiet(function):
    def call(*args):
        with np.errstate(all="ignore"):
            return function(*(np.asarray(x, float) for x in args))

    return call


def joint_rule_of(record):
    """Return the rule of a primitive such as `_larger`, whose first arguments are its leads."""
    return getattr(record, "joint_rule", None)


def consistent(record, args):
    """Return arguments that can occur together: limits rise, and leads follow from the others."""
    if isinstance(record, Logic) and record not in COMPARISONS:  # these take conditions
        count = 1 if record.name == "where" else len(args)
        return [*(1.0 * (x > 0) for x in args[:count]), *args[count:]]
    if not (rule := joint_rule_of(record)):
        return list(args)
    own = list(rule.arguments_among(args))
    if rule.limits:
        own[-2:] = np.minimum(*own[-2:]), np.maximum(*own[-2:])
    return [*rule.leads(*own), *own]


def points_of(record, count, largest=30.0):
    """Return seeded points of both signs and many sizes, at which the function has a value."""
    shape, rng = (len(record.arguments), 40 * count), np.random.default_rng(1)
    args = consistent(record, rng.choice([-1, 1], shape) * largest ** rng.uniform(-1, 1, shape))
    return np.array(args).T[np.isfinite(in_floats(record)(*args))][:count]


def levels_of(singularity, low, high):
    """List the values between two ends at which a singularity is declared."""
    levels = np.array([singularity.level])
    if period := singularity.period:
        first, last = (np.array([low, high]) - singularity.level) / period
        levels = singularity.level + period * np.arange(np.floor(first), last + 1)
    return levels[(low <= levels) & (levels <= min(high, singularity.last))]

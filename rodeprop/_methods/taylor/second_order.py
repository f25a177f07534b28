"""The derivatives that the GUM's second-order terms need, carried forward through a program.

With each leaf in units of its standard deviation, the note to JCGM 100 5.1.2 reads

    variance = g·g + ½ Σ H² + g·t,    mean = value + ½ tr H,

for the gradient g, the Hessian H, and t, the gradient of tr H. So no full third derivative is
needed. The last axis of each array runs over the elements. In a product the array comes
first, since mpmath is slow to decline it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rodeprop._errors import MethodError
from rodeprop._functions.elementary import ELEMENTARY, Elementary, power
from rodeprop._namespaces import NUMPY, Namespace, Number
from rodeprop._program.gradient import varying
from rodeprop._program.steps import Apply, Leaf, Product, Program, Sum

MOST_WORK = 100_000_000
"""The limit on the entries of all the Hessians of one element."""
_ENTRIES_AT_ONCE = 4_000_000


@dataclass(frozen=True, slots=True)
class Jet:
    """A value, and its derivatives in the `leaves` that it depends on."""

    value: Number
    leaves: np.ndarray
    g: np.ndarray
    H: np.ndarray
    t: np.ndarray


def _combine(value: Number, weights: Sequence[Number], jets: Sequence[Jet]) -> Jet:
    leaves = np.unique(np.concatenate([jet.leaves for jet in jets]))
    g, t = np.zeros((2, len(leaves), jets[0].g.shape[1]), jets[0].g.dtype)
    H = np.zeros((len(leaves), *g.shape), g.dtype)
    for weight, jet in zip(weights, jets, strict=True):
        at = np.searchsorted(leaves, jet.leaves)
        g[at] += jet.g * weight
        H[np.ix_(at, at)] += jet.H * weight
        t[at] += jet.t * weight
    return Jet(value, leaves, g, H, t)


def _bend(x: Jet, g: np.ndarray) -> Number:
    return np.trace(x.H) * g + 2 * np.einsum("ijn,jn->in", x.H, g)


def _apply(function: Elementary, x: Jet, m: Namespace) -> Jet:
    first, second, third = function.derivatives(m, x.value)
    H = x.H * first + x.g * second * x.g[:, None]
    t = x.t * first + _bend(x, x.g) * second + x.g * third * (x.g**2).sum(axis=0)
    return Jet(function.value(m, x.value), x.leaves, x.g * first, H, t)


def _multiply(a: Jet, b: Jet) -> Jet:
    a, b = _combine(a.value, (1, 0), (a, b)), _combine(b.value, (0, 1), (a, b))
    H = b.H * a.value + a.H * b.value + a.g * b.g[:, None] + b.g * a.g[:, None]
    t = b.t * a.value + a.t * b.value + _bend(a, b.g) + _bend(b, a.g)
    return Jet(a.value * b.value, a.leaves, b.g * a.value + a.g * b.value, H, t)


def _angle(y: Jet, x: Jet, m: Namespace) -> Jet:
    """Turn the axes to the point itself, where the angle is an arctangent near 0."""
    radius = (np if m is NUMPY else m).hypot(x.value, y.value)
    c, s = x.value / radius / radius, y.value / radius / radius
    across = _combine(0 * radius, (c, -s), (y, x))
    along = _combine(radius / radius, (s, c), (y, x))
    return _apply(ELEMENTARY["arctan"], _multiply(across, _apply(power(-1), along, m)), m)


def _expand(program: Program, values: Sequence[Number], m: Namespace) -> Jet:
    size, uses = program.size or 1, program.uses()
    jets: dict[int, Jet] = {}
    for i, (step, varies) in enumerate(zip(program.steps, varying(program, values), strict=True)):
        args = [jets[arg] for arg in step.args]
        if not args:
            zero = np.zeros((1, size), float if m is NUMPY else object)
            std = m.sqrt(step.variance) if isinstance(step, Leaf) else 0
            jet = Jet(values[i], np.array([i]), zero + std, zero[None], zero)
        elif isinstance(step, Sum):
            jet = _combine(values[i], step.weights, args)
        elif isinstance(step, Apply):
            jet = _apply(step.function, args[0], m)
        elif isinstance(step, Product):
            jet, *rest = (
                x if p == 1 else _apply(power(p), x, m)
                for p, x in zip(step.powers, args, strict=True)
            )
            for factor in rest:
                jet = _multiply(jet, factor)
        else:
            jet = _angle(args[0], args[1], m)
        if not varies.all():
            jet = Jet(0, jet.leaves, *(np.where(varies, d, 0.0) for d in (jet.g, jet.H, jet.t)))
        jets[i] = replace(jet, value=values[i])
        for arg in step.args:
            uses[arg] -= 1
            if not uses[arg]:
                del jets[arg]
    return jets[program.outputs[0]]


def work_of(program: Program) -> int:
    """Count the entries of the Hessians, and refuse before making any if they are too many."""
    leaves: list[set[int]] = []
    work = 0
    for i, step in enumerate(program.steps):
        leaves.append(set[int]().union(*(leaves[arg] for arg in step.args)) or {i})
        work += len(leaves[i]) ** 2 * (1 if isinstance(step, Sum) else 4 * len(step.args) or 1)
        if work > MOST_WORK:
            raise MethodError(
                f"the second order of this formula takes over {MOST_WORK:,} derivatives, which is "
                "past the limit on work; use order 1, or the method 'rules'"
            )
    return work


def second_order(
    program: Program, values: Sequence[Number], m: Namespace = NUMPY
) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and the variance for each element, given the steps' `values` at the means.

    The variance may come out negative.
    """
    at_once = max(1, _ENTRIES_AT_ONCE // work_of(program))
    moments = np.empty((2, program.size or 1))
    for start in range(0, moments.shape[1], at_once):
        where = slice(start, start + at_once)
        part = program.part(where) if program.size else program
        y = _expand(part, [value[where] if np.ndim(value) else value for value in values], m)
        moments[0, where] = np.trace(y.H) / 2 + y.value
        moments[1, where] = (y.g * (y.g + y.t)).sum(axis=0) + (y.H**2).sum(axis=(0, 1)) / 2
    return moments[0], moments[1]

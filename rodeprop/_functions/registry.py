"""Every function that a formula can hold: each record that a family's module defines."""

import copyreg
from typing import Any

from rodeprop._functions import (
    bessel,
    complex_root,
    conditions,
    elliptic,
    error_function,
    exponential,
    gamma,
    hyperbolic,
    piecewise,
    powers,
    trigonometric,
)
from rodeprop._functions.function import Composite, Function, Primitive
from rodeprop._rules.record import Rule
from rodeprop._rules.registry import REGISTRY

_FAMILIES = (
    trigonometric,
    powers,
    complex_root,
    exponential,
    hyperbolic,
    error_function,
    gamma,
    bessel,
    elliptic,
    piecewise,
    conditions,
)

RECORDS: dict[str, Function] = {
    record.name: record
    for family in _FAMILIES
    for record in vars(family).values()
    if isinstance(record, Function)
}

PUBLIC = {
    name: record
    for record in RECORDS.values()
    if not (record.name.startswith("_") or isinstance(record, conditions.Logic))
    for name in (record.name, *record.aliases)
}
"""The functions that users can call, under each of their names."""

SAVED = PUBLIC | {
    name: x for name, x in RECORDS.items() if isinstance(x, conditions.Logic) or x.text
}
"""The functions that a file can name."""

BY_UFUNC = {name: record for record in RECORDS.values() for name in record.ufuncs}

_BY_RULE = {record.rule: record for record in RECORDS.values() if record.rule}


def is_built_in(rule: Rule) -> bool:
    """Tell rodeprop's own rules from those that users declare."""
    return rule in _BY_RULE


def of_rule(rule: Rule) -> Function:
    """Return the function that a rule is for. A user's is written in rodeprop's own."""
    return _BY_RULE.get(rule) or Composite(
        name=rule.name,
        summary=rule.source,
        value=rule.function,
        definition=rule.function,
        rule=rule,
    )


def by_name() -> dict[str, Function]:
    """Return the functions of formula text. A user's rule wins over a function of its name."""
    return PUBLIC | {"where": conditions.WHERE} | {k: of_rule(x) for k, x in REGISTRY.items()}


def _record(name: str) -> Function:
    return RECORDS[name]


def _pickled(function: Function) -> tuple[Any, ...]:
    if RECORDS.get(function.name) is function:
        return _record, (function.name,)
    if isinstance(function, Primitive) and function.made_by:
        return function.made_by[0], function.made_by[1:]
    return of_rule, (function.rule,)


copyreg.pickle(Primitive, _pickled)
copyreg.pickle(Composite, _pickled)
copyreg.pickle(conditions.Logic, _pickled)

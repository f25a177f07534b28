"""Every distribution that an input can have: each record that a family's module defines."""

import copyreg
from collections.abc import Callable
from typing import Any

from rodeprop._expression.distributions import (
    asymmetric,
    bounded,
    counts,
    from_scipy,
    gaussian,
    samples,
    student,
    trapezoids,
)
from rodeprop._expression.distributions.distribution import Distribution

_FAMILIES = (gaussian, bounded, trapezoids, student, asymmetric, counts, samples, from_scipy)

DISTRIBUTIONS: dict[str, Distribution] = {
    record.name: record
    for family in _FAMILIES
    for record in vars(family).values()
    if isinstance(record, Distribution)
}

CONSTRUCTORS: dict[str, Callable[..., Any]] = {
    name: vars(family)[name]
    for family in _FAMILIES
    for name in DISTRIBUTIONS
    if name in vars(family)
}
"""The public function of each, if it has one."""


def _record(name: str) -> Distribution:
    return DISTRIBUTIONS[name]


copyreg.pickle(Distribution, lambda record: (_record, (record.name,)))

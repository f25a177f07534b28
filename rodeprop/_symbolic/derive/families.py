"""What a derivation reads from the record of an input's distribution."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import sympy

from rodeprop._expression.distributions.distribution import Distribution
from rodeprop._expression.inputs import Input, standardised
from rodeprop._symbolic.algebra.namespace import SYMPY, Term, exact, exact_number

_ROUNDING = 1e-15


def family_name(family: Distribution) -> str:
    """Return what a page calls a family."""
    return "Gaussian" if family.gaussian else family.name


def is_set_by_mean(family: Distribution) -> bool:
    """Whether the mean is also the variance and the shape, as it is for Poisson's counts."""
    if not (family.numeric and family.parameters == ("mean",)):
        return False
    return standardised(family, (4.0,)) == (4, 2, 4) and family.variance(4.0) == 1


def _without_rounding(value: float) -> Term:
    """Return a number of order 1 exactly, and (0.3 − 0.1)/0.4 as the 1/2 that it stands for."""
    simple = Fraction(value).limit_denominator(1000) if math.isfinite(value) else math.nan
    if math.isclose(simple, value, rel_tol=_ROUNDING, abs_tol=_ROUNDING):
        return sympy.Rational(simple)
    return exact_number(value)


def exact_shapes(node: Input) -> tuple[Any, ...]:
    """Return an input's shapes, with any numbers made exact."""
    numeric = node._distribution.numeric
    return tuple(map(_without_rounding, node._shapes)) if numeric else node._shapes


def standard_moment(family: Distribution, power: int, shapes: tuple[Any, ...]) -> Term:
    """Return E[z**power] for the standard variate z. The second is known for every family."""
    assert family.moment or power == 2
    found = family.moment(SYMPY, power, *shapes) if family.moment else family.variance(*shapes)
    found = sympy.sympify(found, strict=True)
    return _without_rounding(float(found)) if found.is_Float else sympy.expand(exact(found))


def with_exact_moments(family: Distribution) -> Distribution:
    """Return a family whose moments hold no rounding, as those of samples do in floats."""
    if not family.moment:
        return family
    return replace(family, moment=lambda m, power, *shapes: standard_moment(family, power, shapes))


def generating_function(family: Distribution, slope: Term) -> Term:
    """Return E[exp(slope·z)] for the standard variate z."""
    assert family.tilted_moment
    return family.tilted_moment(SYMPY, 0, slope)[0] + 1

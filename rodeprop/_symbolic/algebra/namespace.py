"""The namespace in which rules and methods run on SymPy expressions, and numbers for them."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from typing import Any, TypeAlias

import sympy

from rodeprop._errors import InputError
from rodeprop._namespaces import namespace
from rodeprop._symbolic.algebra.roots import root_term
from rodeprop._symbolic.algebra.special import Owen

Term: TypeAlias = Any
"""A SymPy expression."""


def _derivative(function: Callable[[Term], Term], at: Term) -> Term:
    x = sympy.Dummy(real=True)
    return sympy.diff(function(x), x).xreplace({x: at})


SYMPY = namespace(
    sympy,
    expm1=lambda x: sympy.exp(x) - 1,
    log1p=lambda x: sympy.log(1 + x),
    hypot=lambda x, y: sympy.sqrt(x**2 + y**2),
    abs=sympy.Abs,
    sign=sympy.sign,
    maximum=sympy.Max,
    minimum=sympy.Min,
    owen=Owen,
    sympy=sympy,
    derivative=_derivative,
    erf=sympy.erf,
    erfc=lambda x: sympy.erfc(x, evaluate=False),  # SymPy's 2 − erfc(x) for erfc(−x) cancels
    besseli=sympy.besseli,
    I=sympy.I,
    two=sympy.Integer(2),
)


_UNITS = (
    (1, 1.0),
    (sympy.pi, math.pi),
    (sympy.pi**2, math.pi**2),
    *((sympy.sqrt(n), math.sqrt(n)) for n in (2, 3)),
)


def exact_number(value: float) -> Term:
    """Return what a float stands for: 1/3, π/2, 4π², √2, or else the decimal that it prints as."""
    value = float(value)
    if math.isnan(value):
        raise InputError("a formula in symbols cannot hold NaN; leave the missing value out")
    if math.isinf(value):
        return sympy.oo if value > 0 else -sympy.oo
    if 1e-3 < abs(value) < 1e3:  # beyond this range a match could be an accident
        for unit, size in _UNITS:
            ratio = Fraction(value / size).limit_denominator(360)
            if ratio.numerator * size / ratio.denominator == value:
                return sympy.Rational(ratio.numerator, ratio.denominator) * unit
    return sympy.Rational(repr(value))


def exact(term: Term) -> Term:
    """Return a term without floats, so that ``0.5*D`` cancels against ``D/2``."""
    term = sympy.sympify(term, strict=True)
    return term.xreplace({x: exact_number(x) for x in term.atoms(sympy.Float)})


SYMPY.exact, SYMPY.root = exact, partial(root_term, SYMPY)


def evaluate(term: Term, values: Mapping[Term, Term], digits: int) -> Term:
    """Evaluate a term with every operation carried to this many digits."""
    numbers = {symbol: sympy.N(value, digits) for symbol, value in values.items()}
    return sympy.N(sympy.sympify(term, strict=True).xreplace(numbers), digits)

"""Refute equations at points, and prove those that are left."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import sympy

from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.verify.checks import CheckError
from rodeprop._symbolic.verify.formula.evaluation import (
    FLOAT_ROUNDING,
    Point,
    contrast,
    place,
    value_at,
)
from rodeprop._symbolic.verify.formula.identity import vanishes
from rodeprop._symbolic.verify.formula.problem import Problem

_LAST_DIGITS = 1e-14
_LARGEST_SHOWN = 120  # symbols, numbers and operations


class Equation(NamedTuple):
    """What is `found` for some `subject`, such as "the mean", and what it should be."""

    subject: str
    found: Term
    wanted: Term


def _is_short(term: Term) -> bool:
    parts = zip(range(_LARGEST_SHOWN + 1), sympy.preorder_traversal(term), strict=False)
    return len(list(parts)) <= _LARGEST_SHOWN


def _tidied(term: Term) -> Term:
    return min(term, sympy.factor(term), key=sympy.count_ops)


def _is_rounding(a: Any, b: Any, *terms: Term) -> bool:
    """Whether two values differ in a float's last digits, and a term holds a number that long."""
    numbers = sympy.Tuple(*terms).atoms(sympy.Rational)
    long = any(max(abs(x.p), x.q) * _LAST_DIGITS > 1 for x in numbers)
    return long and bool(abs(a - b) < _LAST_DIGITS * abs(b))


def refute(equations: Sequence[Equation], points: Sequence[Point]) -> int:
    """Raise at the first equation that has a counterexample, or count the points that test all."""
    usable = set(range(len(points)))
    for subject, found, wanted in equations:
        for index, point in enumerate(points):
            a, b = value_at(found, point), value_at(wanted, point)
            if not (a and b):
                usable.discard(index)
            elif a.differs_from(b):
                symbols = found.free_symbols | wanted.free_symbols
                gap = contrast(a.number, b.number) + place(point, symbols)
                if _is_rounding(a.number, b.number, found, wanted):
                    raise NotImplementedError(
                        f"{subject} is {gap}, which may be the rounding of a float constant; "
                        "write the constants exactly, in text"
                    )
                if not (_is_short(found) and _is_short(wanted)) or FLOAT_ROUNDING in symbols:
                    raise CheckError(f"{subject} is {gap}")
                example = f" ({gap})" if symbols or gap.startswith("off") else ""
                raise CheckError(f"{subject} is {_tidied(found)}, not {_tidied(wanted)}{example}")
    return len(usable)


def prove(problem: Problem, equations: Sequence[Equation], *, locally: bool = False) -> None:
    """Prove equations wherever both sides are real. A counterexample is quicker, so comes first.

    If they hold `locally`, any means that have numbers stay on their own side of each kink.
    """
    if not refute(equations, problem.points_nearby if locally else problem.points_anywhere):
        raise NotImplementedError(
            "no point was found at which both sides are real and finite"
            + "; give the inputs numbers in the formula's domain" * (not problem.numeric)
        )
    near = problem.values if locally and problem.numeric else None
    for subject, found, wanted in equations:
        if not vanishes(found - wanted, problem.function.xreplace(problem.at_means), near):
            if wanted.has(FLOAT_ROUNDING):
                raise NotImplementedError(f"{subject} holds moments of samples, which are rounded")
            raise NotImplementedError(f"there is no proof for {subject}, and no counterexample")

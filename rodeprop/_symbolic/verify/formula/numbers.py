"""Compare moments in symbols with those that a numerical method finds."""

import sys
from collections.abc import Mapping

import sympy

from rodeprop._errors import RodepropError, collected_warnings
from rodeprop._propagation.propagate import propagate
from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.verify.checks import CheckError
from rodeprop._symbolic.verify.formula.evaluation import Point, contrast, place, value_at
from rodeprop._symbolic.verify.formula.outcomes import NothingToCheckError
from rodeprop._symbolic.verify.formula.problem import Problem

_ROUNDING = 1000 * sys.float_info.epsilon  # the method has floats, and the claim exact decimals
_ENOUGH_POINTS = 2
_NAMES = {"integrate": "numerical integration", "rules": "the method 'rules' in floats"}


def _share_of_std(problem: Problem, claims: Mapping[str, Term], point: Point, method: str) -> float:
    """Compare at one point, and return the gap that was allowed as a share of the deviation."""
    with collected_warnings() as doubts:
        result = propagate(problem.with_numbers(point), method)
    if result.status == "approximate" or doubts:
        raise NothingToCheckError(f"{_NAMES[method]} has no error bound here")
    sharpness = max(
        (float(abs(point[x.mean]) / sympy.sqrt(point[x.variance])) for x in problem.inputs),
        default=0,
    )
    allowed = result.error + _ROUNDING * (abs(result.mean) + (1 + sharpness) * result.std)
    wanted = {
        "mean": (result.mean, allowed),
        "variance": (result.variance, allowed * (2 * result.std + allowed)),
    }
    for name, claim in claims.items():
        number, gap = wanted[name]
        if not (found := value_at(claim, point)):
            raise NothingToCheckError(f"the {name} has no real value{place(point, set(point))}")
        if abs(found.number - number) > gap + found.doubt:
            where = place(point, set(point))
            raise CheckError(
                f"the {name} is {contrast(found.number, number)}{where}, by {_NAMES[method]}"
            )
    return float(allowed / result.std) if result.std else 0.0


def agree(problem: Problem, claims: Mapping[str, Term], method: str) -> str:
    """Test claims at the first of the problem's points at which the method has an answer."""
    shares, obstacle = [], "no point was found at which the formula is real"
    for point in problem.points:
        try:
            shares.append(_share_of_std(problem, claims, point, method))
        except (NothingToCheckError, RodepropError) as error:
            obstacle = str(error)
        if len(shares) == _ENOUGH_POINTS:
            break
    if not shares:
        raise NothingToCheckError(obstacle)
    where = "the inputs' numbers" if problem.numeric else counted_points(len(shares))
    return f"{_NAMES[method]} agrees to {max(shares):.0e} of the deviation, at {where}"


def counted_points(count: int) -> str:
    """Write "1 point" or "4 points"."""
    return f"{count} point{'s' * (count != 1)}"

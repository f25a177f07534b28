"""Proofs about Dorozhovets's slope, made on the definitions that `fit_line` runs."""

from collections.abc import Callable, Iterator
from functools import partial

import sympy

from rodeprop._rules import slopes
from rodeprop._symbolic.algebra.namespace import SYMPY, Term, evaluate
from rodeprop._symbolic.verify.checks import CheckError, require_equal

NAME = "dorozhovets"

SXX, SYY, C, UX, UY, _GAP = sympy.symbols("sxx syy c ux uy gap", positive=True)
B = sympy.Symbol("b", nonnegative=True)
"""The size of a trial slope, as C is that of Sxy."""

CONDITIONS = {
    "direct": "ux = 0",
    "inverse": "uy = 0",
    "geometric": "ux/Sx = uy/Sy",
    "orthogonal": "ux/uy = |a|",
}

_POINTS = [
    dict(zip((SXX, SYY, C, UX, UY, _GAP, B), map(sympy.Rational, row.split()), strict=True))
    for row in ("2 7 3 0.3 0.8 0.6 1.1", "5 0.4 1 1.7 0.2 3 0.1")
]


def best_slope(sign: int = 1) -> Term:
    """Return equation 13 for rising data, or with a sign of -1 for falling data."""
    return slopes.dorozhovets(SYMPY, SXX, SYY, sign * C, UX, UY)


def objective(a: Term, sign: int = 1) -> Term:
    """Return what the slope is to minimise."""
    return slopes.objective(SYMPY, a, SXX, SYY, sign * C, UX, UY)


def excesses(sign: int = 1) -> tuple[Term, Term]:
    """Factor two differences of the objective, whose signs place its minimum.

    The first sets a slope of the wrong sign against its mirror image, and the second sets a
    slope of the right sign against equation 13.
    """
    trial = objective(sign * B, sign)
    return (
        sympy.factor(objective(-sign * B, sign) - trial),
        sympy.factor(trial - objective(best_slope(sign), sign)),
    )


def minimum() -> str:
    """Prove that no slope does better than equation 13."""
    for sign in (1, -1):
        for excess in excesses(sign):
            if not excess.is_nonnegative:
                for point in _POINTS:
                    best = evaluate(abs(best_slope(sign)), point, 50)
                    for near in (best * 0.999999, best * 1.000001):
                        if evaluate(excess, {**point, B: near}, 50) < 0:
                            raise CheckError("another slope gives a smaller objective")
                raise NotImplementedError("SymPy could not show the excess to be a square")
    return "any other slope adds a square to the objective"


def special_case(name: str) -> str:
    """Prove that equation 13 becomes a classical slope under that slope's condition."""
    claims = []
    # The orthogonal slope holds |Sy² − Sx²|, so each order of the two is taken in turn.
    for sxx, syy in ((SXX, SXX + _GAP), (SYY + _GAP, SYY), (SXX, SXX)):
        for sxy in (C, -C):
            slope = slopes.SPECIAL_SLOPES[name](SYMPY, sxx, syy, sxy)
            ux, uy = {
                "direct": (0, UY),
                "inverse": (UX, 0),
                "geometric": (UY * sympy.sqrt(sxx / syy), UY),
                "orthogonal": (UY * abs(slope), UY),
            }[name]
            claims.append(("the slope", slopes.dorozhovets(SYMPY, sxx, syy, sxy, ux, uy), slope))
    require_equal(claims, _POINTS, {})
    return f"{CONDITIONS[name]} gives the {name} slope"


def proofs() -> Iterator[tuple[str, Callable[[], str]]]:
    """Yield each proof with its name."""
    yield "Minimum", minimum
    for name in slopes.SPECIAL_SLOPES:
        yield f"{name.capitalize()} case", partial(special_case, name)

"""A formula's Taylor series, averaged term by term, and the equations that a claim must meet.

Each input is written as its mean plus a deviation, the formula is expanded in the deviations,
and each product of those is replaced by its mean. A degree here counts deviations, so the term
in D² has degree 4.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import sympy

from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.algebra.piecewise import without_pieces
from rodeprop._symbolic.verify.formula.equality import Equation
from rodeprop._symbolic.verify.formula.evaluation import sign_at, value_at
from rodeprop._symbolic.verify.formula.input_moments import JointMoments
from rodeprop._symbolic.verify.formula.power_series import (
    Monomial,
    NoSeriesError,
    Series,
    collected,
    expanded,
)
from rodeprop._symbolic.verify.formula.problem import Problem


class _Averaged(NamedTuple):
    """One term: a `coefficient` in the inputs' means, times a `moment` of their deviations."""

    degree: int
    coefficient: Term
    moment: Term


def _coefficients(problem: Problem, order: int) -> Series:
    deviations = {x: sympy.Dummy(real=True) for x in problem.inputs}
    at_means = {x.symbol: problem.values.get(x.mean, x.symbol) for x in problem.inputs}
    function = without_pieces(problem.function, at_means)
    shifted = function.xreplace({x.symbol: x.mean + z for x, z in deviations.items()})
    try:
        return expanded(shifted, dict.fromkeys(deviations.values(), 1), 2 * order)
    except NoSeriesError:
        raise NoSeriesError("the formula has no Taylor series") from None


def require_smooth_at_means(problem: Problem, order: int) -> None:
    """Refuse inputs whose own means lie on a kink or a pole of the formula."""
    if not problem.values:
        return
    terms = sympy.Add(*_coefficients(problem, order).values(), evaluate=False)
    kinks = [jump.args[0] for jump in terms.atoms(sympy.sign)]
    if not any(value_at(terms, at) and all(sign_at(x, at) for x in kinks) for at in problem.points):
        raise NoSeriesError("the formula has a kink, a pole or no value at the means, so no series")


def _averaged(problem: Problem, name: str, order: int) -> Iterator[_Averaged]:
    """Yield the terms of the mean or of the variance."""
    moment, series = JointMoments(problem), _coefficients(problem, order)
    if name == "mean":
        for a, x in series.items():
            yield _Averaged(a.degree, x, moment(a.powers))
        return
    varying = [(a, x) for a, x in series.items() if a.degree]
    for (a, x), (b, y) in product(varying, repeat=2):
        if a <= b and a.degree + b.degree <= 2 * order:
            covariance = moment(a.times(b).powers) - moment(a.powers) * moment(b.powers)
            if covariance != 0:
                yield _Averaged(a.degree + b.degree, (1 + (a != b)) * x * y, covariance)


def terms_by_order(problem: Problem, name: str, order: int) -> list[Term]:
    """Return the term of each order from 0. A moment of odd degree goes with the next even one."""
    groups = defaultdict(list)
    for degree, coefficient, moment in _averaged(problem, name, order):
        groups[(degree + 1) // 2].append(coefficient * moment)
    return [sympy.Add(*groups[k]) for k in range(order + 1)]


def equations_by_order(problem: Problem, terms: Sequence[Sequence[Term]]) -> list[Equation]:
    """Equate a series, given as the (mean, variance) of each order, with the formula's."""
    order = len(terms) - 1
    wanted = {name: terms_by_order(problem, name, order) for name in ("mean", "variance")}
    return [
        Equation(f"the {name}'s term of order {k}", found, wanted[name][k])
        for k, pair in enumerate(terms)
        for name, found in zip(wanted, pair, strict=True)
    ]


def has_counts(problem: Problem) -> bool:
    """Whether a variance is also a mean, so that no expansion can hold the means fixed."""
    return any(x.variance == x.mean for x in problem.inputs)


def equations_by_monomial(
    problem: Problem, claims: Mapping[str, Term], order: int
) -> list[Equation]:
    """Expand claimed moments in the variances and covariances, and equate the coefficients."""
    stds = {x.variance: sympy.Dummy(positive=True) for x in problem.inputs}
    weights = dict.fromkeys(stds.values(), 1) | dict.fromkeys(problem.covariances.values(), 2)
    shown = [*map(sympy.sqrt, stds), *problem.covariances.values()]

    def in_spreads(term: Term) -> Series:
        return expanded(term.xreplace({D: s**2 for D, s in stds.items()}), weights, 2 * order)

    def subject(name: str, monomial: Monomial) -> str:
        factor = sympy.Mul(*map(pow, shown, monomial.powers))
        return f"the {name}'s " + ("constant term" if factor == 1 else f"coefficient of {factor}")

    ranked = []
    for name, claim in claims.items():
        try:
            found = in_spreads(claim)
        except NoSeriesError:
            raise NoSeriesError(f"the {name} is no power series in the variances") from None
        wanted = collected(
            (monomial, term.coefficient * factor)
            for term in _averaged(problem, name, order)
            for monomial, factor in in_spreads(term.moment).items()
        )
        for monomial in sorted(found.keys() | wanted.keys(), reverse=True):
            sides = (series.get(monomial, sympy.S.Zero) for series in (found, wanted))
            ranked.append((monomial.degree, Equation(subject(name, monomial), *sides)))
    return [equation for _, equation in sorted(ranked, key=lambda pair: pair[0])]

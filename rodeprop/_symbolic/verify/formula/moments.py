"""The checks of moments that are said to be exact, or right through an order."""

from collections.abc import Mapping, Sequence

from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.verify.formula import heat, taylor
from rodeprop._symbolic.verify.formula.equality import Equation, prove
from rodeprop._symbolic.verify.formula.evaluation import value_at
from rodeprop._symbolic.verify.formula.outcomes import NothingToCheckError
from rodeprop._symbolic.verify.formula.power_series import NoSeriesError
from rodeprop._symbolic.verify.formula.problem import Problem

_ORDER_FOR_ONE_INPUT, _ORDER_FOR_SEVERAL = 4, 2


def integral(problem: Problem, claims: Mapping[str, Term]) -> str:
    """Prove a claimed mean, and with it any claimed variance, to be the formula's integrals."""
    mean, function = claims["mean"], problem.function
    equations = heat.equations(problem, "the mean", mean, function)
    if "variance" in claims:
        square = claims["variance"] + mean**2
        equations += heat.equations(problem, "the variance plus mean²", square, function**2)
    prove(problem, equations)
    if problem.numeric and not all(value_at(x, problem.values) for x in claims.values()):
        raise NotImplementedError("the moments have no real value at the inputs' own numbers")
    gaussian = [x.node._distribution.gaussian for x in problem.inputs]
    ways = ["the heat equation and its limit at D = 0"] * any(gaussian)
    ways += ["the moments of the inputs that are not Gaussian"] * (not all(gaussian))
    return f"exact, by {', and '.join(ways)}" if ways else "exact, as the formula is a constant"


def expansion_of_exact(problem: Problem, claims: Mapping[str, Term]) -> str:
    """Compare the first terms of exact moments with the formula's own series."""
    if taylor.has_counts(problem):
        raise NothingToCheckError("a count's variance is its mean, so it is no small variable")
    order = _ORDER_FOR_ONE_INPUT if len(problem.inputs) == 1 else _ORDER_FOR_SEVERAL
    try:
        equations = taylor.equations_by_monomial(problem, claims, order)
    except NoSeriesError as error:
        raise NothingToCheckError(str(error)) from None
    prove(problem, equations)
    return f"equal through order {order} in the variances"


def prove_series(problem: Problem, equations: Sequence[Equation], order: int) -> str:
    """Prove the terms of a series, on the side of any kink where the inputs' own means are."""
    taylor.require_smooth_at_means(problem, order)
    prove(problem, equations, locally=True)
    return f"equal through order {order} in the variances"


def expansion(problem: Problem, claims: Mapping[str, Term], order: int) -> str:
    """Prove moments right through an order. Any higher terms that they hold are let be."""
    if not taylor.has_counts(problem):
        return prove_series(problem, taylor.equations_by_monomial(problem, claims, order), order)
    equations = [
        Equation(f"the {name}", claim, sum(taylor.terms_by_order(problem, name, order)))
        for name, claim in claims.items()
    ]
    return prove_series(problem, equations, order)

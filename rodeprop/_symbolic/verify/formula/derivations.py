"""Check what `derive` gives for a formula, as far as its method and its status promise."""

from collections.abc import Callable
from functools import cache
from typing import NoReturn

from rodeprop._errors import MethodError
from rodeprop._expression.node import Expr
from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.derivation import Derivation
from rodeprop._symbolic.verification import Verification
from rodeprop._symbolic.verify.checks import CheckError
from rodeprop._symbolic.verify.formula import moments, numbers, taylor
from rodeprop._symbolic.verify.formula.equality import Equation, refute
from rodeprop._symbolic.verify.formula.outcomes import (
    INTEGRAL,
    NUMBERS,
    TAYLOR,
    NothingToCheckError,
    attempt,
)
from rodeprop._symbolic.verify.formula.problem import Problem, problem_of


def _skip(reason: str) -> Callable[[], str]:
    def job() -> NoReturn:
        raise NothingToCheckError(reason)

    return job


class _Checks:
    def __init__(self, problem: Problem, derivation: Derivation) -> None:
        self.problem, self.derivation = problem, derivation
        self.claims, self.series = cache(self._claims), cache(self._series)

    def _claims(self) -> dict[str, Term]:
        try:
            found = {"mean": self.derivation.mean, "variance": self.derivation.variance}
        except MethodError:
            raise NotImplementedError("the result is too large to write out") from None
        return {name: self.problem.adopted(term) for name, term in found.items()}

    def _series(self) -> list[Equation]:
        """Equate each term with the formula's, and the result with the sum of the terms."""
        claims = self.claims()
        terms = [list(map(self.problem.adopted, pair)) for pair in self.derivation.terms]
        if len(terms) - 1 != self.derivation.order:
            raise CheckError(f"order {self.derivation.order} has {len(terms)} terms")
        sums = [
            Equation(f"the {name} as the sum of its terms", claim, sum(x[i] for x in terms))
            for i, (name, claim) in enumerate(claims.items())
        ]
        return taylor.equations_by_order(self.problem, terms) + sums

    def series_terms(self) -> str:
        order = self.derivation.order or 0
        proved = moments.prove_series(self.problem, self.series(), order)
        return f"{proved}; what the series leaves out is not bounded"

    def series_numbers(self) -> str:
        if not (count := refute(self.series(), self.problem.points_nearby)):
            raise NothingToCheckError("no point was found at which the terms are real and finite")
        return f"each term agrees with the formula's expansion at {numbers.counted_points(count)}"

    def inverse_terms(self) -> str:
        proved = moments.expansion(self.problem, self.claims(), 1)
        return f"{proved}; past that an inverse rule differs by design, and is not checked here"

    def approximate_terms(self) -> NoReturn:
        raise NotImplementedError("the steps are approximate, and claim no order to prove")

    def jobs(self) -> tuple[Callable[[], str], ...]:
        """Return the check of the integral, that of the expansion, and that on numbers."""
        problem, claims, status = self.problem, self.claims, self.derivation.status
        if self.derivation.method == "series":
            return _skip("the result is a series"), self.series_terms, self.series_numbers
        if status == "exact":
            return (
                lambda: moments.integral(problem, claims()),
                lambda: moments.expansion_of_exact(problem, claims()),
                lambda: numbers.agree(problem, claims(), "integrate"),
            )
        if status == "inverse":
            return (
                _skip("an inverse rule is not a Gaussian integral; verify the rule by its name"),
                self.inverse_terms,
                lambda: numbers.agree(problem, claims(), "rules"),
            )
        return (
            _skip("the result is not a closed form"),
            self.approximate_terms,
            _skip("the result has no error bound to test"),
        )


def verify_derivation(graph: Expr, derivation: Derivation, seconds: float) -> Verification:
    """Run the three checks of a scalar formula's derivation."""
    problem = problem_of(graph, seconds)
    jobs = zip((INTEGRAL, TAYLOR, NUMBERS), _Checks(problem, derivation).jobs(), strict=True)
    return Verification(tuple(attempt(problem.title, name, job, seconds) for name, job in jobs))

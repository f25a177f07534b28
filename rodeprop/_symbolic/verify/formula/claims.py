"""Read the moments that someone claims for a formula, and check them."""

from collections.abc import Mapping
from contextlib import suppress
from numbers import Integral, Real
from typing import Any

import sympy

from rodeprop._errors import InputError, RodepropError
from rodeprop._expression.node import Expr, as_expression
from rodeprop._expression.parser import parse
from rodeprop._symbolic.algebra.deadline import checked_seconds
from rodeprop._symbolic.algebra.namespace import Term, exact
from rodeprop._symbolic.conversion import from_sympy, scalar_graph, to_sympy
from rodeprop._symbolic.derivation import derive
from rodeprop._symbolic.verification import Verification
from rodeprop._symbolic.verify.checks import CheckError
from rodeprop._symbolic.verify.formula import moments, numbers
from rodeprop._symbolic.verify.formula.outcomes import INTEGRAL, NUMBERS, TAYLOR, attempt
from rodeprop._symbolic.verify.formula.problem import Problem, problem_of
from rodeprop._symbolic.verify.formula.taylor import has_counts

_NO_CLOSED_FORM = "no closed form is known to prove the claim against; for a series, give order="


def _formula(given: Any) -> Expr:
    if isinstance(given, str):
        return parse(given)
    if isinstance(given, sympy.Expr):
        return from_sympy(given)
    if not isinstance(given, Expr):
        raise InputError(f"the formula must be text or an expression, not {type(given).__name__}")
    return scalar_graph(given, "assert_moments")


def _claim(name: str, given: Any) -> Term:
    if isinstance(given, str):
        try:
            return to_sympy(parse(given))
        except RodepropError as error:
            raise InputError(f"in the claimed {name}: {error}") from None
    if isinstance(given, sympy.Expr) and not given.is_Matrix:
        return exact(given)
    if isinstance(given, Real) and not isinstance(given, bool):
        return to_sympy(as_expression(float(given)))
    raise InputError(
        f"the claimed {name} must be text, a SymPy expression or a number, "
        f"not {type(given).__name__}"
    )


def _in_symbols_of(problem: Problem, claims: Mapping[str, Term]) -> dict[str, Term]:
    used = {name: {x.name for x in claim.free_symbols} for name, claim in claims.items()}
    problem.correlate_symbols(set().union(*used.values()))
    for name, names in used.items():
        if unknown := sorted(names - problem.symbols.keys()):
            known = ", ".join(dict.fromkeys(map(str, problem.symbols.values()))) or "numbers"
            raise InputError(
                f"the claimed {name} holds {', '.join(unknown)}; write it in {known}"
                + ". Independent inputs have no covariance" * unknown[0].startswith("C_")
            )
    return {name: problem.adopted(claim) for name, claim in claims.items()}


def _integral(problem: Problem, claims: Mapping[str, Term], seconds: float) -> str:
    """Prove exact claims. A variance alone is proved together with the mean from `derive`."""
    if "mean" in claims:
        return moments.integral(problem, claims)
    if not problem.points:
        raise NotImplementedError("no point was found at which the formula is real")
    derivation = derive(problem.with_numbers(problem.points[0]), order=1, time_limit=seconds)
    if derivation.status != "exact":
        raise NotImplementedError(_NO_CLOSED_FORM)
    return moments.integral(problem, {"mean": problem.adopted(derivation.mean), **claims})


def _through(problem: Problem, claims: Mapping[str, Term], order: int, seconds: float) -> str:
    """Prove claims through an order. Those on counts cannot be truncated, so may be exact."""
    try:
        return moments.expansion(problem, claims, order)
    except CheckError:
        if has_counts(problem):
            with suppress(CheckError, NotImplementedError):
                return _integral(problem, claims, seconds)
        raise


def verify_claims(formula: Any, given: Mapping[str, Any], order: Any, limit: float) -> Verification:
    """Check a claimed "mean" or "variance", or both. The first check is the one that proves."""
    seconds = checked_seconds(limit)
    if order is not None and (
        isinstance(order, bool) or not isinstance(order, Integral) or order < 1
    ):
        raise InputError(f"order must be a whole number, 1 or more, not {order!r}")
    read = {name: _claim(name, claim) for name, claim in given.items() if claim is not None}
    if not read:
        raise InputError("there is nothing to check; give mean=, variance= or both")
    problem = problem_of(_formula(formula), seconds)
    claims = _in_symbols_of(problem, read)
    if order is not None:
        jobs = {TAYLOR: lambda: _through(problem, claims, int(order), seconds)}
    else:
        jobs = {
            INTEGRAL: lambda: _integral(problem, claims, seconds),
            TAYLOR: lambda: moments.expansion_of_exact(problem, claims),
            NUMBERS: lambda: numbers.agree(problem, claims, "integrate"),
        }
    return Verification(tuple(attempt(problem.title, *job, seconds) for job in jobs.items()))

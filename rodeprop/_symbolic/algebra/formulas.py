"""A rule's record, read as SymPy expressions in x, E and D."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy

from rodeprop._errors import InputError
from rodeprop._expression.functions import FUNCTIONS
from rodeprop._functions.registry import PUBLIC, by_name
from rodeprop._rules.joint import JointRule
from rodeprop._rules.record import Rule
from rodeprop._rules.registry import JOINT, UNLISTED, lookup
from rodeprop._symbolic.algebra.gaussian import D, E, X, as_exponentials
from rodeprop._symbolic.algebra.namespace import SYMPY, Term, exact, exact_number

Pair = tuple[Term, Term]

MU = sympy.Symbol("mu", real=True)
V = sympy.Symbol("v", positive=True)


@dataclass(frozen=True)
class Formulas:
    """The fields of a `Rule`. The `branch` is an open interval."""

    function: Term
    moments: Pair
    printed: Pair | None
    domain: tuple[Term, ...]
    branch: Term
    forward: "Formulas | None"
    slope: Term | None

    @property
    def means(self) -> Term:
        """The open interval on which the function is defined."""
        if not self.forward:
            return sympy.S.Reals
        # SymPy gets the limit of 2**x at −∞ wrong, but that of exp(x·log 2) right.
        function = as_exponentials(self.forward.function)
        ends = [
            sympy.limit(function, X, end, side)
            for end, side in ((self.branch.inf, "+"), (self.branch.sup, "-"))
        ]
        if not all(end.is_comparable for end in ends) or ends[0] == ends[1]:
            raise InputError("its forward function is not monotonic on its branch; narrow branch=")
        return sympy.Interval.open(min(ends), max(ends))


def at(pair: Pair, mean: Term, variance: Term) -> Pair:
    """Put a mean and a variance in place of E and D."""
    first, second = (term.xreplace({E: mean, D: variance}) for term in pair)
    return first, second


def rule_named(name: str) -> Rule | JointRule:
    """Return the registered rule of this name, or else that of the function of this name."""
    function = by_name().get(name)
    return (function and function.rule) or (UNLISTED | JOINT).get(name) or lookup(name)


def rule_if_function(given: Any) -> Any:
    """Let ``rp.cos`` stand for its rule. Anything but such a function comes back as it is."""
    name = next((name for name, function in FUNCTIONS.items() if function is given), None)
    if name is None:
        return given
    if rule := PUBLIC[name].rule or JOINT.get(name):
        return rule
    raise InputError(f"there is no rule named {name!r}; rp.derive takes a formula that holds it")


def formulas_of(rule: Rule) -> Formulas:
    """Run each of a rule's definitions on symbols."""

    def run(field: str, shape: Callable[[Any], Any], *symbols: Term) -> Any:
        try:
            return shape(getattr(rule, field)(SYMPY, *symbols))
        except Exception as error:
            raise InputError(
                f"{field} of the rule {rule.name} does not run on symbols ({error}); write it "
                "with arithmetic and the functions of m alone, as rp.Rule describes"
            ) from error

    def pair(values: Any) -> Pair:
        mean, variance = values
        return exact(mean), exact(variance)

    return Formulas(
        run("function", exact, X),
        run("moments", pair, E, D),
        run("printed", pair, E, D) if rule.printed else None,
        run("domain", lambda tests: tuple(map(exact, tests)), E, D) if rule.domain else (),
        sympy.Interval.open(*map(exact_number, rule.branch)),
        formulas_of(rule.inverse_of) if rule.inverse_of else None,
        run("slope", exact, E, D) if rule.slope else None,
    )

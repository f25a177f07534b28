"""The derivation of one rule."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from types import SimpleNamespace

import sympy

from rodeprop._functions.registry import is_built_in
from rodeprop._rules.joint import JointRule
from rodeprop._rules.record import Rule
from rodeprop._symbolic.algebra.deadline import within
from rodeprop._symbolic.algebra.formulas import MU, Formulas, V, at, formulas_of
from rodeprop._symbolic.algebra.gaussian import (
    SIGMA,
    D,
    E,
    X,
    Z,
    average,
    integral,
    joined_exponents,
    series_in_variance,
    series_moments,
    sum_of_waves,
)
from rodeprop._symbolic.algebra.identities import resolved, roots_of
from rodeprop._symbolic.algebra.namespace import SYMPY, Term, exact
from rodeprop._symbolic.algebra.pieces import statement_of
from rodeprop._symbolic.derive import heat_page
from rodeprop._symbolic.derive.steps import shown_moments
from rodeprop._symbolic.typeset.document import Document, Prose, listed, prose
from rodeprop._symbolic.typeset.layout import Equation, equation
from rodeprop._symbolic.typeset.printer import Mean
from rodeprop._symbolic.verification import Check

_Y = sympy.Symbol("y")
_EXPM1, _LOG1P = sympy.Function("expm1"), sympy.Function("log1p")
_AS_COMPUTED = SimpleNamespace(
    **vars(SYMPY)
    | {"expm1": _EXPM1, "log1p": _LOG1P, "growth": lambda x: (sympy.exp(x / 2), _EXPM1(x))}
)


def interval(document: Document, x: Term, ends: Term) -> str:
    """Typeset the condition that x lies in an interval."""
    low, name, high = map(document.printer.inline, (ends.inf, x, ends.sup))
    if ends.inf.is_finite and ends.sup.is_finite:
        return rf"{low} \le {name} \le {high}"
    return rf"{name} \ge {low}" if ends.inf.is_finite else rf"{name} \le {high}"


def conditions(document: Document, tests: Sequence[Term]) -> Prose:
    """List inequalities in running text."""
    return listed(t if document.fits(t, 0.7) else str(t) for t in tests)


def rule_equations(rule: Rule, left: tuple[str, str]) -> list[Equation]:
    """Return a rule's mean and variance, with these names."""
    return [equation(name, term) for name, term in zip(left, shown_moments(rule), strict=True)]


def _integrals(document: Document, function: Term) -> None:
    first, second = average(function), average(function**2)
    document.say(
        r"Put $x = E + \sigma z$, with $\sigma^2 = D$ and $z$ a standard normal variable, and "
        "separate the factors that hold $z$:"
    )
    document.show(
        *(
            equation(left, sympy.Add(*[factor * kernel for kernel, factor in each.factors.items()]))
            for left, each in (("y", first), ("y^2", second))
        )
    )
    kernels = [kernel for kernel in {**first.factors, **second.factors} if kernel.has(Z)]
    if kernels:
        document.say(r"Against the density $e^{-z^2/2}/\sqrt{2\pi}$, those factors integrate to")
        values = (joined_exponents(integral(k).subs(SIGMA, sympy.sqrt(D))) for k in kernels)
        document.show(*map(equation, map(Mean, kernels), values))
    document.say("Hence")
    document.show(equation(Mean(_Y), first.value), equation(Mean(_Y**2), second.value))


def _forward(document: Document, rule: Rule, formulas: Formulas, proved: bool) -> None:
    document.heading("The Gaussian integral")
    document.say(
        "Let $x$ be Gaussian, with mean $E$ and variance $D$; nothing else is assumed. "
        "The first two moments of $y$ are the integrals"
    )
    document.show(
        equation(
            r"\langle y^n \rangle",
            r"\frac{1}{\sqrt{2\pi D}} \int_{-\infty}^{\infty} y^n "
            r"\exp\left(-\frac{(x - E)^2}{2D}\right) dx, \qquad n = 1, 2",
        )
    )
    if proved:
        _integrals(document, formulas.function)
    document.heading("The rule")
    if proved:
        document.say(
            r"The mean is $\langle y \rangle$, and the variance is "
            r"$\langle y^2 \rangle - \langle y \rangle^2$. They reduce to"
        )
    else:
        document.say("SymPy has not obtained the rule from these integrals. It is declared as")
    document.show(*rule_equations(rule, ("E_y", "D_y")))


def _inverse(document: Document, rule: Rule, formulas: Formulas, proved: bool) -> None:
    assert rule.inverse_of
    assert formulas.forward
    forward, branch = formulas.forward.function, formulas.branch
    document.heading("The question that the rule answers")
    document.say(
        "Of $x$ only the mean $E$ and the variance $D$ are known. Assume that the result $y$ is "
        r"Gaussian, with mean $\mu$ and variance $v$, and ask for which $\mu$ and $v$ the "
        "quantity @ has the moments that were observed. The forward rule, which is the Gaussian "
        "integral of that function, gives two equations:",
        sympy.Eq(X, forward.xreplace({X: _Y}), evaluate=False),
    )
    given = at(shown_moments(rule.inverse_of), MU, V)
    document.show(equation("E", given[0]), equation("D", given[1]))
    document.heading("The rule")
    bounded = branch != sympy.S.Reals
    where = f" with ${interval(document, MU, branch)}$" if bounded else ""
    document.say(
        f"Their solution{where} is"
        if proved
        else f"SymPy has not confirmed their solution{where}, which is declared as"
    )
    document.show(*rule_equations(rule, (r"E_y = \mu", "D_y = v")))
    if proved:
        parts = sympy.Tuple(*shown_moments(rule))
        inner = [root.base for root in roots_of(parts)] or [
            f.args[0] for f in parts.atoms(sympy.log)
        ]
        inner = [part for part in sympy.ordered(set(inner)) if part.args and document.fits(part)]
        document.say(
            r"To see this, put the two equations into it. It returns $\mu$ and $v$"
            + (", because" if inner else ".")
        )
        if inner:
            values = (at((part, part), *given)[0] for part in inner)
            simple = (sympy.exp(resolved(sympy.log(x), {MU: branch})) for x in values)
            document.show(
                *(equation(a, sympy.powsimp(b)) for a, b in zip(inner, simple, strict=True))
            )
    if bounded:
        document.say(
            "The assumption can hold only while that Gaussian keeps to the range of the function, "
            f"${interval(document, _Y, branch)}$."
        )


def _series(coefficients: Sequence[Term], formulas: Formulas) -> Term:
    def tidy(term: Term) -> Term:
        if not formulas.forward:
            return min(sympy.expand(term), sum_of_waves(term), key=sympy.count_ops)
        return sympy.factor(resolved(term, {E: formulas.means})).replace(
            lambda t: t.is_Mul and t.has(E - 1) and t.has(E + 1), _difference_of_squares
        )

    return sympy.Add(
        *[sympy.factor_terms(tidy(c) * D**k, clear=True) for k, c in enumerate(coefficients)]
    )


def _difference_of_squares(product: Term) -> Term:
    """Join (E − 1)ⁿ(E + 1)ⁿ, which `factor` has split."""
    count = product.as_powers_dict()[E - 1]
    if not sympy.sympify(count).is_Integer:
        return product
    return product / ((E - 1) * (E + 1)) ** count * (-1) ** count * (1 - E**2) ** count


def _first_order(document: Document, formulas: Formulas) -> None:
    value = formulas.function.xreplace({X: E})
    ours = _series(series_in_variance(formulas.moments[1], 2), formulas)
    theirs = _series(series_moments(formulas.function, 2)[1], formulas)
    document.heading("Beside first order")
    document.say("The usual law of propagation replaces the function by its tangent at $E$:")
    document.show(
        equation("E_y", value, sign=r"\approx"),
        equation("D_y", value.diff(E) ** 2 * D, sign=r"\approx"),
    )
    document.say("To second order in $D$, the variance that the rule gives is")
    document.show(equation("D_y", ours, sign=r"\approx"))
    if formulas.forward:
        document.say("Had $x$ been taken as the Gaussian, in place of $y$, the variance would be")
        document.show(equation("D_y", theirs, sign=r"\approx"))
        document.say("An inverse rule is therefore not the Gaussian integral of its function.")


def rule_page(rule: Rule | JointRule, checks: Sequence[Check], seconds: float) -> Document:
    """Derive a rule, claiming no more than its `checks` have shown."""
    document, outcomes = Document(), {check.name: check.outcome for check in checks}
    proved = outcomes["Gaussian integral"] == "proved"
    if isinstance(rule, JointRule) or (proved and statement_of(rule)):
        heat_page.write_derivation(document, rule, proved)
    else:
        _by_integrals(document, rule, outcomes, seconds)
    document.heading("Checks")
    document.table(("Check", "Kind", "Outcome"), *((c.name, c.kind, c.outcome) for c in checks))
    if doubts := [c for c in checks if c.outcome in ("failed", "unproved")]:
        document.items(prose("@: @.", c.name, c.detail) for c in doubts)
    if rule.source:
        document.say("@.", rule.source.rstrip("."), lead="Source.")
    return document


def _by_integrals(
    document: Document, rule: Rule, outcomes: Mapping[str, str], seconds: float
) -> None:
    formulas = formulas_of(rule)
    if document.fits(formulas.function):
        document.title(
            "The mean and variance of @", sympy.Eq(_Y, formulas.function, evaluate=False)
        )
    else:
        document.title("The rule @", rule.name)
        document.say("The function is")
        document.show(equation("y", formulas.function))
    if "failed" in outcomes.values():
        document.say("This rule fails its checks; see the end.", lead="Warning.")
    derivation = _inverse if rule.inverse_of else _forward
    derivation(document, rule, formulas, outcomes["Gaussian integral"] == "proved")
    if tests := [test for test in formulas.domain if test != sympy.true]:
        document.say("The rule holds for @.", conditions(document, tests))
    computed = [exact(term) for term in rule.moments(_AS_COMPUTED, E, D)]
    if is_built_in(rule) and sympy.expand(computed[1] - shown_moments(rule)[1]) != 0:
        document.say(
            "In floating point that variance loses its digits as $D$ becomes small. "
            "The rule is therefore computed in an equal form that does not:"
        )
        document.show(equation("E_y", computed[0]), equation("D_y", computed[1]))
        if sympy.Tuple(*computed).has(_AS_COMPUTED.expm1):
            document.say(r"Here $\operatorname{expm1}(t) = e^t - 1$.")
        if sympy.Tuple(*computed).has(_AS_COMPUTED.log1p):
            document.say(r"Here $\operatorname{log1p}(t) = \ln(1 + t)$.")
    with suppress(TimeoutError):
        within(seconds, lambda: _first_order(document, formulas))

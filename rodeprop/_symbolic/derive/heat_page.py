"""The derivation of a rule that is proved by the heat equation."""

from types import SimpleNamespace

import sympy

from rodeprop._functions.registry import is_built_in
from rodeprop._rules.joint import JointRule
from rodeprop._rules.record import Rule
from rodeprop._symbolic.algebra.collection import collected
from rodeprop._symbolic.algebra.formulas import Pair
from rodeprop._symbolic.algebra.gaussian import D, E, X
from rodeprop._symbolic.algebra.namespace import SYMPY, Term, exact
from rodeprop._symbolic.algebra.pieces import Piece, Statement, statement_of
from rodeprop._symbolic.algebra.special import EXPLANATIONS, Cumulative, Density
from rodeprop._symbolic.derive.notation import notation_for
from rodeprop._symbolic.typeset.document import Document, Math, Prose, listed, prose
from rodeprop._symbolic.typeset.layout import equation

_H = sympy.Symbol("h")
_TAILS = [sympy.Function(f"J_{n}") for n in range(3)]
_CAPPED_TAILS = [sympy.Function(f"K_{n}") for n in range(3)]
_MEANINGS = {
    _TAILS[1]: r"Here $\operatorname{J}_n(g)$ is the integral of $(v - g)^n$ over $v > g$, against "
    "the density of a Gaussian $v$ with mean 0 and variance $D$. Far out, it comes from a "
    "continued fraction.",
    _CAPPED_TAILS[1]: r"For a Gaussian $v$ with mean 0 and variance $D$, "
    r"$\operatorname{K}_0(g, w)$ is the probability that $g < v < g + w$, and "
    r"$\operatorname{K}_n(g, w)$ is the mean of $\min(\max(v - g, 0), w)^n$. They come from a "
    "continued fraction far out, and from Gauss's quadrature over a narrow window.",
}
_AS_COMPUTED = SimpleNamespace(
    **vars(SYMPY)
    | {
        "cdf": Cumulative,
        "minimum": sympy.Function("min"),
        "maximum": sympy.Function("max"),
        "tail": lambda gap, s: [J(gap) for J in _TAILS],
        "capped_tail": lambda gap, width, s: [K(gap, width) for K in _CAPPED_TAILS],
    }
)


class _Subject:
    """A rule in the symbols and the notation of a page."""

    def __init__(self, rule: Rule | JointRule) -> None:
        self.rule, self.m = rule, notation_for(rule)
        statement = statement_of(rule)
        assert statement
        self.statement: Statement = statement
        self.means, self.variances, self.limits, self.variables = [E], [D], [], [X]
        if isinstance(rule, Rule):
            self.function = exact(rule.function(SYMPY, X))
            mean, variance = (rule.printed or rule.moments)(self.m, E, D)
            self.printed: Pair = exact(mean), exact(variance)
            return
        self.variables = [sympy.Symbol(name, real=True) for name in rule.gaussians]
        self.limits = [*sympy.symbols("a b", real=True)[: len(rule.limits)]]
        if len(self.variables) > 1:
            self.means = [sympy.Symbol(f"E_{name}", real=True) for name in rule.gaussians]
            self.variances = [sympy.Symbol(f"D_{name}", positive=True) for name in rule.gaussians]
        self.function = rule.function(SYMPY, *self.variables, *self.limits)
        self.printed = rule.printed(self.m, self.operands(), self.variances, D)

    def operands(self) -> list[Term]:
        """Return the means of a joint rule's leads and arguments."""
        assert isinstance(self.rule, JointRule)
        arguments = [*self.means, *self.limits]
        return [*self.rule.leads(*arguments), *arguments]

    def given(self) -> Prose:
        """Say what is assumed, in words that follow "Let"."""
        if len(self.variables) > 1:
            return prose(
                "@ be jointly Gaussian, with means @, variances @, and covariance $C$. Their "
                "difference has the variance @",
                *map(listed, (self.variables, self.means, self.variances)),
                Math(f"D = {' + '.join(map(str, self.variances))} - 2C"),
            )
        limits = prose(", and let @ be constants", sympy.Le(*self.limits)) if self.limits else ""
        return prose("$x$ be Gaussian, with mean $E$ and variance $D$@", limits)


def _explain(document: Document, term: Term, unexplained: dict[Term, str]) -> None:
    for function in [f for f in unexplained if term.has(f)]:
        document.say(unexplained.pop(function))


def _show_rule(document: Document, subject: _Subject, unexplained: dict[Term, str]) -> None:
    mean, variance = subject.printed
    named = sympy.Symbol("E_h")
    document.show(equation(named, mean), equation("D_h", variance.xreplace({mean**2: named**2})))
    _explain(document, sympy.Tuple(mean, variance), unexplained)


def write_rule(document: Document, rule: Rule | JointRule, unexplained: dict[Term, str]) -> None:
    """State a rule among those that a formula's steps use, and the notation that is new."""
    subject = _Subject(rule)
    defined = sympy.Eq(_H, subject.function, evaluate=False)
    if isinstance(rule, JointRule):
        document.say("For @, let @. The integrals give", defined, subject.given())
    else:
        document.say("For @ the integrals give", defined)
    _show_rule(document, subject, unexplained)


def write_derivation(document: Document, rule: Rule | JointRule, proved: bool) -> None:
    """State a rule, and show its proof if SymPy has found it."""
    subject = _Subject(rule)
    document.title("The mean and variance of @", sympy.Eq(_H, subject.function, evaluate=False))
    document.heading("The rule")
    document.say("Let @. The mean and the variance of $h$ are", subject.given())
    _show_rule(document, subject, dict(EXPLANATIONS))
    if len(subject.variables) > 1:
        document.say("For a constant $y$, put $D_y = C = 0$, so that $D = D_x$.")
    if proved:
        _proof(document, subject)
    else:
        document.say("SymPy has not proved this rule; see the end.", lead="Warning.")
    _slopes(document, subject)
    if isinstance(rule, JointRule) or is_built_in(rule):
        _computed(document, subject)


def _proof(document: Document, subject: _Subject) -> None:
    mean, variance = subject.printed
    document.heading("Proof by the heat equation")
    if len(subject.variables) > 1:
        variable, start, where = r"\tau", "the means", r" at $\tau = 1$"
        document.say(
            r"Multiply the variances and the covariance by $\tau$. The Gaussian density obeys the "
            "heat equation, and so does the mean $u$ of any function of $x$ and $y$:"
        )
        right = (
            r"\frac{D_x}{2} \frac{\partial^2 u}{\partial E_x^2} "
            r"+ C \frac{\partial^2 u}{\partial E_x \partial E_y} "
            r"+ \frac{D_y}{2} \frac{\partial^2 u}{\partial E_y^2}"
        )
    else:
        variable, start, where = "D", "$E$", ""
        document.say(
            "The Gaussian density obeys the heat equation, and so does the mean $u(E, D)$ of any "
            "function of $x$:"
        )
        right = r"\frac{1}{2} \frac{\partial^2 u}{\partial E^2}"
    document.show(equation(rf"\frac{{\partial u}}{{\partial {variable}}}", right))
    document.say(
        rf"As ${variable} \to 0$, $u$ tends to that function at {start}. No other smooth solution "
        "does so and stays bounded by a polynomial. It is therefore enough to check this of "
        "$u_1 = E_h$ and $u_2 = D_h + E_h^2$, with the functions $h$ and $h^2$. For these two, "
        f"each side of the equation{where} comes to"
    )
    rates = [_rate(subject, u) for u in (mean, variance + mean**2)]
    lefts = (rf"\frac{{\partial u_{n}}}{{\partial {variable}}}" for n in (1, 2))
    document.show(*map(equation, lefts, rates))
    limits = [_limit_on(document, subject, piece) for piece in subject.statement.pieces]
    document.say(
        rf"Also, $u_1$ and $u_2$ are polynomials in {start}, $\sqrt{{D}}$ and bounded "
        "functions. As "
        rf"${variable} \to 0$, $D_h$ tends to 0 and $E_h$ tends to @, as they must.",
        listed(limits),
    )


def _rate(subject: _Subject, u: Term) -> Term:
    """Differentiate as all the variances grow together."""
    if len(subject.variables) > 1:
        return _simplest(sum(v * u.diff(v) for v in (D, *subject.variances)))
    return _simplest(u.diff(D))


def _simplest(rate: Term) -> Term:
    """Collect the factors of each function, which cancels what differentiation has left."""
    if not rate.has(Cumulative, Density):
        return sympy.Add(*map(sympy.factor, sympy.Add.make_args(collected(rate))))
    rate = rate.replace(
        Cumulative, lambda t: 1 - Cumulative(-t) if t.could_extract_minus_sign() else Cumulative(t)
    )
    masks = {call: sympy.Dummy() for call in sympy.ordered(rate.atoms(sympy.Function))}
    parts = sympy.collect(sympy.expand(rate.xreplace(masks)), [*masks.values()], sympy.factor)
    return parts.xreplace({mask: call for call, mask in masks.items()})


def _limit_on(document: Document, subject: _Subject, piece: Piece) -> Prose:
    own = {E: subject.means[0]} | dict(zip(subject.statement.kinks, subject.limits, strict=False))
    value = piece.smooth(subject.statement.function, jumps=True).xreplace(own)
    ends = [x.xreplace(own) for x in (piece.low, E, piece.high) if not x.is_infinite]
    if len(ends) == 1:
        return prose("@", value)
    return prose("@ for @", value, Math(" < ".join(map(document.printer.inline, ends))))


def _slopes(document: Document, subject: _Subject) -> None:
    rule, several = subject.rule, len(subject.variables) > 1
    if isinstance(rule, Rule) and not rule.slope:
        return
    document.heading("Covariances")
    document.say(
        "By Stein's lemma, the covariance of $h$ with a further Gaussian is "
        + ("the sum of those of $x$ and $y$, each " if several else "that of $x$, ")
        + "times the mean slope:"
    )
    mean = subject.printed[0]
    lefts = (rf"\frac{{\partial E_h}}{{\partial {x}}}" for x in subject.means)
    document.show(*map(equation, lefts, (_simplest(mean.diff(x)) for x in subject.means)))


def _computed(document: Document, subject: _Subject) -> None:
    m, rule = _AS_COMPUTED, subject.rule
    if isinstance(rule, Rule):
        mean, variance = rule.moments(m, E, D)
    else:
        mean, slopes, rest = rule.linear_part(m, subject.operands(), D)
        variance = rest + sum(a**2 * v for a, v in zip(slopes, subject.variances, strict=True))
        if len(slopes) > 1:
            variance += 2 * sympy.Symbol("C") * sympy.prod(slopes)
    document.heading("In floating point")
    document.say("The rule is computed in an equal form that keeps its digits:")
    document.show(equation("E_h", mean), equation("D_h", variance))
    _explain(document, mean, dict(_MEANINGS))

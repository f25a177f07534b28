"""The middle of a formula's derivation: the rules that it uses, and each step in turn."""

import sympy

from rodeprop._functions.registry import is_built_in
from rodeprop._methods.rules import notes
from rodeprop._rules.joint import JointRule
from rodeprop._rules.record import Rule
from rodeprop._symbolic.algebra.formulas import formulas_of
from rodeprop._symbolic.algebra.gaussian import X, average
from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.algebra.pieces import statement_of
from rodeprop._symbolic.algebra.special import EXPLANATIONS
from rodeprop._symbolic.derive.heat_page import write_rule
from rodeprop._symbolic.derive.rule_page import rule_equations
from rodeprop._symbolic.derive.steps import Step, Steps, is_integrated, shown_moments
from rodeprop._symbolic.typeset.document import Document, Prose, listed, prose
from rodeprop._symbolic.typeset.layout import equation
from rodeprop._symbolic.typeset.printer import NOTATION, Mean, number

_FAULTS = {
    notes.NOT_GAUSSIAN: "The rule needs a Gaussian argument, and this one is not Gaussian.",
    notes.NO_RULE: "There is no exact rule for it.",
    notes.DEPENDENT: "The factors are neither independent nor jointly Gaussian.",
    notes.ENTANGLED: "The terms are nonlinear in a shared input, and the rules carry only the "
    "linear part of what they share.",
    notes.NOT_INVERTIBLE: "An inverse rule needs a measured input that is used nowhere else, or "
    "the result of its own forward rule.",
    notes.OUT_OF_BRANCH: "The Gaussian that the rule gives overruns the range of the function.",
}


def write_rules(document: Document, steps: Steps) -> None:
    """State each rule that the steps use, from the Gaussian integral."""
    used: dict[Rule | JointRule, None] = {}
    for step in steps.steps:
        if isinstance(step.detail, Rule):
            used |= dict.fromkeys(filter(None, (step.detail.inverse_of, step.detail)))
        elif isinstance(step.detail, JointRule):
            used[step.detail] = None
    if not used:
        return
    document.heading("The rules")
    document.say("For a Gaussian $x$ with mean $E$ and variance $D$, the average of $h(x)$ is")
    document.show(
        equation(
            r"\langle h \rangle",
            r"\frac{1}{\sqrt{2\pi D}} \int_{-\infty}^{\infty} h(x) "
            r"\exp\left(-\frac{(x - E)^2}{2D}\right) dx",
        )
    )
    unexplained = dict(EXPLANATIONS)
    for rule in used:
        if isinstance(rule, JointRule) or (is_built_in(rule) and statement_of(rule)):
            write_rule(document, rule, unexplained)
            continue
        function = formulas_of(rule).function
        subject = prose("@", function if document.fits(function) else rule.name)
        if not is_built_in(rule):
            document.say("For $h$ = @, the rule is declared as", subject)
            document.show(*rule_equations(rule, ("E_h", "D_h")))
        elif rule.inverse_of:
            document.say(
                "The inverse rule for @ takes $h$, and not $x$, as the Gaussian. It solves the "
                "equations for @ for the moments that went into them:",
                sympy.Eq(sympy.Symbol("h"), function, evaluate=False),
                formulas_of(rule.inverse_of).function,
            )
            document.show(*rule_equations(rule, ("E_h", "D_h")))
        else:
            h = sympy.Symbol("h")
            document.say("For @ the integrals give", sympy.Eq(h, function, evaluate=False))
            document.show(
                equation("E_h", Mean(h), shown_moments(rule)[0]),
                equation(Mean(h**2), average(function**2).value),
                equation("D_h", Mean(h**2) - Mean(h) ** 2, shown_moments(rule)[1]),
            )


def _reason(step: Step) -> Prose:
    """Say why the step's moments are what they are, in a sentence that the equations end."""
    x = step.operands[0].symbol if step.operands else X
    shared = _has_covariance(step)
    if step.kind == "sum":
        if len(step.operands) < 2:
            return prose("This is linear, so" if step.operands else "This is a constant, so")
        return prose(f"The terms are {'correlated' if shared else 'uncorrelated'}, so")
    if step.kind == "product":
        if step.fault:
            return prose("Taken as jointly Gaussian, they give")
        return prose(f"The factors are {'jointly Gaussian' if shared else 'independent'}, so")
    if step.kind == "undo":
        folded = ", with the mean folded into the range of the function" if step.folded else ""
        return prose(f"The inverse rule undoes the forward rule that gave @{folded}:", x)
    if step.kind == "approximation":
        if len(step.detail.arguments) > 1:
            return prose("To first order,")
        if is_integrated(step.detail):
            taken = "With @ taken as Gaussian" if step.fault else "As @ is Gaussian"
            return prose(f"{taken}, the integrals give", x)
        return prose("The Taylor polynomial of degree 3, averaged over a Gaussian @, gives", x)
    if step.fault:
        return prose("Applied all the same, it gives")
    if step.kind == "joint":
        gaussians = [
            x.symbol for x in step.detail.gaussians_among(step.operands) if x.variance != 0
        ]
        are = "are jointly" if len(gaussians) > 1 else "is"
        return prose(f"As @ {are} Gaussian, the rule gives", listed(gaussians))
    if step.kind == "inverse":
        return prose("With @ taken as Gaussian, the inverse rule gives", step.result.symbol)
    if step.restored:
        return prose("As @ is Gaussian, the rule applies, and undoes the inverse rule:", x)
    return prose("As @ is Gaussian, the rule gives", x)


def _has_covariance(step: Step) -> bool:
    own = {symbol for x in step.operands for symbol in (x.mean, x.variance)}
    return bool(step.moments[1].free_symbols - own)


def write_steps(document: Document, steps: Steps) -> None:
    """Carry the moments through each operation."""

    def value(symbol: Term) -> str | None:
        return number(steps.numbers[symbol]) if symbol in steps.numbers else None

    document.heading("Step by step")
    unexplained = dict(NOTATION)
    for index, step in enumerate(steps.steps, 1):
        result, lead = step.result, f"Step {index}."
        reason = _reason(step)
        if step.fault:
            reason = prose(f"This step is approximate. {_FAULTS[step.fault]} @", reason)
        if document.fits(step.operation):
            defined = sympy.Eq(result.symbol, step.operation, evaluate=False)
            document.say("Let @. @", defined, reason, lead=lead)
        else:
            document.say("Let", lead=lead)
            document.show(equation(result.symbol, step.operation))
            document.say("@", reason)
        mean, variance = step.shown or step.moments
        if step.shown:
            variance = variance.xreplace({mean**2: result.mean**2})
        if step.kind == "approximation" and getattr(step.detail, "exponent", None) is not None:
            mean, variance = sympy.expand(mean), sympy.expand(variance)
        back = (step.restored.mean, step.restored.variance) if step.restored else (None, None)
        sign = r"\approx" if step.fault else "="
        document.show(
            *(equation(symbol, term, value(symbol)) for symbol, term in step.covariances.items()),
            equation(result.mean, mean, back[0], value(result.mean), sign=sign),
            equation(result.variance, variance, back[1], value(result.variance), sign=sign),
        )
        for function in [f for f in unexplained if variance.has(f)]:
            document.say(unexplained.pop(function))

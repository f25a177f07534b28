"""What a formula's derivation takes for granted."""

from collections.abc import Iterator

import sympy

from rodeprop._expression.inputs import Input
from rodeprop._functions.registry import is_built_in
from rodeprop._methods.rules.one_step import CONFIDENCE
from rodeprop._program.notes import named
from rodeprop._rules.record import Rule
from rodeprop._symbolic.algebra.formulas import formulas_of
from rodeprop._symbolic.algebra.gaussian import D, E
from rodeprop._symbolic.derive.solution import Solution
from rodeprop._symbolic.derive.steps import Step
from rodeprop._symbolic.typeset.document import Prose, listed, prose

DISTRIBUTIONS = {
    "symbol": "Gaussian", "measured": "Gaussian", "normal": "Gaussian", "lognormal": "lognormal",
    "uniform": "uniform", "triangular": "triangular", "arcsine": "U-shaped",
    "student_t": "t-distributed",
}  # fmt: skip

_MOST_NAMED = 12


def inverted_inputs(solution: Solution) -> set[object]:
    """Return the keys of the inputs that are not taken as Gaussian, since a function of them is."""
    steps = solution.steps.steps if solution.steps and not solution.closed else []
    made_by, keys = {step.result: step for step in steps}, set[object]()
    for step in steps:
        if step.kind == "inverse" and not step.fault:
            x = step.operands[0]
            while x in made_by:
                x = made_by[x].operands[0]
            assert isinstance(x.node, Input)
            keys.add(x.node._key)
    return keys


def of_inputs(solution: Solution) -> Iterator[Prose]:
    """Say how the inputs are distributed."""
    variables, inverted = solution.variables, inverted_inputs(solution)
    groups: dict[str, list[object]] = {}
    for key, quantity in variables.inputs.items():
        assert isinstance(quantity.node, Input)
        kind = "known only by @" if key in inverted else DISTRIBUTIONS[quantity.node._kind]
        groups.setdefault(kind, []).append(quantity.symbol)
    for kind, symbols in groups.items():
        one = len(symbols) == 1
        kind = kind.replace("@", "its mean and variance" if one else "their means and variances")
        shown = symbols[:_MOST_NAMED] + [f"{len(symbols) - _MOST_NAMED} more"] * (
            len(symbols) > _MOST_NAMED
        )
        yield prose(f"The input{'s' * (not one)} @ {'is' if one else 'are'} {kind}.", listed(shown))
    if variables.covariances:
        yield prose(
            "Inputs that have a covariance are jointly Gaussian; all others are independent."
        )
    elif len(variables.inputs) > 1:
        yield prose("The inputs are independent.")


def _of_step(step: Step, numeric: bool) -> Iterator[Prose]:
    rule, x, result = step.detail, step.operands[0], step.result.symbol
    formulas = formulas_of(rule)
    if not is_built_in(rule):
        yield prose("The rule @ is right as declared; rp.verify checks it.", rule.name)
    if rule.inverse_of and not step.fault:
        low, high = formulas.branch.inf, formulas.branch.sup
        if low.is_finite or high.is_finite:
            where = prose("above @", low) if low.is_finite else prose("below @", high)
            where = prose("between @ and @", low, high) if (high - low).is_finite else where
            share = f"with probability {CONFIDENCE} or more" + ", as the numbers confirm" * numeric
            yield prose(f"The quantity @ is Gaussian, and lies @ {share}.", result, where)
        elif step.kind == "inverse":
            yield prose("The quantity @ is Gaussian.", result)
    tests = [test.xreplace({E: x.mean, D: x.variance}) for test in formulas.domain]
    tests = [test for test in tests if test != sympy.true]
    if tests and step.kind != "undo" and not numeric:
        yield prose("The moments of @ satisfy @.", x.symbol, listed(tests))


def of_result(solution: Solution) -> list[Prose]:
    """List what the steps or the closed form assume besides, each once."""
    found = []
    if solution.closed:
        if solution.closed.conditions:
            found.append(prose("The integrals converge: @.", listed(solution.closed.conditions)))
    elif solution.steps:
        for step in solution.steps.steps:
            if isinstance(step.detail, Rule):
                found += _of_step(step, step.result.mean in solution.steps.numbers)
    return list(dict.fromkeys(found))


def in_plain_text(solution: Solution) -> tuple[str, ...]:
    """Write the assumptions, and then each step that approximates, without the steps' symbols."""
    steps = solution.steps.steps if solution.steps and not solution.closed else []
    words = {x.symbol: sympy.Symbol(x.symbol.name) for x in solution.variables.inputs.values()}
    last = {id(step.result.node): step.result for step in steps}  # hypot is several steps
    for result in (step.result for step in steps):
        text = "a part of " * (last[id(result.node)] is not result) + named(result.node)
        words[result.symbol] = sympy.Symbol(text)
        words[result.mean] = sympy.Symbol(f"E[{text}]")
        words[result.variance] = sympy.Symbol(f"D[{text}]")

    def write(arg: object) -> str:
        return str(arg.xreplace(words) if isinstance(arg, sympy.Basic) else arg)

    faults = [step.fault.format(named(step.result.node)) for step in steps if step.fault]
    sentences = [each.filled(write) for each in (*of_inputs(solution), *of_result(solution))]
    return tuple(dict.fromkeys(sentences + faults))

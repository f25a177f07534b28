"""Rode's pass over a formula, run on symbols and written down one operation at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import combinations
from typing import Any

import sympy

from rodeprop._errors import DomainError
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr
from rodeprop._functions.function import Primitive
from rodeprop._functions.registry import is_built_in
from rodeprop._methods.estimate import APPROXIMATE
from rodeprop._methods.rules import one_step
from rodeprop._methods.rules.notes import ASSUMED, NO_RULE, OUT_OF_BRANCH
from rodeprop._methods.rules.operations import Event
from rodeprop._methods.rules.propagate import Pass
from rodeprop._methods.rules.shared_inputs import Value
from rodeprop._namespaces import MATH
from rodeprop._program.notes import named, out_of_range
from rodeprop._program.steps import Leaf, Sum
from rodeprop._rules.joint import JointRule, LinearPart
from rodeprop._rules.record import Rule
from rodeprop._symbolic.algebra.formulas import Pair, at, formulas_of
from rodeprop._symbolic.algebra.gaussian import D, E, X, integrated_moments
from rodeprop._symbolic.algebra.identities import equal
from rodeprop._symbolic.algebra.namespace import SYMPY, Term, evaluate, exact
from rodeprop._symbolic.derive.notation import notation_for
from rodeprop._symbolic.derive.variables import InputSum, Quantity, Variables

_HIGHEST_POWER = 15


@dataclass(slots=True)
class Step:
    """One operation: `result` = `operation`, of the `kind` that its `Event` has."""

    kind: str
    detail: Any
    operands: Sequence[Quantity]
    result: Quantity
    operation: Term
    moments: Pair
    fault: str | None
    """The note that says why the step is approximate, if it is."""
    covariances: dict[Term, Term] = field(default_factory=dict)
    restored: Quantity | None = None
    """The quantity whose moments the step gives back, by undoing the step before."""
    folded: bool = False
    computed: Pair | None = None
    """The moments in the form that gives their numbers, where the printed one cancels too much."""
    shown: Pair | None = None
    """The moments in the notation of a page, where SymPy's own is longer."""


def shown_moments(rule: Rule) -> Pair:
    """Return a rule as a reader would want it: as printed, where the tests have proved that."""
    formulas = formulas_of(rule)
    return formulas.printed if formulas.printed and is_built_in(rule) else formulas.moments


@lru_cache(maxsize=64)
def _returns(inverse: Rule) -> bool:
    """Whether SymPy proves that a forward rule gives back what its inverse was given."""
    assert inverse.inverse_of
    back = at(shown_moments(inverse.inverse_of), *shown_moments(inverse))
    return equal(back[0], E, {E: formulas_of(inverse).means}) and equal(back[1], D)


def is_integrated(function: Primitive) -> bool:
    """Whether a function is a whole power whose Gaussian moments are short enough to show."""
    return function.exponent in range(3, _HIGHEST_POWER + 1)


@lru_cache(maxsize=64)
def _integrated(function: Primitive) -> Pair:
    mean, variance = map(sympy.expand, integrated_moments(function.value(SYMPY, X)))
    return mean, variance


def working_digits(variables: Variables) -> int:
    """Return a precision that outlasts the cancellation in the printed forms."""
    numbers = [*variables.values.values()]
    for step in variables.program.steps:
        numbers += [step.offset, *step.weights] if isinstance(step, Sum) else []
    decades = [
        abs(sympy.log(abs(x), 10).evalf(3)) for x in map(sympy.N, numbers) if x.is_Float and x
    ]
    return 60 + 4 * int(max(decades, default=0))


class Steps(Pass):
    """The `steps` of a formula, the `definitions` of their symbols, and the `numbers` known."""

    def __init__(self, variables: Variables) -> None:
        self.steps: list[Step] = []
        self.definitions: dict[Term, Term] = {}
        self.numbers = dict(variables.values)
        self._variables, self._digits = variables, working_digits(variables)
        self._quantities: dict[int, tuple[Value, Quantity]] = {}
        self._made_by: dict[Quantity, Step] = {}
        self._linear_part = LinearPart(0, (), 0)
        """That of the latest function of several values."""
        super().__init__(variables.program, m=SYMPY, observe=self._record)
        self.result = self._quantities[id(self.results[0])][1]
        self.status = int(self.results[0].status)

    def _approximate(self, function: Primitive, x: Value, node: Expr) -> Value:
        """Take the Gaussian integrals where they are known, as the numerical pass does."""
        if not is_integrated(function):
            return super()._approximate(function, x, node)
        moments = _integrated(function)
        slope = moments[0].diff(E).xreplace({E: x.mean, D: x.variance})
        value = self._bend(x, *at(moments, x.mean, x.variance), lambda: slope, node)
        note = None if x.gaussian else NO_RULE
        return self._finish("approximation", node, function, (x,), value, note)

    def _with_linear_part(self, part: LinearPart, args: Sequence[Value]) -> Value:
        """Keep the slopes, so that the step can be written in its operands' covariances."""
        self._linear_part = part
        return super()._with_linear_part(part, args)

    def _spread(self, value: Value) -> Term:
        return 0 if self.definitions.get(value.variance) == 0 else value.variance

    def _record(self, event: Event) -> None:
        value = event.result
        if isinstance(event.detail, Leaf) and event.detail.group is None:
            return  # a part of a correlated input
        if isinstance(event.detail, Leaf | InputSum):
            assert isinstance(event.node, Input)
            quantity = self._variables.inputs[event.node._key]
        elif isinstance(event.detail, Sum) and self._is_inner_constant(event.detail):
            constant = exact(event.detail.offset)  # is written where it is used, and needs no step
            quantity = Quantity(constant, constant, sympy.S.Zero, event.node)
        else:
            quantity = self._step(event).result
        self._quantities[id(value)] = value, quantity
        value.mean, value.variance = quantity.mean, quantity.variance
        if value.remainder != 0:
            value.remainder = quantity.variance - self._shared_variance(value.slopes)

    def _is_inner_constant(self, step: Sum) -> bool:
        return not step.args and step is not self._steps[-1]

    def _symbol(self, latex: str, **assumptions: bool) -> Term:
        symbol = sympy.Dummy(latex, **assumptions)  # the name fixes the order of printing
        self._variables.names[symbol] = latex
        return symbol

    def _step(self, event: Event) -> Step:
        index = len(self.steps) + 1
        operands = [self._quantities[id(operand)][1] for operand in event.operands]
        result = Quantity(
            self._symbol(f"{self._variables.step_letter}_{{{index}}}", real=True),
            self._symbol(f"E_{{{index}}}", real=True),
            self._symbol(f"D_{{{index}}}", positive=True),
            event.node,
        )
        step = Step(
            event.kind,
            event.detail,
            operands,
            result,
            exact(_operation(event, [operand.symbol for operand in operands])),
            (exact(event.result.mean), exact(event.result.variance)),
            None if event.note == ASSUMED else event.note,
        )
        if event.kind == "sum" or len(operands) > 1:
            self._name_covariances(step, event)
            if isinstance(event.detail, JointRule):
                self._joint_step(step, event.detail, self._spread(event.operands[0]))
        elif event.kind == "undo":
            self._undone_step(step, event.result)
        elif isinstance(event.detail, Rule):
            self._rule_step(step, event.detail)
        self._evaluate(step, event.result)
        self.steps.append(step)
        self._made_by[result] = step
        return step

    def _name_covariances(self, step: Step, event: Event) -> None:
        """Write the moments of a step on several operands in their moments and covariances."""
        names, operands, values = self._variables.names, step.operands, event.operands
        if isinstance(rule := step.detail, JointRule):
            operands, values = rule.gaussians_among(operands), rule.gaussians_among(values)
        sharing = [i for i, value in enumerate(values) if value.slopes]
        between = {}
        for i, j in combinations(sharing, 2):
            found = exact(self.covariance(values[i], values[j]))
            found = sympy.expand(found.xreplace(self._variables.hidden_scales), power_exp=False)
            if found != 0 and not found.is_Symbol:
                indices = (_subscript(names[operands[k].mean]) for k in (i, j))
                symbol = self._symbol(f"C_{{{','.join(indices)}}}", real=True)
                step.covariances[symbol], found = sympy.factor_terms(found), symbol
            between[i, j] = found
        if not sharing:
            return
        mean = step.moments[0]
        if step.kind == "sum":
            weights, variance = step.detail.weights, 0
        elif step.kind == "product":
            (a, b), c = operands, between.get((0, 1), 0)
            mean = a.mean * b.mean + c
            weights, variance = (b.mean, a.mean), a.variance * b.variance + c**2
        else:
            _, weights, variance = self._linear_part
        variance += sum(w**2 * x.variance for w, x in zip(weights, operands, strict=True))
        variance += sum(2 * weights[i] * weights[j] * c for (i, j), c in between.items())
        step.covariances = {s: c for s, c in step.covariances.items() if exact(variance).has(s)}
        step.moments = exact(mean), exact(variance)

    def _joint_step(self, step: Step, rule: JointRule, spread: Term) -> None:
        if spread != 0:
            means = [x.mean for x in step.operands]
            given = means, [x.variance for x in rule.gaussians_among(step.operands)], spread
            step.computed, step.moments = step.moments, rule.printed(SYMPY, *given)
            step.shown = rule.printed(notation_for(rule), *given)

    def _rule_step(self, step: Step, rule: Rule) -> None:
        (x,) = step.operands
        if is_built_in(rule) and rule.printed and not rule.inverse_of:
            step.computed = step.moments
            step.shown = rule.printed(notation_for(rule), x.mean, x.variance)
        step.moments = at(shown_moments(rule), x.mean, x.variance)
        before = self._made_by.get(x)
        while before and before.restored:
            before = self._made_by.get(before.restored)
        undoes = before and before.kind == "inverse" and before.detail.inverse_of is rule
        if before and undoes and _returns(before.detail):
            step.restored = before.operands[0]

    def _undone_step(self, step: Step, value: Value) -> None:
        """With numbers, a mean outside the inverse function's range is folded into it."""
        rule, original = step.detail, self._made_by[step.operands[0]].operands[0]
        step.restored = original
        mean = self.numbers.get(original.mean)
        if mean is not None and not rule.branch[0] <= float(mean) <= rule.branch[1]:
            folded = exact(rule.function(SYMPY, rule.inverse_of.function(SYMPY, original.mean)))
            step.moments, step.restored, step.folded = (folded, original.variance), None, True
            if evaluate(folded.diff(original.mean), {original.mean: mean}, 30).is_negative:
                value.slopes = {source: -slope for source, slope in value.slopes.items()}

    def _evaluate(self, step: Step, value: Value) -> None:
        """Define the step's symbols. With numbers, test what symbols can only assume."""
        result, numbers, x = step.result, self.numbers, step.operands[:1]
        if x and x[0].mean in numbers and step.kind in ("forward", "inverse"):
            given = float(numbers[x[0].mean]), float(numbers[x[0].variance])
            one_step.by_rule(MATH, step.detail, *given, result.node)
        moments = (step.restored.mean, step.restored.variance) if step.restored else step.moments
        defined = {**step.covariances, result.mean: moments[0], result.variance: moments[1]}
        self.definitions |= defined
        if step.computed and not step.restored:
            defined |= zip((result.mean, result.variance), step.computed, strict=True)
        for symbol, term in defined.items():
            if term.free_symbols <= numbers.keys():
                known = {s: numbers[s] for s in term.free_symbols}
                numbers[symbol] = checked(evaluate(term, known, self._digits), result)
        if step.kind in ("inverse", "undo") and not step.fault and result.mean in numbers:
            found = float(numbers[result.mean]), float(numbers[result.variance])
            if not one_step.lies_within(MATH, *found, step.detail.branch):
                step.fault, value.status = OUT_OF_BRANCH, APPROXIMATE


def _subscript(mean: str) -> str:
    return mean.removeprefix("E_{").removesuffix("}")


def checked(number: Term, quantity: Quantity) -> Term:
    """Return a moment if it is real and fits a float, dropping what rounding left imaginary."""
    real, imaginary = number.as_real_imag()
    if not number.is_finite or abs(imaginary) > 1e-7 * abs(real):
        raise DomainError(
            f"in {named(quantity.node)}, the mean is at a pole or a kink, or outside the "
            "function's domain, where the rules have nothing to derive. Check the input, or use "
            "rp.propagate"
        )
    if abs(real) > 1e308:
        raise out_of_range(quantity.node)
    return real


def _operation(event: Event, args: list[Term]) -> Term:
    detail: Any = event.detail
    if isinstance(detail, Sum):
        return sum((w * x for w, x in zip(detail.weights, args, strict=True)), detail.offset)
    if event.kind == "product":
        return args[0] * args[1]
    if isinstance(detail, JointRule):
        return detail.function(SYMPY, *detail.arguments_among(args))
    return (detail.function if isinstance(detail, Rule) else detail.value)(SYMPY, *args)

"""Rode's method: each step's rule in turn, carrying covariances between the steps."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from rodeprop._compiler.joint_samples import by_covariance
from rodeprop._expression.node import Expr
from rodeprop._functions.function import Primitive
from rodeprop._functions.powers import power
from rodeprop._functions.registry import is_built_in
from rodeprop._methods.batches import NO_VALUE
from rodeprop._methods.estimate import APPROXIMATE, EXACT, INVERSE, Estimate
from rodeprop._methods.rules import one_step
from rodeprop._methods.rules.extremes import Extremes
from rodeprop._methods.rules.flats import Flats, levelled
from rodeprop._methods.rules.narrowness import may_be_spoilt, narrowness
from rodeprop._methods.rules.notes import (
    ASSUMED,
    CANCELS,
    DECLARED,
    DEPENDENT,
    ENTANGLED,
    NO_RULE,
    NOT_GAUSSIAN,
    NOT_INVERTIBLE,
    OUT_OF_BRANCH,
    UNDERFLOWS,
)
from rodeprop._methods.rules.one_step import function_domain, lies_within, mean_slope
from rodeprop._methods.rules.shared_inputs import Sources, Value
from rodeprop._namespaces import MATH, NUMPY, Namespace, Number, is_numeric
from rodeprop._program.floats import EPSILON, SMALLEST_VARIANCE, cancels
from rodeprop._program.notes import Note, out_of_range
from rodeprop._program.precision import (
    LONG_DOUBLE,
    allowance,
    precise_element,
    precise_namespace,
    spoilage,
    to_mend,
)
from rodeprop._program.steps import Apply, Leaf, Product, Program, Sum, is_exactly
from rodeprop._rules.joint import LinearPart
from rodeprop._rules.powers import SQUARE
from rodeprop._rules.record import Rule


class Event(NamedTuple):
    """One operation of the pass, for an observer, who may rename the moments of the `result`.

    The `kind` is "input", "sum", "product", "forward", "joint", "inverse", "undo" (an inverse rule
    on the result of its forward rule) or "approximation". The `detail` is the `Leaf`, the `Sum`,
    the factors' covariance, the `Rule` or `JointRule`, or the `Primitive` function.
    """

    kind: str
    node: Expr
    detail: object
    operands: Sequence[Value]
    result: Value
    note: str | None


class Pass(Sources):
    """One pass over a program, which leaves its `results` and `notes`.

    It also leaves a bound on the `rounding` of any elements that are spoilt and too many to mend.

    `for_auto` asks more of each step before it counts as exact or inverse. A namespace `m` of
    symbols needs `derivative(function, x)`; no value is then compared.
    """

    def __init__(
        self,
        program: Program,
        *,
        for_auto: bool = False,
        m: Namespace = None,
        observe: Callable[[Event], None] | None = None,
    ) -> None:
        program = by_covariance(program)
        self.m = m or program.namespace
        self.notes: list[Note] = []
        super().__init__(numeric=is_numeric(self.m))
        self._steps, self._for_auto, self._observe = program.steps, for_auto, observe
        self._undone = {i: arg for i in range(len(self._steps)) if (arg := self._undoes(i)) >= 0}
        self._uses = program.uses()
        for arg in self._undone.values():
            self._uses[arg] += 1
        self._values: dict[int, Value] = {}
        self._declared: set[int] = set()
        self._in_floats, self._narrowest = m is None, 0.0
        self._flats, self._extremes = Flats(program), Extremes()
        self._run()
        self.results = [self._values[output] for output in program.outputs]
        self.rounding: Number = 0.0
        if self._flats.cancelled or may_be_spoilt(program, self._narrowest, self.results[0]):
            self._mend(program, self.results[0])

    def _mend(self, program: Program, value: Value) -> None:
        """Run the pass again with more digits for the elements whose moments floats have spoilt."""
        spoilt = np.maximum(spoilage(program, value.variance), self._flats.spoilage(value))
        if self._for_auto:  # which has better methods for these
            spoilt *= value.status != APPROXIMATE
        if not spoilt.any():
            return
        moments = np.array([np.broadcast_to(x, spoilt.shape) for x in (value.mean, value.variance)])
        if program.size and self._suit_long_doubles():
            enough = spoilt * LONG_DOUBLE < allowance(program) * np.sqrt(moments[1])
            if len(index := np.flatnonzero(enough & (spoilt > 0))):
                longer = program.part(index).as_type(np.longdouble)
                with suppress(TypeError):  # SciPy's functions do not take them
                    found = Pass(longer, m=NUMPY).results[0]
                    moments[0, index], moments[1, index] = found.mean, found.variance
                    spoilt[index] = 0.0
        for i in to_mend(spoilt):
            with suppress(ZeroDivisionError, TypeError, *NO_VALUE):  # at a pole, or complex
                precise = Pass(precise_element(program, i), m=precise_namespace()).results[0]
                moments[:, i], spoilt[i] = (float(precise.mean), float(precise.variance)), 0.0
        value.mean, value.variance = moments if program.size else moments[:, 0].tolist()
        if spoilt.any():
            self.rounding = spoilt if program.size else float(spoilt[0])

    def _suit_long_doubles(self) -> bool:
        """Whether every step has a built-in rule, since the others may be worked in floats."""
        return not any(note.template in (NO_RULE, DECLARED) for note in self.notes)

    def _undoes(self, i: int) -> int:
        """Return the argument of the forward rule that step `i` undoes, or -1."""
        step = self._steps[i]
        if isinstance(step, Apply) and step.rule and step.rule.inverse_of:
            inner = self._steps[step.args[0]]
            if isinstance(inner, Apply) and inner.rule is step.rule.inverse_of:
                return inner.args[0]
        return -1

    def _run(self) -> None:
        values, pending, last = self._values, self._uses.copy(), len(self._steps) - 1
        # For each shared step, how many later operands depend on it. At 0 its variance moves
        # into the remainder.
        holders: dict[int, int] = {}
        for i, step in enumerate(self._steps):
            args = (*step.args, self._undone[i]) if i in self._undone else step.args
            operands = [values[arg] for arg in args]
            if isinstance(step, Leaf):
                value = self._leaf(step)
            elif isinstance(step, Apply) and len(step.args) == 1:
                value = self._apply(step, *operands)
            elif isinstance(step, Sum):
                value = self._sum(step, operands)
            elif isinstance(step, Product):
                value = self._product(step, operands)
            else:
                value = self._of_several(step, operands)
            if (
                self._in_floats
                and isinstance(step, Apply)
                and (step.function.levels_off or step.function.has_kink)
            ):
                self._flats.note_step(step, operands)
            if self._in_floats and i < last:
                self._narrowest = MATH.maximum(self._narrowest, narrowness(value, self._extremes))
            if (
                self._for_auto
                and self._undone
                and (
                    not step.distribution.only_moments
                    if isinstance(step, Leaf)
                    else self._declared.intersection(args)
                )
            ):
                self._declared.add(i)
            for arg, operand in zip(args, operands, strict=True):
                for source in operand.slopes:
                    holders[source] -= 1
                pending[arg] -= 1
                if not pending[arg]:
                    del values[arg]
            if value.slopes and (closed := [s for s in value.slopes if not holders[s]]):
                self._forget(value, closed)
            if self._uses[i] > 1 and not is_exactly(value.remainder, 0):
                self.source_variances[i], holders[i] = value.remainder, 0
                value.slopes[i], value.remainder = 1, 0
            for source in value.slopes:
                holders[source] += self._uses[i]
            values[i] = value

    def assumptions(self) -> list[Note]:
        """Return the notes that hold where the result is not approximate."""
        return [note for note in self.notes if note.template in (ASSUMED, DECLARED)]

    def _finish(
        self,
        kind: str,
        node: Expr,
        detail: object,
        operands: Sequence[Value],
        value: Value,
        note: str | None = None,
    ) -> Value:
        """Give a value the weakest status among its own and its operands', and report it."""
        if note and note not in (ASSUMED, DECLARED):
            value.status = APPROXIMATE
        for operand in operands:
            if type(value.status) is int and type(operand.status) is int:
                value.status = max(value.status, operand.status)
            else:
                value.status = np.maximum(value.status, operand.status)
        if note:
            self.notes.append(Note(note, node))
        if self.m is MATH and not abs(value.mean + value.variance) < math.inf:
            raise out_of_range(node)
        if self._observe:
            self._observe(Event(kind, node, detail, operands, value, note))
            if not value.slopes:
                value.remainder = value.variance
        return value

    def _unless_underflowed(
        self, mean: Number, variance: Number, varies: Callable[[], Number], node: Expr
    ) -> Number:
        """Refuse a variance that has underflowed, which would pass for an exact value."""
        if self.m is MATH:
            if variance < SMALLEST_VARIANCE and varies():
                raise out_of_range(node)
        elif self.m is NUMPY and not self._extremes.least(variance) >= SMALLEST_VARIANCE:
            return np.where((variance < SMALLEST_VARIANCE) & varies(), np.nan, mean)
        return mean

    def _leaf(self, leaf: Leaf) -> Value:
        gaussian = leaf.distribution.gaussian
        variance = leaf.scale * leaf.scale if gaussian else leaf.finite_variance()
        value = Value(leaf.mean, variance, variance, gaussian=gaussian)
        return self._finish("input", leaf.node, leaf, (), value)

    def _sum(self, step: Sum, terms: list[Value]) -> Value:
        pairs = list(zip(step.weights, terms, strict=True))
        value = self._combine(step.weights, terms)
        means = [weight * term.mean for weight, term in pairs]
        try:
            terms_of_mean = [*means, step.offset]
            mean = MATH.fsum(terms_of_mean) if self.m is MATH else reduce(add, terms_of_mean)
        except (OverflowError, ValueError):
            raise out_of_range(step.node) from None

        def varies() -> Number:  # as opposed to terms that cancel
            gross = sum(w * term.variance * w for w, term in pairs)
            return (gross < SMALLEST_VARIANCE) & (
                sum((w != 0) & (t.variance > 0) for w, t in pairs) > 0
            )

        value.mean = self._unless_underflowed(mean, value.variance, varies, step.node)
        value.gaussian = all(term.gaussian for term in terms)
        note = None
        if value.nonlinear_in and sum(len(term.nonlinear_in) for term in terms) > len(
            value.nonlinear_in
        ):
            note = ENTANGLED
        elif value.nonlinear_in and self._numeric:
            # A remainder is a difference of variances, so it carries their rounding.
            rounded = sum(w * term.variance * w for w, term in pairs if term.nonlinear_in)
            lost = rounded > (1e3 if self._for_auto else 1e7) * value.variance
            note = self._approximate_where(lost, value, CANCELS, step.node)
        watched = self._for_auto or self._flats.arguments
        if watched and not note and len(terms) + (not is_exactly(step.offset, 0)) > 1:
            computed = [
                abs(x)
                for x, arg, term in zip(means, step.args, terms, strict=True)
                if self._steps[arg].args and not term.gaussian
            ]
            if computed and self._flats.arguments:
                self._flats.note_sum(EPSILON * sum(computed), value)
            elif computed:  # a closed form keeps more digits of the mean, but has no inverse steps
                lost = cancels(EPSILON * sum(computed), mean, value.variance)
                if self.m.any(lost):
                    lost = lost & (sum(term.status for term in terms) == EXACT)
                    note = self._approximate_where(lost, value, CANCELS, step.node)
        return self._finish("sum", step.node, step, terms, value, note)

    def _approximate_where(self, fails: Number, value: Value, note: str, node: Expr) -> str | None:
        """Make the elements that fail a test approximate, and return the note if all do."""
        if self.m.all(fails):
            return note
        if self.m.any(fails):
            value.status = np.where(fails, APPROXIMATE, value.status)
            self.notes.append(Note(note, node))
        return None

    def _product(self, step: Product, operands: list[Value]) -> Value:
        node, factors = step.node, []
        for count, operand in zip(step.powers, operands, strict=True):
            if count == 2:
                operand = self._forward(SQUARE, operand, node)
            elif count != 1:
                operand = self._approximate(power(count), operand, node)
            factors.append(operand)
        result = factors[0]
        for factor in factors[1:]:
            result = self._times(result, factor, node)
        return result

    def _times(self, a: Value, b: Value, node: Expr) -> Value:
        value = self._combine((b.mean, a.mean), (a, b))
        mean, joint, covariance = a.mean * b.mean, a.variance * b.variance, 0
        dependent = not a.slopes.keys().isdisjoint(b.slopes)
        if dependent:
            covariance = self.covariance(a, b)
            mean, joint = mean + covariance, joint + covariance * covariance
        value.variance, value.remainder = value.variance + joint, value.remainder + joint
        value.mean = self._unless_underflowed(
            mean, value.variance, lambda: (a.variance > 0) & (b.variance > 0), node
        )
        value.nonlinear_in = frozenset(value.slopes)
        note = DEPENDENT if dependent and not (a.gaussian and b.gaussian) else None
        return self._finish("product", node, covariance, (a, b), value, note)

    def _bend(
        self,
        x: Value,
        mean: Number,
        variance: Number,
        slope: Callable[[], Number],
        node: Expr,
        *,
        levels_off: bool = False,
    ) -> Value:
        """Return a function of `x` with these moments and this mean slope."""
        if not levels_off:
            mean = self._unless_underflowed(mean, variance, lambda: x.variance > 0, node)
        if not x.slopes:
            return Value(mean, variance, variance)
        factor = slope()
        slopes = {source: factor * inner for source, inner in x.slopes.items()}
        remainder = variance - self._shared_variance(slopes)
        remainder = self.m.maximum(remainder, 0.0) if self._numeric else remainder
        return Value(mean, variance, remainder, slopes, frozenset(slopes))

    def _apply(self, step: Apply, x: Value, original: Value | None = None) -> Value:
        rule = step.rule
        if rule is None:
            return self._approximate(step.function, x, step.node)
        if not is_built_in(rule):
            self.notes.append(Note(DECLARED, step.node))
        if rule.inverse_of is None:
            return self._forward(rule, x, step.node, levels_off=step.function.levels_off)
        return self._inverse(step, rule, x, original)

    def _by_rule(self, rule: Rule, x: Value, node: Expr) -> tuple[Number, Number]:
        if self.m is NUMPY:
            return one_step.on_arrays(rule, x.mean, x.variance, self._extremes)
        return one_step.by_rule(self.m, rule, x.mean, x.variance, node)

    def _forward(self, rule: Rule, x: Value, node: Expr, *, levels_off: bool = False) -> Value:
        moments = self._by_rule(rule, x, node)
        slope = partial(mean_slope, self.m, rule, x.mean, x.variance)
        value = self._bend(x, *moments, slope, node, levels_off=levels_off)
        note = self._levelled(value, x, node) if levels_off else None
        return self._finish(
            "forward", node, rule, (x,), value, note if x.gaussian else NOT_GAUSSIAN
        )

    def _levelled(self, value: Value, x: Value, node: Expr) -> str | None:
        """Let the variance of a function that levels off in `x` underflow, and return any note."""
        shows = self._numeric and levelled(self.m, value, x)
        return None if shows is False else self._approximate_where(shows, value, UNDERFLOWS, node)

    def _approximate(self, function: Primitive, x: Value, node: Expr) -> Value:
        mean, variance, slope = one_step.by_approximation(
            self.m, function, x.mean, x.variance, node
        )
        value = self._bend(x, mean, variance, lambda: slope, node)
        return self._finish("approximation", node, function, (x,), value, NO_RULE)

    def _inverse(self, step: Apply, rule: Rule, x: Value, original: Value | None) -> Value:
        m, node, forward = self.m, step.node, rule.inverse_of
        assert forward
        if original:
            value = self._undo(rule, original)
        else:
            mean, variance = self._by_rule(rule, x, node)
            floor = 1e-320 if self._numeric else 0
            value = self._bend(
                x,
                mean,
                variance,
                lambda: mean_slope(m, forward, mean, variance) * variance / (x.variance + floor),
                node,
            )
        note: str | None = NOT_INVERTIBLE
        if original or self._is_free_input(step.args[0]):
            value.gaussian, value.status, note = True, INVERSE, None
            if self._numeric and not is_exactly(x.status, APPROXIMATE):
                fits = lies_within(m, value.mean, value.variance, rule.branch)
                if self._for_auto:
                    fits = fits & lies_within(m, x.mean, x.variance, function_domain(rule))
                    fits = fits & (step.args[0] not in self._declared)
                note = self._approximate_where(np.logical_not(fits), value, OUT_OF_BRANCH, node)
        kind = "undo" if original else "inverse"
        return self._finish(kind, node, rule, (x,), value, note or ASSUMED)

    def _undo(self, rule: Rule, original: Value) -> Value:
        """Return the argument of a forward rule, folded into the range of its inverse.

        The inverse rule gives the same, as `verify` proves, but with half the digits at the edge
        of its domain, and without the covariances.
        """
        m, forward, mean, sign = self.m, rule.inverse_of, original.mean, 1
        assert forward
        if self._numeric and not m.all(
            inside := (rule.branch[0] <= mean) & (mean <= rule.branch[1])
        ):
            folded = rule.function(m, forward.function(m, mean))
            slopes = [mean_slope(m, forward, at, 0.0) for at in (mean, folded)]
            sign = m.where(inside | ((slopes[0] < 0) == (slopes[1] < 0)), 1, -1)
            mean = m.where(inside, mean, folded)
        carried = {source: sign * slope for source, slope in original.slopes.items()}
        return Value(mean, original.variance, original.remainder, carried, original.nonlinear_in)

    def _is_free_input(self, i: int) -> bool:
        """Whether a step is a measured input, perhaps shifted and scaled, used nowhere else."""
        step = self._steps[i]
        while self._uses[i] == 1 and isinstance(step, Sum) and len(step.args) == 1:
            step = self._steps[i := step.args[0]]
        return self._uses[i] == 1 and isinstance(step, Leaf) and step.distribution.only_moments

    def _of_several(self, step: Apply, args: list[Value]) -> Value:
        rule, means = step.function.joint_rule, [x.mean for x in args]
        if rule is None:
            if step.function.ungated and len(args) == 2:
                part = one_step.in_branch(self.m, step, means, args[0].variance)
            else:
                part = one_step.linearised(
                    self.m, step, means, lambda s: self._combine(s, args).variance
                )
            value = self._with_linear_part(part, args)
            return self._finish("approximation", step.node, step.function, args, value, NO_RULE)
        part = one_step.by_joint_rule(self.m, rule, means, self._spread(args[0]))
        value = self._with_linear_part(part, rule.gaussians_among(args))
        note = self._levelled(value, args[0], step.node)
        note = note if all(x.gaussian for x in args) else NOT_GAUSSIAN
        return self._finish("joint", step.node, rule, args, value, note)

    def _spread(self, value: Value) -> Number:
        """Return a value's variance, as exactly 0 if it is known to be."""
        return value.variance

    def _with_linear_part(self, part: LinearPart, args: Sequence[Value]) -> Value:
        value = self._combine(part.slopes, args)
        value.variance, value.remainder = value.variance + part.rest, value.remainder + part.rest
        value.mean, value.nonlinear_in = part.mean, frozenset(value.slopes)
        return value


def rules(program: Program) -> Estimate:
    """Propagate by the rules. The program must be compiled with `keep_rules`."""
    done = Pass(program)
    value = done.results[0]
    status = value.status if type(value.status) is int else int(np.max(value.status))
    return Estimate(value.mean, value.variance, status, "rules", done.rounding, done.notes)

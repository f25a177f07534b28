"""What a sum, a product or a function does to moments, to covariances and to the status."""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from rodeprop._expression.node import Expr
from rodeprop._functions.function import Primitive
from rodeprop._functions.powers import power
from rodeprop._methods.estimate import APPROXIMATE, EXACT
from rodeprop._methods.rules import one_step
from rodeprop._methods.rules.extremes import Extremes
from rodeprop._methods.rules.flats import Flats, levelled
from rodeprop._methods.rules.notes import (
    ASSUMED,
    CANCELS,
    DECLARED,
    DEPENDENT,
    ENTANGLED,
    NO_RULE,
    NOT_GAUSSIAN,
    UNDERFLOWS,
)
from rodeprop._methods.rules.one_step import mean_slope
from rodeprop._methods.rules.shared_inputs import Sources, Value
from rodeprop._namespaces import MATH, NUMPY, Namespace, Number, is_numeric
from rodeprop._program.floats import EPSILON, SMALLEST_VARIANCE, cancels
from rodeprop._program.notes import Note, out_of_range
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


class Operations(Sources):
    """The operations of a pass. Each returns a value, adds its `notes`, and tells any observer."""

    def __init__(
        self,
        program: Program,
        m: Namespace,
        observe: Callable[[Event], None] | None,
        *,
        for_auto: bool,
    ) -> None:
        super().__init__(numeric=is_numeric(m))
        self.m = m
        self.notes: list[Note] = []
        self._steps, self._for_auto, self._observe = program.steps, for_auto, observe
        self._flats, self._extremes = Flats(program), Extremes()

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

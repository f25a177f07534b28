"""Rode's method: each step's rule in turn, carrying covariances between the steps."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from rodeprop._compiler.joint_samples import by_covariance
from rodeprop._functions.registry import is_built_in
from rodeprop._methods.batches import NO_VALUE
from rodeprop._methods.estimate import APPROXIMATE, INVERSE, Estimate
from rodeprop._methods.rules.narrowness import may_be_spoilt, narrowness
from rodeprop._methods.rules.notes import (
    ASSUMED,
    DECLARED,
    NO_RULE,
    NOT_INVERTIBLE,
    OUT_OF_BRANCH,
)
from rodeprop._methods.rules.one_step import function_domain, lies_within, mean_slope
from rodeprop._methods.rules.operations import Event, Operations
from rodeprop._methods.rules.shared_inputs import Value
from rodeprop._namespaces import MATH, NUMPY, Namespace, Number
from rodeprop._program.notes import Note
from rodeprop._program.precision import (
    LONG_DOUBLE,
    allowance,
    precise_element,
    precise_namespace,
    spoilage,
    to_mend,
)
from rodeprop._program.steps import Apply, Leaf, Product, Program, Sum, is_exactly
from rodeprop._rules.record import Rule


class Pass(Operations):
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
        super().__init__(program, m or program.namespace, observe, for_auto=for_auto)
        self._undone = {i: arg for i in range(len(self._steps)) if (arg := self._undoes(i)) >= 0}
        self._uses = program.uses()
        for arg in self._undone.values():
            self._uses[arg] += 1
        self._values: dict[int, Value] = {}
        self._declared: set[int] = set()
        self._in_floats, self._narrowest = m is None, 0.0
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

    def _apply(self, step: Apply, x: Value, original: Value | None = None) -> Value:
        rule = step.rule
        if rule is None:
            return self._approximate(step.function, x, step.node)
        if not is_built_in(rule):
            self.notes.append(Note(DECLARED, step.node))
        if rule.inverse_of is None:
            return self._forward(rule, x, step.node, levels_off=step.function.levels_off)
        return self._inverse(step, rule, x, original)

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


def rules(program: Program) -> Estimate:
    """Propagate by the rules. The program must be compiled with `keep_rules`."""
    done = Pass(program)
    value = done.results[0]
    status = value.status if type(value.status) is int else int(np.max(value.status))
    return Estimate(value.mean, value.variance, status, "rules", done.rounding, done.notes)

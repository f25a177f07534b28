"""Trials of a scalar program: draw its leaves, evaluate it, and keep track of its domain."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rodeprop._compiler.compile import compile_program
from rodeprop._errors import DomainError, InputError
from rodeprop._expression.distributions.variates import Discrete
from rodeprop._expression.node import Expr, as_expression
from rodeprop._expression.scalarise import scalars
from rodeprop._methods.integrate.summation import rough_discrete
from rodeprop._methods.montecarlo.student import is_studentised
from rodeprop._methods.surrogates.trials import for_distribution
from rodeprop._namespaces import NUMPY
from rodeprop._program.evaluate import Algebra, Values, run
from rodeprop._program.floats import EPSILON
from rodeprop._program.gradient import values_at_means, varying
from rodeprop._program.notes import Note, named, out_of_range
from rodeprop._program.rewrite import transformed
from rodeprop._program.rounding import OnDiscreteValues, with_noise
from rodeprop._program.split_samples import Split, SplitSamples
from rodeprop._program.steps import Apply, Leaf, Program, Step, Sum, pruned
from rodeprop._program.structure import has_domain
from rodeprop._singularities import policy

Draw: TypeAlias = Callable[[Leaf], np.ndarray]
"""Returns a leaf's standard variates."""

_BLOCK, _FLOATS_AT_ONCE = 2**14, 2**23
_ANY_NODE: Any = None
_PILOT = 256
_HARMLESS = 1e-7  # of the spread: rounding below this is far beneath what trials can resolve


def random_draw(rng: np.random.Generator, count: int) -> Draw:
    """Draw as JCGM 101, 6.4 does."""
    return lambda leaf: leaf.variate.draw(rng, count)


def studentised(draw: Draw, chi_square: Callable[[Leaf], np.ndarray]) -> Draw:
    """Make Student's t of Gaussian leaves of finite dof, with one variance for all of a group."""
    factors: dict[Hashable, np.ndarray] = {}

    def draw_t(leaf: Leaf) -> np.ndarray:
        if not is_studentised(leaf):
            return draw(leaf)
        if leaf.group not in factors:
            factors[leaf.group] = np.sqrt(leaf.dof / chi_square(leaf))
        return np.multiply(draw(leaf), factors[leaf.group])  # type: ignore[no-any-return]

    return draw_t


def leaf_samples(leaf: Leaf, variates: Any) -> Split:
    """Shift and scale a leaf's standard variates."""
    if isinstance(variate := leaf.variate, Discrete):  # its own values, with no rounding
        return Split(
            0.0, variate.placed(leaf.mean, leaf.scale, variate.values[variate.index(variates)])
        )
    return Split(leaf.mean, leaf.scale * variates)


def without_constants(program: Program) -> Program:
    """Fold what is constant in one element of an array, as compiling it alone would have."""
    with np.errstate(all="ignore"):
        values = values_at_means(program)
        marks = varying(program, values)
    steps: list[Step] = []
    for step, value, varies in zip(program.steps, values, marks, strict=True):
        if not varies:
            step = Sum(float(value), (), (), step.node)
        elif isinstance(step, Sum) and not all(step.weights):
            terms = [(w, arg) for w, arg in zip(step.weights, step.args, strict=True) if w]
            step = Sum(
                step.offset, tuple(w for w, _ in terms), tuple(i for _, i in terms), step.node
            )
        steps.append(step)
    program = pruned(steps, program.outputs, None)
    for step in program.steps:
        numbers = step.numbers() if isinstance(step, Leaf) else ()
        if not np.isfinite(
            (step.offset, *step.weights) if isinstance(step, Sum) else numbers
        ).all():
            raise DomainError(f"{named(step.node)} has no finite value; check its inputs")
    return program


@dataclass(slots=True)
class Losses:
    """Of so many `trials`, those `outside` the domain of each step, and those that were `cut`."""

    trials: int = 0
    outside: Counter[int] = field(default_factory=Counter)
    cut: int = 0
    example: dict[int, float] = field(default_factory=dict)
    rounding: float = 0.0
    """What rounding does to a trial's deviation from the centre, in nine trials of ten."""

    def add(self, other: "Losses") -> None:
        self.trials, self.cut = self.trials + other.trials, self.cut + other.cut
        self.outside, self.example = self.outside + other.outside, other.example | self.example
        self.rounding = max(self.rounding, other.rounding)

    @property
    def share(self) -> float:
        return self.outside.total() / self.trials

    def notes(self, program: Program) -> list[Note]:
        """Tell of the share outside the domain, or refuse if it is nearly all."""
        if not self.outside:
            return []
        worst = max(self.outside, key=self.outside.__getitem__)
        step = program.steps[worst]
        assert isinstance(step, Apply)
        if self.share > policy.MOST_OUTSIDE:
            plain = Note(
                "{0}, which takes {1:g} to {2:g} and is given values such as {3:.6g}",
                step.node,
                (*step.function.domain, self.example[worst]),
            )
            raise policy.mostly_outside(policy.domain_of(step, plain), f"{100 * self.share:.3g}")
        domain = policy.domain_of(step, Note("{0}", step.node))
        return policy.on_domains(self.share, [domain], policy.RARE)


class Sieve(NamedTuple):
    """A function that marks the trials to cut off, from the standard variates of some `leaves`."""

    leaves: frozenset[int]
    drops: Callable[[Mapping[int, np.ndarray]], np.ndarray]


def bare(program: Program) -> Program:
    """Strip a program of its expressions: it is then small, and pickles whatever its rules."""
    from rodeprop._expression.distributions import registry  # noqa: F401  # it says how to pickle

    steps = [replace(step, node=_ANY_NODE) for step in program.steps]
    steps = [replace(s, rule=None) if isinstance(s, Apply) else s for s in steps]
    return Program(steps, program.outputs)


class Sampler:
    """Evaluates a scalar program on trials, as deviations from each result's `centres`.

    The program's leaves must be `transformed`.

    A small pilot run sets the centres, and finds whether plain floats will do. The `sieves` cut
    off the tails beside far poles.
    """

    def __init__(self, program: Program, sieves: Sequence[Sieve] = ()) -> None:
        self.program, self._sieves = bare(program), sieves
        self._sieved = frozenset[int]().union(*(sieve.leaves for sieve in sieves))
        self._at_jumps = bool(rough_discrete(program))
        self._uses, steps = program.uses(), self.program.steps
        room = _FLOATS_AT_ONCE // (self._most_alive() + len(self._sieved))
        self.block = min(_BLOCK, 2 ** max(room.bit_length() - 1, 0))
        self.centres, self._rounding, self._careful = np.zeros(len(program.outputs)), 0.0, False
        for k, output in enumerate(program.outputs):
            alone = pruned(steps, [output], None)
            self.centres[k], spread, rounding = _pilot(alone)
            self._rounding = max(self._rounding, rounding)
            self._careful |= rounding > _HARMLESS * spread
        if self._careful:  # the pilot's centres may be all rounding
            self.centres[:], count = 0, min(_PILOT, self.block)
            rows, _ = self(random_draw(np.random.default_rng(0), count), count, Losses())
            for k, row in enumerate(rows):
                if len(valid := row[np.isfinite(row)]):
                    self.centres[k] = np.quantile(valid, 0.5, method="nearest")

    def _most_alive(self) -> int:
        uses, alive, most = self._uses.copy(), 0, 1
        for step in self.program.steps:
            most = max(most, alive := alive + 1)
            for arg in step.args:
                uses[arg] -= 1
                alive -= not uses[arg]
        return most

    def __call__(self, draw: Draw, count: int, losses: Losses) -> tuple[np.ndarray, np.ndarray]:
        """Return a row of deviations for each result, and which trials are to be kept."""
        kept = np.ones(count, dtype=bool)
        variates: dict[int, np.ndarray] = {}

        def samples(i: int, leaf: Leaf) -> Split:
            drawn = draw(leaf)
            if i in self._sieved:
                variates[i] = drawn
            return leaf_samples(leaf, drawn)

        def drop_outside(i: int, args: list[Any], value: Any) -> Any:
            if has_domain(step := self.program.steps[i]):
                x, *others = (self._split(arg).whole for arg in args)
                if (found := np.flatnonzero(kept & step.function.excludes(x, *others))).size:
                    kept[found], losses.outside[i] = False, losses.outside[i] + found.size
                    losses.example.setdefault(i, float(x[found[0]]))
            return value

        algebra: Algebra[Any] = Values(lambda i, leaf: samples(i, leaf).whole)
        if self._at_jumps:
            algebra = OnDiscreteValues(lambda i, leaf: samples(i, leaf).whole)
        elif self._careful:
            jitter = partial(np.random.default_rng(0).uniform, -EPSILON, EPSILON, count)
            algebra = SplitSamples(samples, jitter)
        with np.errstate(all="ignore"):
            values = run(self.program, algebra, after=drop_outside, forget=True)
            for sieve in self._sieves:
                found = np.flatnonzero(kept & sieve.drops(variates))
                kept[found], losses.cut = False, losses.cut + found.size
            rows = np.empty((len(self.centres), count))
            for row, centre, i in zip(rows, self.centres, self.program.outputs, strict=True):
                y = self._split(values[i])
                np.add(float(y.centre - float(centre)), y.deviations, out=row)
                rounding = _typical(y.noise, kept) if np.ndim(y.noise) else y.noise
                losses.rounding = max(losses.rounding, rounding)
        losses.trials += count
        return rows, kept

    def _split(self, value: Any) -> Split:
        """Return a step's samples in one form, whichever algebra made them."""
        if isinstance(value, Split):
            return value
        return Split(0.0, *value) if self._at_jumps else Split(0.0, value, self._rounding)

    def blocks(self, count: int) -> list[int]:
        """Divide trials into the counts that are evaluated at once."""
        return [min(self.block, count - start) for start in range(0, count, self.block)]


def _typical(noise: Any, kept: np.ndarray) -> float:
    sizes = np.abs(np.broadcast_to(noise, kept.shape)[kept])
    sizes = sizes[np.isfinite(sizes)]
    return float(np.quantile(sizes, 0.9)) if len(sizes) else 0.0


def _pilot(program: Program) -> tuple[float, float, float]:
    """Return a typical value of the result, its spread, and a bound on its rounding."""
    count = max(8, min(_PILOT, _FLOATS_AT_ONCE // 4 // len(program.steps)))
    draw = random_draw(np.random.default_rng(0), count)
    with np.errstate(all="ignore"):
        in_floats = program.as_type(np.float64)
        values, noise = with_noise(in_floats, lambda i: draw(program.steps[i]))  # type: ignore[arg-type]
        y, bound = np.broadcast_arrays(values[program.outputs[0]], np.fmax(noise, 0.0))
        if not (valid := np.isfinite(y)).any():
            return 0.0, 1.0, 0.0
        low, centre, high = np.quantile(y[valid], [0.25, 0.5, 0.75], method="nearest")
        return centre, high - low, float(np.quantile(bound[valid], 0.9, method="nearest"))


def whole_number(value: Any, what: str, least: int) -> int:
    """Return a count or a seed, which may be written as 1e6."""
    numeric = isinstance(value, int | float | np.integer | np.floating) and type(value) is not bool
    if not (numeric and least <= value < math.inf and value == int(value)):
        raise InputError(f"{what} must be a whole number, {least} or more, not {value!r}")
    return int(value)


def sample(
    exprs: Sequence[Expr], count: int, seed: int | None = None, *, student: bool = False
) -> np.ndarray:
    """Return `count` joint trials, in one row for each element of the expressions.

    A trial that is outside the domain of any function in them is NaN in every row. With
    `student`, Gaussian inputs with finite dof are Student's t, as they are for `interval`.
    """
    program = compile_program(scalars(*map(as_expression, exprs)))
    program = transformed(for_distribution(program)[0], NUMPY)
    sampler, losses = Sampler(program), Losses()
    rng = np.random.default_rng(seed if seed is None else whole_number(seed, "seed", 0))

    def chi_square(size: int, leaf: Leaf) -> np.ndarray:
        return rng.chisquare(leaf.dof, size)

    blocks = []
    for size in sampler.blocks(whole_number(count, "the count of samples", 1)):
        draw = random_draw(rng, size)
        if student:
            draw = studentised(draw, partial(chi_square, size))
        rows, kept = sampler(draw, size, losses)
        if np.isnan(rows[:, kept]).any():
            raise out_of_range(program.steps[program.outputs[0]].node)
        blocks.append(np.where(kept, rows + sampler.centres[:, None], np.nan))
    return np.concatenate(blocks, axis=1)

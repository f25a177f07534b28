"""Split a formula into independent terms and factors, whose moments combine exactly."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from rodeprop._namespaces import Number
from rodeprop._program.floats import EPSILON, SMALLEST_STD, SMALLEST_VARIANCE, std_error
from rodeprop._program.notes import Note, out_of_range
from rodeprop._program.steps import Leaf, Product, Program, Step, Sum, is_exactly, with_args

_DEEPEST = 40
_MARKS = ("undefined", "faint")
_BY_ELEMENT = ("mean", "variance", "error", "kept", "rim_mean", "rim_variance", *_MARKS)


@dataclass(slots=True)
class Part:
    """The moments of part of a formula, given that it is in its domain, as the share `kept` is."""

    mean: Number
    variance: Number
    error: Number = 0.0
    kept: Number = 1.0
    notes: list[Note] = field(default_factory=list)
    undefined: Number = False
    """Marks the elements of an array that are known to have no variance."""
    rim_mean: Number = 0.0
    rim_variance: Number = 0.0
    """What the last half deviation before each cut adds to the moments, in absolute value."""
    lost: float = 0.0
    """The probability that a route dropped, other than for being outside a domain."""
    warned: list[tuple[Note, np.ndarray]] = field(default_factory=list)
    """In an array, warnings that are about only the elements that they mark."""
    faint: Number = False
    """Marks what varies only far in a tail, and so may rightly have too small a variance."""

    @property
    def has_cuts(self) -> bool:
        return not (is_exactly(self.rim_mean, 0) and is_exactly(self.rim_variance, 0))

    @property
    def cut_effect(self) -> Number:
        """Bound how much the mean or the deviation would change, were the cuts further in."""
        if not self.has_cuts:
            return 0.0
        return np.maximum(self.rim_mean, std_error(self.rim_variance, self.variance))

    def taken(self, index: np.ndarray) -> "Part":
        """Return the findings for some elements, of a part that `unsolved` made."""
        warned = [(note, marks[index]) for note, marks in self.warned]
        return Part(**{name: getattr(self, name)[index] for name in _BY_ELEMENT}, warned=warned)

    def place(self, where: Any, part: "Part") -> None:
        """Write the findings for some elements into those for all."""
        for name in _BY_ELEMENT:
            values, new = getattr(self, name), getattr(part, name)
            if not isinstance(values, np.ndarray):  # so far all have had the same
                if is_exactly(new, values):
                    continue
                values = np.full(len(self.mean), values, bool if name in _MARKS else float)
                setattr(self, name, values)
            values[where] = new
        for note, marks in part.warned:
            same = (
                x
                for other, x in self.warned
                if other.template == note.template and other.node is note.node
            )
            if (placed := next(same, None)) is None:
                self.warned.append((note, placed := np.zeros(len(self.mean), dtype=bool)))
            placed[where] |= marks & ~np.isnan(part.mean)


def unsolved(size: int) -> Part:
    """Return a part for an array, with no element solved yet."""
    mean, variance, error = np.full((3, size), np.nan)
    (undefined, faint), (rim_mean, rim) = np.zeros((2, size), dtype=bool), np.zeros((2, size))
    return Part(mean, variance, error, np.ones(size), [], undefined, rim_mean, rim, faint=faint)


def by_element(part: Part, size: int) -> Part:
    """Return a copy of an array's findings, less its notes, that others can be placed into."""
    whole = unsolved(size)
    whole.place(slice(None), part)
    return whole


Solver: TypeAlias = Callable[[Program, float], Part]
"""Solves a program that does not split, to a tolerance."""


def separately(program: Program, solve: Solver, tolerance: float = 0.0, depth: int = 0) -> Part:
    """Return a program's moments, calling `solve` on the pieces that do not split."""
    root = program.steps[-1]
    if isinstance(root, Leaf):
        return Part(root.mean, root.finite_variance())
    if not isinstance(root, Sum | Product) or depth == _DEEPEST:
        return solve(program, tolerance)
    groups = _groups(program)
    if len(groups) == 1 and (len(root.args) > 1 or isinstance(root, Product)):
        return solve(program, tolerance)
    if len(groups) > 1:
        tolerance /= 2 * len(groups) ** 0.5
    factors = root.weights if isinstance(root, Sum) else root.powers
    whole = Part(root.offset, 0.0) if isinstance(root, Sum) else None
    for steps, members in groups:
        args, own = tuple(members.values()), tuple([factors[k] for k in members])
        if len(args) == 1 and (isinstance(root, Sum) or own[0] == 1):
            part = separately(Program(steps, args, program.size), solve, tolerance, depth + 1)
            weight = own[0]
        else:
            top = (
                Sum(0, own, args, root.node)
                if isinstance(root, Sum)
                else Product(own, args, root.node)
            )
            part, weight = solve(Program([*steps, top], (len(steps),), program.size), tolerance), 1
        if whole is None:
            whole = replace(part, notes=part.notes.copy(), lost=0.0)
            continue
        if isinstance(root, Sum):
            _add(whole, weight, part)
        else:
            _multiply(whole, part)
        whole.kept, whole.undefined = whole.kept * part.kept, whole.undefined | part.undefined
        whole.faint = whole.faint | part.faint
        whole.notes += part.notes
        whole.warned = whole.warned + part.warned
    assert whole
    return whole


def splits(program: Program) -> bool:
    """Whether a sum or a product, or a multiple of one, has independent parts."""
    root = program.steps[-1]
    if isinstance(root, Sum) and len(root.args) == 1:
        return splits(Program(program.steps[:-1], root.args, program.size))
    return isinstance(root, Sum | Product) and len(_groups(program)) > 1


def _add(whole: Part, weight: Number, part: Part) -> None:
    term = weight * part.mean
    whole.mean = whole.mean + term
    whole.variance = whole.variance + weight * part.variance * weight
    whole.error = (
        whole.error + abs(weight) * part.error + EPSILON * (abs(term) + abs(whole.mean) / 2)
    )
    if part.has_cuts:
        whole.rim_mean = whole.rim_mean + abs(weight) * part.rim_mean
        whole.rim_variance = whole.rim_variance + weight * part.rim_variance * weight


def _multiply(a: Part, b: Part) -> None:
    reach_a, reach_b = (abs(x.mean) + 2 * x.variance**0.5 + x.error for x in (a, b))
    if a.has_cuts or b.has_cuts:
        a.rim_mean = a.rim_mean * reach_b + b.rim_mean * reach_a
        a.rim_variance = a.rim_variance * reach_b * reach_b + b.rim_variance * reach_a * reach_a
    a.variance = a.variance * (b.variance + b.mean * b.mean) + a.mean * b.variance * a.mean
    a.mean = a.mean * b.mean
    a.error = a.error * reach_b + b.error * reach_a + EPSILON / 2 * abs(a.mean)


def _groups(program: Program) -> list[tuple[list[Step], dict[int, int]]]:
    """Partition the steps under the last into connected groups.

    Each comes with the places in it of the last step's arguments, keyed by their order.
    """
    groups = _connected(program)
    constants = [i for i, x in enumerate(program.steps) if isinstance(x, Sum) and not x.args]
    if not constants or max(map(program.uses().__getitem__, constants)) == 1:
        return groups
    return max(groups, _connected(_with_own_constants(program, constants)), key=len)


def _with_own_constants(program: Program, constants: list[int]) -> Program:
    """Give each step its own copies. The 0 in max(a, 0) and max(b, 0) does not make them depend."""
    steps, moved = list[Step](), dict[int, int]()
    for i, step in enumerate(program.steps):
        if i not in constants:
            for arg in sorted(set(step.args).intersection(constants)):
                moved[arg] = len(steps)
                steps.append(program.steps[arg])
            moved[i] = len(steps)
            steps.append(with_args(step, tuple(moved[arg] for arg in step.args)))
    return Program(steps, (len(steps) - 1,), program.size)


def _connected(program: Program) -> list[tuple[list[Step], dict[int, int]]]:
    *steps, root = program.steps
    parent = list(range(len(steps)))
    for i, step in enumerate(steps):
        for arg in step.args:
            while arg != i:  # hang the whole path to the argument's root on this step
                above, parent[arg] = parent[arg], i
                arg = i if above == arg else above
    for i in range(len(steps) - 1, -1, -1):
        parent[i] = parent[parent[i]]
    groups: dict[int, tuple[list[Step], dict[int, int]]] = {}
    place: list[int] = []
    for step, label in zip(steps, parent, strict=True):
        own = groups.setdefault(label, ([], {}))[0]
        place.append(len(own))
        own.append(with_args(step, tuple([place[arg] for arg in step.args])))
    for k, arg in enumerate(root.args):
        groups[parent[arg]][1][k] = place[arg]
    return list(groups.values())


def underflowed(part: Part, program: Program) -> Number:
    """Make 0 of a `faint` variance that floats cannot hold, allow for it, and mark it."""
    m = program.namespace
    if not m.any(part.faint):
        return np.False_
    gone = np.logical_and(part.faint, part.variance < SMALLEST_VARIANCE)
    part.variance = m.where(gone, 0.0, part.variance)
    part.error = m.where(gone, part.error + SMALLEST_STD, part.error)
    return gone


def in_range(part: Part, program: Program) -> Number:
    """Return the mean if the moments fit in floats; if not, raise, or give NaN in an array."""
    if not program.namespace.any(part.variance < SMALLEST_VARIANCE) and program.size is not None:
        return part.mean
    unseen = (part.variance < SMALLEST_VARIANCE) & (
        (part.variance > 0) | (abs(part.mean) < 1e-140) & (part.mean != 0) & bool(program.leaves)
    )
    unseen = unseen & (part.faint == 0)
    if program.size is not None:
        return np.where(unseen, np.nan, part.mean) if np.any(unseen) else part.mean
    if unseen or not abs(part.mean + part.variance) < math.inf:
        raise out_of_range(program.steps[-1].node)
    return part.mean

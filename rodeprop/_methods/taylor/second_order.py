"""The derivatives that the GUM's second-order terms need, carried forward through a program.

With each leaf in units of its standard deviation, the note to JCGM 100 5.1.2 reads

    variance = g·g + ½ Σ H² + g·t,    mean = value + ½ tr H,

for the gradient g, the Hessian H, and t, the gradient of tr H. So no full third derivative is
needed. The last axis of each array runs over the elements. In a product the array comes
first, since mpmath is slow to decline it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from rodeprop._errors import MethodError
from rodeprop._functions.function import Primitive
from rodeprop._functions.powers import power
from rodeprop._namespaces import NUMPY, Namespace, Number
from rodeprop._program.evaluate import run
from rodeprop._program.gradient import varying
from rodeprop._program.steps import Apply, Leaf, Product, Program, Sum

MOST_WORK = 100_000_000
"""The limit on the entries of all the Hessians of one element."""
_ENTRIES_AT_ONCE = 4_000_000


@dataclass(frozen=True, slots=True)
class Jet:
    """A value, and its derivatives in the `leaves` that it depends on."""

    value: Number
    leaves: np.ndarray
    g: np.ndarray
    H: np.ndarray
    t: np.ndarray


def _combine(value: Number, weights: Sequence[Number], jets: Sequence[Jet]) -> Jet:
    leaves = np.unique(np.concatenate([jet.leaves for jet in jets]))
    g, t = np.zeros((2, len(leaves), jets[0].g.shape[1]), jets[0].g.dtype)
    H = np.zeros((len(leaves), *g.shape), g.dtype)
    for weight, jet in zip(weights, jets, strict=True):
        at = np.searchsorted(leaves, jet.leaves)
        g[at] += jet.g * weight
        H[np.ix_(at, at)] += jet.H * weight
        t[at] += jet.t * weight
    return Jet(value, leaves, g, H, t)


def _cross_term(x: Jet, g: np.ndarray) -> Number:
    """Return what the curvature of x, times a factor with the gradient g, adds to t."""
    return np.trace(x.H) * g + 2 * np.einsum("ijn,jn->in", x.H, g)


def _apply(function: Primitive, args: Sequence[Jet], m: Namespace) -> Jet:
    """The chain rule, to third order in any number of arguments."""
    at, count = [x.value for x in args], len(args)
    if count > 1:  # in the same leaves
        args = [
            _combine(x, weights.tolist(), args)
            for x, weights in zip(at, np.eye(count), strict=True)
        ]
    g, H, t = np.zeros((3, 1), int)
    for i, x in enumerate(args):
        first = function.partial(m, at, i)
        g, H, t = g + x.g * first, H + x.H * first, t + x.t * first
        for j, y in enumerate(args):
            second = function.partial(m, at, i, j)
            H, t = H + x.g * second * y.g[:, None], t + _cross_term(x, y.g) * second
            for k, z in enumerate(args):
                t = t + x.g * function.partial(m, at, i, j, k) * (y.g * z.g).sum(axis=0)
    return Jet(function.value(m, *at), args[0].leaves, g, H, t)


def _multiply(a: Jet, b: Jet) -> Jet:
    a, b = _combine(a.value, (1, 0), (a, b)), _combine(b.value, (0, 1), (a, b))
    H = b.H * a.value + a.H * b.value + a.g * b.g[:, None] + b.g * a.g[:, None]
    t = b.t * a.value + a.t * b.value + _cross_term(a, b.g) + _cross_term(b, a.g)
    return Jet(a.value * b.value, a.leaves, b.g * a.value + a.g * b.value, H, t)


class Jets:
    """The algebra of jets, about the steps' `values` at the means."""

    def __init__(self, program: Program, values: Sequence[Number], m: Namespace) -> None:
        self._values, self._m, self._varies = values, m, varying(program, values)
        self._zero = np.zeros((1, program.size or 1), float if m is NUMPY else object)

    def _own(self, i: int, std: Number) -> Jet:
        return Jet(self._values[i], np.array([i]), self._zero + std, self._zero[None], self._zero)

    def leaf(self, i: int, step: Leaf) -> Jet:
        return self._own(i, self._m.sqrt(step.variance))

    def sum(self, i: int, step: Sum, args: list[Jet]) -> Jet:
        return _combine(self._values[i], step.weights, args) if args else self._own(i, 0)

    def product(self, i: int, step: Product, args: list[Jet]) -> Jet:
        pairs = zip(step.powers, args, strict=True)
        return reduce(
            _multiply, (x if p == 1 else _apply(power(p), [x], self._m) for p, x in pairs)
        )

    def apply(self, i: int, step: Apply, args: list[Jet]) -> Jet:
        return _apply(step.function, args, self._m)

    def settled(self, i: int, args: list[Jet], jet: Jet) -> Jet:
        """Give a jet its step's value, and no derivatives in the elements where it is constant."""
        parts = (jet.g, jet.H, jet.t)
        if not (varies := self._varies[i]).all():
            return Jet(self._values[i], jet.leaves, *(np.where(varies, d, 0.0) for d in parts))
        return Jet(self._values[i], jet.leaves, *parts)


def work_of(program: Program) -> int:
    """Count the entries of the Hessians, and refuse before making any if they are too many."""
    leaves: list[set[int]] = []
    work = 0
    for i, step in enumerate(program.steps):
        leaves.append(set[int]().union(*(leaves[arg] for arg in step.args)) or {i})
        work += len(leaves[i]) ** 2 * (1 if isinstance(step, Sum) else 4 * len(step.args) or 1)
        if work > MOST_WORK:
            raise MethodError(
                f"the second order of this formula takes over {MOST_WORK:,} derivatives, which is "
                "past the limit on work; use order 1, or the method 'rules'"
            )
    return work


def second_order(
    program: Program, values: Sequence[Number], m: Namespace = NUMPY
) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and the variance for each element, given the steps' `values` at the means.

    The variance may come out negative.
    """
    at_once = max(1, _ENTRIES_AT_ONCE // work_of(program))
    moments = np.empty((2, program.size or 1))
    for start in range(0, moments.shape[1], at_once):
        where = slice(start, start + at_once)
        part = program.part(where) if program.size else program
        jets = Jets(part, [value[where] if np.ndim(value) else value for value in values], m)
        y = run(part, jets, after=jets.settled, forget=True)[part.outputs[0]]
        moments[0, where] = np.trace(y.H) / 2 + y.value
        moments[1, where] = (y.g * (y.g + y.t)).sum(axis=0) + (y.H**2).sum(axis=(0, 1)) / 2
    return moments[0], moments[1]

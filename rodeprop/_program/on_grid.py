"""Values on a tensor grid, in as few passes over the whole of it as can be."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from rodeprop._namespaces import NUMPY, Number
from rodeprop._program.evaluate import one_step, raised
from rodeprop._program.steps import Apply, Leaf, Product, Program, Sum, is_exactly

_SHORT_ROW = 128  # numbers


@contextmanager
def unbuffered() -> Iterator[None]:
    """Stop NumPy from copying broadcast operands to a buffer, which pays only for short rows."""
    with np.errstate():  # which restores the size
        np.setbufsize(_SHORT_ROW)
        yield


class OnGrid:
    """The algebra of values at `offsets` that broadcast to a grid of so many `numbers`.

    A step spans only the axes under it, and its smallest operands are combined first. One that
    spans them all is overwritten when it is last used.
    """

    def __init__(self, offsets: Mapping[int, np.ndarray], numbers: int) -> None:
        self._offsets, self._numbers = offsets, numbers
        self._spare: list[Number] = []

    def result(self, program: Program, values: list[Number], positions: Iterable[int]) -> Number:
        """Work out some steps anew among the `values`, and take the last step's out of them."""
        uses = program.uses()
        for i in positions:
            step = program.steps[i]
            args = [values[arg] for arg in step.args]
            self._spare = []
            for arg, x in zip(step.args, args, strict=True):
                uses[arg] -= 1
                if not uses[arg] and x.size == self._numbers:
                    values[arg] = None
                    self._spare += [x] * (step.args.count(arg) == 1)
            found = one_step(self, i, step, args)
            shared = any(found is values[arg] for arg in step.args)
            values[i] = found.copy() if shared else found
        found, values[-1] = values[-1], None
        return found

    def leaf(self, i: int, step: Leaf) -> Number:
        return self._combined(np.add, step.mean, self._own(step.scale * self._offsets[i]))

    def sum(self, i: int, step: Sum, args: list[Number]) -> Number:
        total = None if args and is_exactly(step.offset, 0) else step.offset + np.float64(0)
        for weight, x in sorted(zip(step.weights, args, strict=True), key=lambda t: t[1].size):
            if total is not None and is_exactly(weight, -1):
                total = self._combined(np.subtract, total, x)
            else:
                term = x if is_exactly(weight, 1) else self._combined(np.multiply, weight, x)
                total = term if total is None else self._combined(np.add, total, term)
        return total

    def product(self, i: int, step: Product, args: list[Number]) -> Number:
        total = None
        pairs = zip(step.powers, args, strict=True)
        for power, x in sorted(pairs, key=lambda t: (t[1].size, t[0] < 0)):
            factor = self._raised(x, abs(power))
            if power < 0:
                total = self._combined(np.divide, 1.0 if total is None else total, factor)
            else:
                total = factor if total is None else self._combined(np.multiply, total, factor)
        return total

    def apply(self, i: int, step: Apply, args: list[Number]) -> Number:
        if step.powers and step.powers[0] > 0:
            return self._raised(args[0], step.powers[0])
        return step.function.value(NUMPY, *args)

    def _raised(self, x: Number, power: int) -> Number:
        if power == 2:
            return self._combined(np.multiply, x, x)
        return x if power == 1 else self._own(raised(x, power))

    def _combined(self, ufunc: np.ufunc, a: Number, b: Number) -> Number:
        for x in self._spare:
            if x is a or x is b:
                return ufunc(a, b, out=x)
        return self._own(ufunc(a, b))

    def _own(self, x: Number) -> Number:
        """Note that nothing but the present step holds a new value."""
        if x.size == self._numbers:
            self._spare.append(x)
        return x

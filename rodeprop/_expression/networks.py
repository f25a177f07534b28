"""Put expressions in order by a fixed network of `minimum` and `maximum`.

The sort is Batcher's odd-even merge, which takes lists of any length.
"""

from collections.abc import Callable

from rodeprop._expression.functions import call
from rodeprop._expression.node import Expr
from rodeprop._functions.piecewise import MAXIMUM, MINIMUM


def in_pairs(join: Callable[[Expr, Expr], Expr], wires: list[Expr]) -> Expr:
    """Join all the wires by a balanced tree."""
    if len(wires) == 1:
        return wires[0]
    half = len(wires) // 2
    return join(in_pairs(join, wires[:half]), in_pairs(join, wires[half:]))


def in_order(wires: list[Expr]) -> list[Expr]:
    """Return the least of the wires, then the second least, and so on."""
    half = len(wires) // 2
    return _merged(in_order(wires[:half]), in_order(wires[half:])) if half else wires


def _merged(a: list[Expr], b: list[Expr]) -> list[Expr]:
    if not (a and b):
        return a or b
    if len(a) == len(b) == 1:
        return _exchanged(a[0], b[0])
    (first, *evens), odds = _merged(a[::2], b[::2]), _merged(a[1::2], b[1::2])
    paired = [wire for pair in zip(odds, evens, strict=False) for wire in _exchanged(*pair)]
    return [first, *paired, *odds[len(evens) :], *evens[len(odds) :]]


def _exchanged(a: Expr, b: Expr) -> list[Expr]:
    return [call(MINIMUM, a, b), call(MAXIMUM, a, b)]

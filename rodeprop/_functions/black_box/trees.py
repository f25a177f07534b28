"""Take the numbers out of nested tuples, lists and dicts, and put others in their places."""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, slots=True)
class Slot:
    """The place of a number, or of an array of this `shape`."""

    shape: tuple[int, ...] = ()
    whole: bool = False
    """Whether the number is an int."""
    fixed: bool = False
    """Whether it was a plain number, which even a vectorized function is given as one."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)


def mapped(change: Callable[[Any], Any], tree: Any) -> Any:
    """Copy the containers of a tree, with ``change(leaf)`` for all else that it holds."""
    if type(tree) is dict:
        return {key: mapped(change, item) for key, item in tree.items()}
    if type(tree) in (list, tuple):
        return type(tree)([mapped(change, item) for item in tree])
    if isinstance(tree, tuple) and hasattr(tree, "_make"):
        return tree._make([mapped(change, item) for item in tree])
    return change(tree)


def leaves(tree: Any) -> list[Any]:
    """List what a tree holds, in order."""
    found: list[Any] = []
    mapped(found.append, tree)
    return found


def filled(tree: Any, numbers: Iterator[Any], join: Callable[[list[Any], Slot], Any]) -> Any:
    """Put numbers in a tree's slots. Those for one slot are made one value by `join`."""

    def fill(leaf: Any) -> Any:
        if isinstance(leaf, Slot):
            return join([next(numbers) for _ in range(leaf.size)], leaf)
        return leaf.copy() if type(leaf) is np.ndarray else leaf  # a function may write to it

    return mapped(fill, tree)


def signature(tree: Any) -> Hashable:
    """Return something that is equal for trees with equal data, and the very same other objects."""

    def of_leaf(leaf: Any) -> Hashable:
        if type(leaf) is np.ndarray:
            return leaf.dtype, leaf.shape, leaf.tobytes()
        return leaf if isinstance(leaf, Slot | str | bytes | int | complex) else (id(leaf),)

    return repr(mapped(type, tree)), *map(of_leaf, leaves(tree))

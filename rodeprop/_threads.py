"""Work on blocks of an array with every core, since NumPy releases the interpreter's lock."""

import os
import threading
from collections.abc import Callable, Sequence
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, TypeVar

import numpy as np

Item = TypeVar("Item")
Found = TypeVar("Found")

_MOST_THREADS = 4  # more only queue for the lock
_WORTH_THREADS = 500_000  # elements, which take as long to copy as a few threads to start
_LARGE_ARRAY = 24 << 20  # bytes; glibc's limit stops rising at 32 MB

_FAILURES: ContextVar[list[BaseException] | None] = ContextVar("failures", default=None)
"""Within `in_threads`, what any of its threads has raised."""


def cores() -> int:
    """Count the threads that `in_threads` would use here. It does not nest."""
    if _FAILURES.get() is not None:
        return 1
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(count or 1, _MOST_THREADS)


def in_threads(function: Callable[[Item], Found], items: Sequence[Item]) -> list[Found]:
    """Map a function over some items, in this thread and a few more, which share its context."""
    keep_freed_memory()
    if (count := min(len(items), cores())) < 2:
        return list(map(function, items))
    results: list[Any] = [None] * len(items)
    waiting, failures = iter(range(len(items))), list[BaseException]()

    def work() -> None:
        _FAILURES.set(failures)
        try:
            while not failures and (k := next(waiting, None)) is not None:
                results[k] = function(items[k])
        except BaseException as error:
            failures.append(error)

    others = [threading.Thread(target=copy_context().run, args=[work]) for _ in range(count - 1)]
    try:
        for thread in others:
            thread.start()
        copy_context().run(work)
        for thread in () if failures else others:
            thread.join()
    except BaseException as interrupt:
        failures.append(interrupt)
    if failures:
        raise failures[0]
    return results


def side_by_side(
    function: Callable[[Item], Found], items: Sequence[Item], size: int
) -> list[Found]:
    """Map a cheap function over a few items of `size` elements each, in threads if that pays."""
    return in_threads(function, items) if size >= _WORTH_THREADS else list(map(function, items))


def on_all_cores(function: np.ufunc, x: np.ndarray) -> np.ndarray:
    """Apply a cheap function of one argument to an array with axes, into a new one in C's order."""
    result = np.empty(x.shape)
    if x.size < _WORTH_THREADS:
        function(x, out=result)
    else:
        step = -(-len(x) // cores())
        parts = [slice(start, start + step) for start in range(0, len(x), step)]
        in_threads(lambda part: function(x[part], out=result[part]), parts)
    return result


def is_abandoned() -> bool:
    """Whether a long task may stop, as another thread has failed or the user has interrupted."""
    return bool(_FAILURES.get())


@cache
def keep_freed_memory() -> None:
    """Stop glibc from giving a block's temporary arrays back to the system, block after block.

    To fault their pages in again takes ten times as long as the arithmetic on them. It keeps up to
    twice the largest array that was ever freed (see M_MMAP_THRESHOLD in mallopt(3)).
    """
    np.empty(_LARGE_ARRAY, dtype=np.uint8)

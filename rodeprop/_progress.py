"""Show how a long run is getting on, if standard error is a terminal."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

DELAY = 1.0
"""A run that is over in fewer seconds shows nothing."""


class Progress:
    """A count of some `unit` of work, on a line that appears after `DELAY` and is then wiped."""

    def __init__(self, title: str, unit: str, total: int | None) -> None:
        self._options = {"desc": title, "unit": f" {unit}", "total": total}
        self._due = time.monotonic() + DELAY if _on_a_terminal() else None
        self._done = 0
        self._bar: Any = None

    def advance(self, count: int = 1) -> None:
        """Count some more work as done."""
        self._done += count
        if self._bar is not None:
            self._bar.update(count)
        elif self._due is not None and time.monotonic() >= self._due:
            from tqdm import tqdm

            self._bar = tqdm(initial=self._done, leave=False, **self._options)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _on_a_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is none, or it is closed
        return False


_OPEN: ContextVar[dict[str, Progress]] = ContextVar("progress")


@contextmanager
def progress(title: str, unit: str, total: int | None = None) -> Iterator[Progress]:
    """Count work within a block. Inside another block that counts this `unit`, add to its count."""
    outer = _OPEN.get({})
    if unit in outer:
        yield outer[unit]
        return
    counter = Progress(title, unit, total)
    token = _OPEN.set(outer | {unit: counter})
    try:
        yield counter
    finally:
        _OPEN.reset(token)
        counter.close()

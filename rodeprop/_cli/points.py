"""What the two fitting commands share: the rows that they can use, and how a fit is printed."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from rodeprop._errors import InputError, collected_warnings, warn
from rodeprop._files.read.rows import counted
from rodeprop._files.table import Table

Fit = TypeVar("Fit")


def complete_rows(table: Table, columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Leave out, with a warning, the rows that have a gap in any of these columns."""
    gaps = np.isnan(list(columns.values())).any(axis=0)
    for name, column in columns.items():
        if np.isnan(column).all():
            raise InputError(f"the column for {name} is empty; fill it in, or choose another")
    if gaps.any():
        warn(
            f"{counted(int(gaps.sum()), 'row')} of {len(table):,} had an empty cell and had to be "
            f"left out, from line {table.lines[gaps.argmax()]}."
        )
    return {name: column[~gaps] for name, column in columns.items()}


def fitted(fitter: Callable[[], Fit]) -> tuple[Fit, str]:
    """Return a fit, and its summary without the notes that go to standard error as warnings."""
    with collected_warnings() as caught:
        fit = fitter()
    warned = list(map(str, caught))
    for message in warned:
        warn(message)
    return fit, "\n".join(line for line in str(fit).splitlines() if line not in warned)

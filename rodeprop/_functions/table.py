"""A column of a table, as a function of the row's number. Joint samples are made of these."""

from collections.abc import Callable

import numpy as np

from rodeprop._functions.function import EVERYWHERE, Primitive, Range, Singularity
from rodeprop._functions.shapes import ONLY_SINGULARITIES
from rodeprop._namespaces import Namespace, Number


def look_up(column: np.ndarray) -> Primitive:
    """Return the step function that has each of these values at its own whole number."""

    def value(m: Namespace, row: Number) -> Number:
        return column[
            np.nan_to_num(np.asarray(row, float)).round().clip(0, len(column) - 1).astype(int)
        ]

    def whole_range(m: Namespace, f: Callable[[Number], Number], rows: Range) -> Range:
        return column.min(), column.max()

    return Primitive(
        name="_look_up",
        summary="A column of a table.",
        value=value,
        derivative=lambda m, row, order: row * np.nan,
        range=whole_range,
        width=ONLY_SINGULARITIES,
        singularities=(Singularity("jump", 0.5, period=1.0),),
        domain=EVERYWHERE,
        made_by=(look_up, column),
    )

"""Pair things by their pandas labels, without importing pandas.

An array expression keeps the labels of the Series or DataFrames that it was made from. Axes meet
from the last one back, as in broadcasting. An axis without labels pairs by position.
"""

import sys
from collections.abc import Iterable, Mapping
from itertools import chain
from types import FrameType
from typing import Any, TypeAlias

import numpy as np

from rodeprop._errors import InputError

Labels: TypeAlias = tuple[Any, ...]
"""A `pandas.Index` or None for each axis; empty if no axis has labels."""

ABOVE_PANDAS = 5000  # a DataFrame's priority is 4000
_PLAIN = frozenset({float, int, bool, np.float64, np.int64})
_BY_POSITION = "to pair them by position, give plain arrays, as from .to_numpy()"


def is_pandas(value: Any) -> bool:
    """Whether `value` is a Series or a DataFrame."""
    pd = sys.modules.get("pandas")
    return pd is not None and isinstance(value, (pd.Series, pd.DataFrame))


def is_plain(value: Any) -> bool:
    """Quickly tell the usual numbers, and lists or rows of them, which need no closer look."""
    if type(value) not in (list, tuple):
        return type(value) in _PLAIN
    kinds = set(map(type, value))
    return (set(map(type, chain(*value))) if kinds <= {list, tuple} else kinds) <= _PLAIN


def tidy(labels: Iterable[Any]) -> Labels:
    """Return these axes' labels, or nothing if none has any."""
    labels = tuple(labels)
    return labels if any(axis is not None for axis in labels) else ()


def labels_of(value: Any) -> Labels:
    """Return the labels of a Series, a DataFrame, an expression, or a list of such rows."""
    if "pandas" not in sys.modules or is_plain(value):
        return ()
    if is_pandas(value):
        return tuple(value.axes)
    if isinstance(value, list | tuple):
        return tidy((None, *common_labels(value)))
    return value._labels if hasattr(type(value), "_labels") else ()


def common_labels(values: Iterable[Any]) -> Labels:
    """Return, for each axis, the labels of the first value that has any and is not broadcast."""
    common: list[Any] = []
    for labels in map(labels_of, values):
        common[:0] = [None] * (len(labels) - len(common))
        for axis in range(-len(labels), 0):
            own, known = labels[axis], common[axis]
            if own is not None and (known is None or len(known) == 1 < len(own)):
                common[axis] = own
    return tuple(common)


def is_numbering(index: Any) -> bool:
    """Whether these labels only count the rows from 0."""
    return bool(index.equals(sys.modules["pandas"].RangeIndex(len(index))))


def places(own: Any, wanted: Any) -> np.ndarray | None:
    """Return where each wanted label is among `own`, if they are the same labels, each once."""
    if len(own) != len(wanted) or own.nlevels != wanted.nlevels:
        return None
    own = _with_levels_of(own, wanted)
    if not (own.is_unique and wanted.is_unique):
        return None
    # As objects, since pandas would also find a point in an interval, or a text among dates.
    own, wanted = (index.to_flat_index().astype(object) for index in (own, wanted))
    found: np.ndarray = own.get_indexer(wanted)
    return found if (found >= 0).all() else None


def is_reordering(own: Any, other: Any) -> bool:
    """Whether two axes of one length have the same labels, repeated or not, in different orders."""
    if _agree(own, other) or (order := places(own.unique(), other.unique())) is None:
        return False
    ours, theirs = (index.factorize(use_na_sentinel=False)[0] for index in (own, other))
    return bool((ours != order[theirs]).any())


def _with_levels_of(own: Any, wanted: Any) -> Any:
    swapped = own.names != wanted.names and set(own.names) == set(wanted.names)
    distinct = len(set(own.names)) == own.nlevels == wanted.nlevels
    return own.reorder_levels(wanted.names) if swapped and distinct else own


def _agree(own: Any, wanted: Any) -> bool:
    """Whether two axes pair as they stand. One of length 1 is broadcast, and pairs with nothing."""
    if own is None or wanted is None or (len(own) == 1) != (len(wanted) == 1):
        return True
    return bool(_with_levels_of(own, wanted).equals(wanted))


def _mismatch(own: Any, wanted: Any, what: str) -> InputError:
    first, second = (index.to_flat_index().tolist() for index in (own, wanted))
    shared = set(first) & set(second)
    if strays := [label for label in first + second if label not in shared and label == label]:
        cause, cure = f"only one has {strays[0]!r}", "Select the same labels in each, as with .loc"
    else:
        cause, cure = "some are repeated", "Make the labels unique"
    return InputError(
        f"the labels of {what} cannot be matched: {cause}. {cure}; or, {_BY_POSITION}"
    )


def arranged(value: Any, wanted: Labels, what: str) -> Any:
    """Return `value` in the order of the wanted labels. `what` names both, for the error."""
    if not (wanted and (labels := labels_of(value))):
        return value
    if isinstance(value, list | tuple):
        return [arranged(item, wanted, what) for item in value]
    for back in range(1, min(len(labels), len(wanted)) + 1):
        own, axis = labels[-back], len(labels) - back
        if _agree(own, wanted[-back]):
            continue
        if (order := places(own, wanted[-back])) is None:
            raise _mismatch(own, wanted[-back], what)
        labels = (*labels[:axis], wanted[-back], *labels[axis + 1 :])
        if is_pandas(value):
            value = value.take(order, axis=axis).set_axis(wanted[-back], axis=axis)
        else:
            value = value[(slice(None),) * axis + (order,)]._with_labels(labels)
    return value


def paired(values: Mapping[Any, Any]) -> list[Any]:
    """Return the values in the order of the first that has labels. Their keys name them."""
    labelled = {name: value for name, value in values.items() if labels_of(value)}
    wanted, first = common_labels(labelled.values()), next(iter(labelled), None)
    return [arranged(value, wanted, f"{first} and {name}") for name, value in values.items()]


def paired_items(items: Iterable[Any]) -> list[Any]:
    """Return the rows of a list in the order of the first that has labels."""
    items = list(items)
    wanted = common_labels(items)
    return [arranged(item, wanted, "two of the arrays") for item in items] if wanted else items


def paired_covariance(means: Any, covariance: Any) -> Any:
    """Return a covariance whose rows and columns are in the order of the means."""
    if len(labels := labels_of(covariance)) != 2:
        return covariance
    rows, columns = labels
    square = is_pandas(covariance) and len(rows) == len(columns)
    if square and places(rows, columns) is None:
        # A matrix that was given names along one side only has the same order along the other.
        if is_numbering(rows):
            covariance, rows = covariance.set_axis(columns, axis=0), columns
        elif is_numbering(columns):
            covariance = covariance.set_axis(rows, axis=1)
    wanted = (labels_of(means) or (rows,))[-1]
    return arranged(covariance, (wanted, wanted), "the means and the covariance's two sides")


def priority_over_pandas(labels: Labels, asker: FrameType) -> int | None:
    """Take ``column * expression`` over from pandas, if it would pair their rows wrongly.

    Likewise if the column is complex, since no column can hold the result.

    A constant priority will not do: pandas then fails on ``column *= expression``. It does not
    say which column asks, so that is read from the frame of its operator.
    """
    column = asker.f_locals.get("self")
    if column is not None and is_pandas(column) and np.iscomplexobj(column):
        return ABOVE_PANDAS
    if not labels:
        return None
    if column is not None and all(map(_agree, labels[::-1], labels_of(column)[::-1])):
        return None
    if asker.f_back and asker.f_back.f_code.co_name == "_inplace_method":
        raise InputError(
            "the labels of the column and the expression differ, and pandas cannot pair them in "
            "place; write column = column * x for column *= x"
        )
    return ABOVE_PANDAS

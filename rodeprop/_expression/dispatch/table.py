"""What stands in for each of NumPy's functions."""

from collections.abc import Callable
from typing import Any, TypeVar

Entry = TypeVar("Entry", bound=Callable[..., Any])

TABLE: dict[Any, Callable[..., Any]] = {}
"""The keys are functions, ufuncs, and methods of ufuncs such as ``np.add.reduce``."""


def implements(*functions: Any) -> Callable[[Entry], Entry]:
    """List a function as what these functions of NumPy's do to expressions.

    It gets the arguments as the user gave them. For a ufunc those are the operands alone, as its
    options have been checked.
    """

    def listed(ours: Entry) -> Entry:
        TABLE.update(dict.fromkeys(functions, ours))
        return ours

    return listed

"""Expression graphs: inputs, nodes, the one traversal, and formulas as text."""

from typing import Any

from rodeprop._expression.node import OPERATIONS


def _load_operation(name: str) -> Any:
    from rodeprop._expression.operations import BY_NAME  # a first result needs none of them

    if name not in BY_NAME:
        raise AttributeError(name)
    vars(OPERATIONS).update(BY_NAME)
    return BY_NAME[name]


vars(OPERATIONS)["__getattr__"] = _load_operation

"""Expression graphs: inputs, nodes, the one traversal, and formulas as text."""

from rodeprop._expression.arrays import index, matmul, mean, stack, total
from rodeprop._expression.dispatch import call_function, call_ufunc
from rodeprop._expression.identity import fingerprint, flatten, same, unflatten
from rodeprop._expression.node import OPERATIONS
from rodeprop._expression.printing import representation, text
from rodeprop._expression.typesetting import latex

vars(OPERATIONS).update(
    (operation.__name__, operation)
    for operation in (
        *(index, matmul, mean, stack, total, call_function, call_ufunc),
        *(fingerprint, flatten, same, unflatten, representation, text, latex),
    )
)

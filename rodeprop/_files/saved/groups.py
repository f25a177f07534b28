"""The groups of a saved file: inputs that were made together, and their correlation matrix.

The matrix is saved whole, though a file may hold only some of its inputs. Another file may hold
the others, and the correlation between the two is then in both.
"""

from collections.abc import Iterable

import numpy as np

from rodeprop._errors import InputError
from rodeprop._expression.distributions.samples import SAMPLES, joint_of
from rodeprop._expression.inputs import Input, Joint
from rodeprop._expression.joint import correlated, correlation_of, joint_inputs
from rodeprop._expression.node import Expr
from rodeprop._files.saved.fields import (
    Entry,
    read_array,
    read_field,
    read_id,
    written_array,
    written_id,
)

_ROUNDING = 1e-10  # how far two machines may differ on the correlation of the same long columns


def membership(node: Input, groups: Entry) -> Entry:
    """Write an input's place in its group, if it has one, and add that to the `groups`."""
    if not node._detail:
        return {}
    joint, row = node._detail
    if (key := written_id(joint.key)) not in groups:
        groups[key] = written_array(joint.correlation)
    return {"group": key, "row": row}


def read_group(key: str, written: object) -> Joint:
    """Read a group's identity and its matrix."""
    matrix = read_array({"correlation": written}, "correlation")
    if matrix.ndim != 2 or not (np.diag(matrix) == 1).all():
        raise InputError("a correlation must be a matrix with 1 on its diagonal")
    joint, _ = correlated(np.zeros(min(matrix.shape)), matrix)[0]._detail
    return Joint(read_id(key), joint.correlation)


def join(node: Input, entry: Entry, groups: dict[str, Joint]) -> None:
    """Put an input that was just read into its group, if it has one."""
    if "group" not in entry:
        return
    joint, row = groups.get(read_field(entry, "group", str)), read_field(entry, "row", int)
    if joint is None or not 0 <= row < len(joint.correlation):
        raise InputError("its group, or its row in that group, does not exist")
    gaussian = node._distribution.gaussian and node._mean is not None
    if node._shape or not (gaussian or node._distribution is SAMPLES):
        raise InputError("only scalar Gaussian inputs, or samples, can be correlated")
    node._detail = (joint, row)


def check_samples(nodes: Iterable[Expr]) -> None:
    """Refuse joint samples that do not make rows, or whose matrix is not that of their values."""
    for members in joint_inputs(nodes):
        columns = [x._parameters["values"] for x in members if x._distribution is SAMPLES]
        if not columns:
            continue
        if len(columns) < len(members):
            raise InputError("one group holds both samples and Gaussian inputs")
        if len(lengths := {len(column.values) for column in columns}) > 1:
            raise InputError(
                f"joint samples need columns of one length, not {min(lengths)} and {max(lengths)}"
            )
        if abs(joint_of(columns, None).correlation - correlation_of(members)).max() > _ROUNDING:
            raise InputError("the correlation of some joint samples is not that of their values")

"""The moments of many linear results that share their steps, in one pass, as of a recursive filter.

Each step that is still needed has a row of loadings on independent variables. Whenever the columns
run out, a QR factorisation turns them into as few as there are rows, as a square-root Kalman filter
does. The cost is linear in the steps while few are needed at once.
"""

import numpy as np

from rodeprop._compiler.joint_samples import by_covariance
from rodeprop._program.floats import EPSILON, SMALLEST_VARIANCE
from rodeprop._program.gradient import values_at_means
from rodeprop._program.steps import Leaf, Program, Sum

_SPARE = 64  # columns, beyond twice the rows
_MOST_ROWS = 4_000  # whose factorisation takes some seconds
_DOUBT = 1e-9  # of a deviation: a result that may have more rounding is left to the methods


def linear_moments(program: Program) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the results' means and variances, with NaN where terms cancel; None if not linear."""
    program = by_covariance(program)
    if not all(isinstance(step, Leaf | Sum) for step in program.steps):
        return None
    if (stds := _deviations(program)) is None:
        return None
    means = np.array(values_at_means(program))
    largest = (abs(means) + stds).tolist()  # on the way to each step, which sets its rounding
    for i, step in enumerate(program.steps):
        if isinstance(step, Sum) and step.args:
            pairs = zip(step.weights, step.args, strict=True)
            largest[i] = max(largest[i], *(abs(weight) * largest[arg] for weight, arg in pairs))
    outputs = list(program.outputs)
    means, stds = means[outputs], stds[outputs]
    sound = (EPSILON * np.take(largest, outputs) <= _DOUBT * stds) & (stds**2 > SMALLEST_VARIANCE)
    return np.where(sound, means, np.nan), stds**2


def _deviations(program: Program) -> np.ndarray | None:
    uses, stds = program.uses(), np.zeros(len(program.steps))
    for output in program.outputs:
        uses[output] -= 1
    rows: dict[int, np.ndarray] = {}
    width, filled = _SPARE, 0
    for i, step in enumerate(program.steps):
        if isinstance(step, Leaf) and filled == width:
            if (filled := len(rows)) > _MOST_ROWS:
                return None
            turned = np.zeros((filled, 2 * filled + _SPARE))
            if rows:
                factor = np.transpose(np.linalg.qr(np.array(list(rows.values())).T, mode="r"))
                turned[:, : factor.shape[1]] = factor
            rows, width = dict(zip(rows, turned, strict=True)), turned.shape[1]
        row = np.zeros(width)
        if isinstance(step, Leaf):
            row[filled], filled = step.variance**0.5, filled + 1
        elif isinstance(step, Sum):
            for weight, arg in zip(step.weights, step.args, strict=True):
                uses[arg] -= 1
                row += weight * (rows[arg] if uses[arg] else rows.pop(arg))
        stds[i] = (row @ row) ** 0.5
        if uses[i]:
            rows[i] = row
    return stds

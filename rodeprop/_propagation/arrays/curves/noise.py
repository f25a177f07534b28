"""The noise that is added to each channel of a curve, once it is summed."""

import math
from collections.abc import Sequence

import numpy as np

from rodeprop._expression.arrays import concatenate, take_from
from rodeprop._expression.distributions.gaussian import NORMAL
from rodeprop._expression.inputs import Input, Joint, new_key
from rodeprop._expression.node import Expr
from rodeprop._expression.walk import fold, inputs_of, walk
from rodeprop._program.nominal import nominal
from rodeprop._program.notes import named
from rodeprop._propagation.arrays.curves.recognition import MOST_PARAMETERS
from rodeprop._propagation.arrays.hoisting import rebuilt
from rodeprop._propagation.arrays.isolation import degree_in
from rodeprop._propagation.arrays.jacobian import jacobian


def with_noise_summed(roots: Sequence[Expr]) -> list[Expr]:
    """Replace a few sums of Gaussian noise by jointly normal inputs, if nothing else uses it."""
    sums = [node for node in walk(*roots) if node._op == "sum" and _is_gaussian_noise(node)]
    if not 0 < sum(node.size for node in sums) <= MOST_PARAMETERS:
        return list(roots)
    joined = concatenate(sums, axis=None)
    slopes = jacobian(joined)[0]
    loadings = np.array([slopes.rmatvec(row) for row in np.eye(joined.size)])
    stds = np.linalg.norm(loadings, axis=1)
    loadings /= np.where(stds > 0, stds, 1)[:, None]
    correlation = (loadings @ loadings.T).clip(-1, 1)
    np.fill_diagonal(correlation, 1.0)
    joint, moments = (
        Joint(new_key(), correlation),
        enumerate(zip(nominal(joined), stds, strict=True)),
    )
    made: dict[int, Expr] = {}
    for node in sums:
        members = [
            Input(
                NORMAL, float(mean), float(std), math.inf, named(node), new_key(), (), (joint, row)
            )
            for _, (row, (mean, std)) in zip(range(node.size), moments, strict=False)
        ]
        places = np.arange(node.size).reshape(node._shape)
        made[id(node)] = take_from(members, places) if node._shape else members[0]
    changed = fold(
        roots, lambda node, args: made[id(node)] if id(node) in made else rebuilt(node, args)
    )
    noise = {x._key for x in inputs_of(joined)}
    return list(roots) if any(x._key in noise for x in inputs_of(*changed)) else changed


def _is_gaussian_noise(total: Expr) -> bool:
    inputs = [x for x in walk(total) if isinstance(x, Input)]
    return degree_in(total, set(map(id, inputs))) == 1 and all(
        x.size > MOST_PARAMETERS and x._distribution.gaussian and x._dof == math.inf for x in inputs
    )

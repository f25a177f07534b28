"""Sums whose terms are nonlinear in an input or two that they all share, such as an offset.

With those inputs *fixed* the terms are independent. So each node of a Gauss rule for them is a row
of the series, and the law of total variance puts the rows together.
"""

import math
from collections.abc import Hashable, Mapping
from contextlib import suppress
from functools import reduce

import numpy as np

from rodeprop._expression.node import Expr
from rodeprop._expression.walk import inputs_of, walk
from rodeprop._methods.integrate.smooth import past_reach
from rodeprop._namespaces import Number
from rodeprop._program.floats import std_error
from rodeprop._propagation.arrays.moment_series.expansion import Expansion, Moments, TooLargeError
from rodeprop._propagation.arrays.moment_series.separation import Separator
from rodeprop._propagation.arrays.moment_series.terms import least_order
from rodeprop._singularities import margins
from rodeprop._singularities.axes import gauss

_MOST_FIXED = 2
_MOST_TERMS = 60_000  # over the nodes of one rule: about a second
_MORE_NODES = (-2, 1, 4, 9)  # than the least, on each axis; nearer orders can agree by chance
_FOR_ROWS = 0.25  # of the tolerance


def shared_scalars(expr: Expr) -> frozenset[Hashable]:
    """Return the keys of the scalars within sums, if they are few and independent of all else."""
    inputs = inputs_of(*(node for node in walk(expr) if node._op == "sum"))
    scalars = [x for x in inputs if not x._shape and np.any(x._scale)]
    fit = len(scalars) <= _MOST_FIXED and not any(x._detail for x in scalars)
    return frozenset(x._key for x in scalars if fit)


def by_fixing(separator: Separator, tolerance: float) -> Moments:
    """Return the moments of every element, with an infinite error where there are none."""
    elements = range(separator.root.size)
    return Moments(*np.hstack([_of_one_element(separator, i, tolerance) for i in elements]))


def _of_one_element(separator: Separator, element: int, tolerance: float) -> Moments:
    def at(offsets: Mapping[Hashable, np.ndarray]) -> Expansion:
        grid = [x.ravel() for x in np.meshgrid(*offsets.values(), indexing="ij")]
        rows = math.prod(map(len, offsets.values()))
        if rows * length > _MOST_TERMS:
            raise TooLargeError
        fixed = dict(zip(offsets, grid, strict=True))
        return Expansion(separator(np.full(rows, element)), rows, thorough=True, fixed=fixed)

    best, before, length = Moments.unknown(1), None, 1
    groups = at(dict.fromkeys(separator.fixed, np.zeros(1))).groups
    axes = {key: axis for group in groups for key, axis in group.fixed_axes.items()}
    roughness = {key: max(x.fixed_roughness.get(key, 0) for x in groups) for key in axes}
    if not all(group.smooth.all() for group in groups):
        return best

    def rules(at_least: Number, more: int) -> dict[Hashable, tuple[np.ndarray, np.ndarray]]:
        orders = {key: least_order(np.maximum(x, at_least)) for key, x in roughness.items()}
        return {key: gauss(axis, orders[key] + more) for key, axis in axes.items()}

    length = max(group.length for group in groups)
    with suppress(TooLargeError):
        across = {key: np.r_[axes[key].ends(), nodes] for key, (nodes, _) in rules(0, 0).items()}
        if not (cleared := at(across).in_a_box_about_all_rows()).holds.all():
            return best
        beyond = past_reach(len(axes), cleared.span.max())
        for more in _MORE_NODES:
            nodes, shares = zip(*rules(cleared.roughness, more).values(), strict=True)
            rows = at(dict(zip(axes, nodes, strict=True))).moments(_FOR_ROWS * tolerance)
            found = _mixed(rows, reduce(np.multiply.outer, shares).ravel(), beyond)
            if before is not None:
                found.error[:] += margins.SETTLING * found.change_from(before)
                if not found.error < best.error:
                    break
                best = found
            if best.meet(tolerance) or not np.isfinite(found.error):
                break
            before = found
    return best


def _mixed(rows: Moments, weights: np.ndarray, beyond: float) -> Moments:
    """Return the moments of a mixture, whose deviation is a norm of the rows' means and theirs."""
    weights = weights[None] / weights.sum()
    mean = rows.mean[0] + weights @ (rows.mean - rows.mean[0])
    variance = weights @ (rows.variance + (rows.mean - mean) ** 2)
    error, rounding = (np.sqrt(2 * weights @ x**2) for x in (rows.error, rows.rounding))
    return Moments(mean, variance, error + std_error(beyond, variance), rounding)

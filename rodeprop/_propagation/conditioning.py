"""What the rounding of a nearly singular covariance matrix does to a result.

A stored correlation is good to a few epsilons. So a result in which the parts cᵢ·σᵢ of
correlated inputs cancel has a variance that is good to a few ε·(Σ|cᵢ·σᵢ|)², however it is computed.
A polynomial fitted far from x = 0 is the usual case.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

import numpy as np

from rodeprop._compiler.cholesky import NEARLY_SINGULAR, cholesky, pivots
from rodeprop._expression.distributions.gaussian import NORMAL
from rodeprop._expression.inputs import Input
from rodeprop._expression.joint import correlation_of, joint_inputs
from rodeprop._expression.node import Expr
from rodeprop._expression.walk import substitute
from rodeprop._methods.estimate import APPROXIMATE, NUMERICAL, Estimate
from rodeprop._namespaces import Number
from rodeprop._program.floats import EPSILON
from rodeprop._program.notes import Note

_CURE = (
    "If the matrix is from a fit, centre x: fit to x - x.mean(), and evaluate the fit in that too."
)
LOST = (
    "The variance is lost in the rounding of a nearly singular covariance matrix, which leaves the "
    "standard deviation in doubt by up to {1:.1g}. " + _CURE
)
BLURRED = "The error allows for the rounding of a nearly singular covariance matrix. " + _CURE

_ROUNDING = 64 * EPSILON  # of a correlation, after a fit's sums over some thousands of points
_HARMLESS, _RUINOUS = 1e-8, 0.05  # of the deviation: the default tolerance, and its first digit
_ON_THE_CONSTRAINT = 1e-14  # of the means, which miss a constraint by this through rounding alone
# In deviations. The means of a line whose covariance has rounded to singular miss the constraint
# by (ȳ over its deviation)·(the spread of x over x̄), of which the second is under 1e-7.
_NEARLY = 1e-3
_UNLIKE = 100.0  # a line's two deviations differ by the factor x̄

FirstOrder: TypeAlias = Callable[[list[Expr]], Number]
"""Returns the first-order variances of some graphs' elements, flat, with NaN for those without."""


def allow_for_correlations(
    found: Estimate, graphs: list[Expr], nodes: Iterable[Expr], first_order: FirstOrder
) -> None:
    """Weaken the estimate for some graphs, whose inputs are among `nodes`, as far as need be."""
    doubts = []
    for members in joint_inputs(nodes):
        correlation = correlation_of(members)
        if not members[0]._distribution.gaussian or _is_diagonally_dominant(correlation):
            continue
        factor = cholesky(correlation)
        suspect = pivots(factor).prod(axis=-1) < NEARLY_SINGULAR
        if suspect.any() and (suspect := suspect & ~_singular_on_purpose(members, factor)).any():
            unmet = np.abs(correlation - np.einsum("ik...,jk...->ij...", factor, factor))
            rounding = suspect * (_ROUNDING + unmet.max(axis=(0, 1)))
            # The slopes are also taken off the means, where they may happen to vanish.
            at_means, beside = (first_order(_apart(graphs, members, factor, z)) for z in (0, 1))
            doubts.append(rounding * len(members) * np.nan_to_num(np.fmax(at_means, beside)))
    if doubts:
        with np.errstate(all="ignore"):
            _weaken(found, sum(doubts))


def _weaken(found: Estimate, doubt: Number) -> None:
    """Allow for a variance that may be out by `doubt`."""
    std = np.sqrt(found.variance)
    error = doubt / np.fmax(std + np.sqrt(np.fmax(found.variance - doubt, 0)), np.sqrt(doubt))
    error = np.where(error > _HARMLESS * std, error, 0.0)
    if not error.any():
        return
    lost = np.flatnonzero(error > _RUINOUS * std)
    note = Note(BLURRED)
    if len(lost):
        first = int(lost[0]) if error.size > 1 else None
        note = Note(LOST, None, (error.flat[lost[0]],), True, first, len(lost))
    found.notes = [note, *(r for r in found.notes if r.template != note.template)]
    found.status = max(found.status, APPROXIMATE if len(lost) else NUMERICAL)
    found.error = found.error + np.where(error > _RUINOUS * std, math.inf, error)[()]


def _is_diagonally_dominant(correlation: np.ndarray) -> bool:
    """Whether Gershgorin's circles keep the eigenvalues off 0, which is quick to see."""
    return bool(np.abs(correlation).sum(axis=0).max() < 2 - NEARLY_SINGULAR)


def _singular_on_purpose(members: Sequence[Input], factor: np.ndarray) -> Number:
    """Tell an exact constraint, such as b = 2a, from a fit that rounding has made singular.

    Each pivot of a constraint is plainly 0 or plainly not. So is each of a ruined line's, but its
    means nearly meet the constraint. Those of a real one meet it to rounding, or miss it plainly.
    A line through centred y meets it too, so two inputs that look like a slope and an intercept
    are never trusted: they are opposed, and of very unlike sizes.
    """
    sizes = pivots(factor)
    plain = np.array(((sizes == 0) | (sizes > NEARLY_SINGULAR)).all(-1) & (sizes == 0).any(-1))
    if not plain.any():
        return plain
    means, stds = (
        np.stack([np.broadcast_to(getattr(x, name), plain.shape) for x in members], -1)[plain]
        for name in ("_mean", "_scale")
    )
    loadings = np.moveaxis(factor, (0, 1), (-2, -1))[plain]
    scores = np.nan_to_num(means / np.where(stds > 0, stds, np.inf))[..., None]
    # With 1 for each pivot that is 0, that variable's solution is how far the others miss it.
    bound = sizes[plain] == 0
    solved = np.linalg.solve(loadings + bound[:, None] * np.eye(len(members)), scores)
    missed = np.abs(solved[..., 0] * bound).max(axis=1) / 2  # for each side of the constraint
    least_pivot = np.where(sizes > 0, sizes, 1).min(axis=-1)[plain]
    rounding = _ON_THE_CONSTRAINT * np.abs(scores).max(axis=(1, 2)) / least_pivot
    like_a_line = (stds.max(-1) > _UNLIKE * stds.min(-1)) & (loadings.min(axis=(1, 2)) < 0)
    like_a_line &= len(members) == 2
    plain[plain.copy()] = ((missed <= rounding) | (missed > _NEARLY)) & ~like_a_line
    return plain


def _apart(
    graphs: list[Expr], members: Sequence[Input], factor: np.ndarray, z: float
) -> list[Expr]:
    """Make the members independent and all other inputs exact, `z` deviations off their means."""
    offsets = {x._key: z * row.sum(axis=0) for x, row in zip(members, factor, strict=True)}

    def changed(x: Expr) -> Expr:
        if not isinstance(x, Input):
            return x
        mean = x._mean + offsets.get(x._key, z) * x._scale
        scale = x._scale if x._key in offsets else 0.0
        mean = mean if np.ndim(mean) else float(mean)
        return Input(NORMAL, mean, scale, math.inf, x._name, x._key, x._shape)

    return substitute(graphs, changed)

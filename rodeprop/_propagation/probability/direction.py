"""The direction for the lines: across the limits, where those are likeliest to be met."""

from typing import NamedTuple

import numpy as np

from rodeprop._namespaces import Number
from rodeprop._program.evaluate import run, values_at
from rodeprop._program.gradient import adjoints
from rodeprop._program.rounding import Rounding
from rodeprop._program.steps import Leaf, pruned
from rodeprop._propagation.probability.scores import BULK, Scored

_STARTS, _TURNS = 12, 8
_LONGEST_STEP = 4.0
_PAST_THE_LIMIT = 3.0  # scores; a tail that is so much longer holds 1e-9 as much, from `BULK` on


class Aim(NamedTuple):
    """For each element: a unit vector, how far to go along it, and the error from rounding."""

    direction: np.ndarray
    reach: np.ndarray
    blur: np.ndarray


def aim(scored: Scored, elements: np.ndarray) -> Aim:
    """Average the limits' normals, at the design points that are found from several starts."""
    starts = np.random.default_rng(0).standard_normal((scored.count, _STARTS, 1))
    starts = np.repeat(starts, len(elements), axis=2)
    total = np.zeros((scored.count, len(elements)))
    nearest, blur = np.full(len(elements), np.inf), np.zeros(len(elements))
    for lead in scored.leads:
        normals, distances, noise = _design_points(scored, elements, lead, starts)
        nearest = np.fmin(nearest, distances.min(axis=0))
        blur += np.nan_to_num(np.median(noise * np.exp(-(distances**2) / 2), axis=0))
        # A limit far out counts for little, unless all are as far.
        weights = 1 / (1 + (np.fmin(distances, scored.farthest) / BULK) ** 8)
        for normal in np.moveaxis(normals * weights, 1, 0):
            total += np.where((normal * total).sum(axis=0) < 0, -normal, normal)
    movable = np.logical_not(scored.discrete) | all(scored.discrete)
    total = np.where(total.any(axis=0), total, abs(starts[:, 0])) * movable[:, None]
    total[0, ~total.any(axis=0)] = 1.0
    reach = np.clip(nearest + _PAST_THE_LIMIT, BULK + 1, scored.farthest)
    return Aim(total / np.linalg.norm(total, axis=0), reach, blur)


def _design_points(
    scored: Scored, elements: np.ndarray, lead: int, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Seek the likeliest points at which a lead is 0, by Hasofer and Lind's iteration.

    Return the unit normals there, the distances, and how far rounding may move the limit.
    """
    program = scored.part(elements)
    below = pruned(program.steps, [lead], program.size)
    axes = {id(program.steps[i]): k for k, i in enumerate(scored.leaves)}
    own = {i: axes[id(step)] for i, step in enumerate(below.steps) if isinstance(step, Leaf)}

    def offsets(at: np.ndarray) -> dict[int, Number]:
        return {i: scored.offset(k, at[k]) for i, k in own.items()}

    spacing = np.where(scored.discrete, 1.0, 1e-3)[:, None, None]
    normals, length = np.zeros(points.shape), np.full(points.shape[1:], np.nan)
    for turn in range(_TURNS):
        slopes = adjoints(below, values := values_at(below, offsets(points)))
        ahead, behind = offsets(points + spacing), offsets(points - spacing)
        gradient = np.zeros(points.shape)
        for (i, k), leaf in zip(own.items(), below.leaves, strict=True):
            gradient[k] = slopes[i] * leaf.scale * (ahead[i] - behind[i])
        gradient /= 2 * spacing
        size = np.hypot.reduce(gradient, axis=0, initial=0)
        found = (size > 0) & np.isfinite(size + values[-1])
        normals, length = np.where(found, gradient / size, normals), np.where(found, size, length)
        step = normals * ((normals * points).sum(axis=0) - values[-1] / length) - points
        step /= np.maximum(np.linalg.norm(step, axis=0) / _LONGEST_STEP, 1 + turn % 2)
        points = np.where(found, points + step, points).clip(-scored.farthest, scored.farthest)
    noise = run(below, Rounding(offsets(points).__getitem__))[-1][1]
    distances = np.linalg.norm(points, axis=0)
    distances = np.fmin(distances + abs(values_at(below, offsets(points))[-1]) / length, np.inf)
    return normals, distances, noise / length

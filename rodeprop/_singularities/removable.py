"""Removable singularities: a 0/0 across which the formula is as smooth as anywhere else."""

from collections.abc import Collection, Iterable, Mapping
from functools import cache

import numpy as np

from rodeprop._functions.function import Range
from rodeprop._namespaces import Number
from rodeprop._program import rounding
from rodeprop._program.evaluate import values_at
from rodeprop._program.ranges import Enclosure, enclose
from rodeprop._program.steps import Apply, Program

_STENCIL = np.array([-1.0, 1, -2, 2, -3, 3, -4, 4])
_PROBES = 0.5 * (-0.1) ** np.arange(9)
_FINE = 0.004  # the stencil's least spacing, in standard deviations
_SPACINGS = _FINE * 7.0 ** np.arange(8)
_MOST_BRIDGED = 4000  # points at a time, the noisiest
_SMOOTH = 1e-9  # of the result's spread: how well a polynomial must fit
_SAMPLES = 24  # in a box, to find a step's range


@cache
def _lagrange(count: int, at: float) -> np.ndarray:
    """Return the weights that interpolate the first `count` points of the stencil."""
    nodes = _STENCIL[:count]
    factors = (at - nodes) / (nodes[:, None] - nodes + np.eye(count))
    return np.asarray(np.where(np.eye(count, dtype=bool), 1.0, factors).prod(axis=1))


@cache
def _direction(count: int) -> np.ndarray:
    """Return a direction among so many axes that no symmetry favours."""
    direction = np.random.default_rng(2).uniform(0.3, 1, count)
    return np.asarray(direction * np.resize([1, -1, -1, 1], count) / np.linalg.norm(direction))


def _along_a_line(offsets: Mapping[int, Number], distances: np.ndarray) -> dict[int, Number]:
    """Return the offsets at some distances from each point."""
    pairs = zip(offsets.items(), _direction(len(offsets)), strict=True)
    return {i: z + step * distances[:, None] for (i, z), step in pairs}


def _downstream(program: Program, positions: Iterable[int]) -> set[int]:
    """Return some steps, and all that depend on them."""
    found = set(positions)
    for i, step in enumerate(program.steps):
        if found.intersection(step.args):
            found.add(i)
    return found


def is_removable(
    program: Program, positions: Iterable[int], offsets: Mapping[int, Number], spread: Number
) -> np.ndarray:
    """Mark the zeros of a divisor, in the quotients at `positions`, that the result does not feel.

    A polynomial is fitted on both sides, and tried over nine decades towards the zero, from each
    side in turn. A pole, a jump, a kink or a narrow feature all leave it by more than rounding.
    """
    beside = values_at(program, _along_a_line(offsets, _FINE * _STENCIL))
    values, noise = rounding.with_noise(
        program, _along_a_line(offsets, _FINE * _PROBES).__getitem__
    )
    weights = np.array([_lagrange(len(_STENCIL), at) for at in _PROBES])
    misfit = abs(values[-1] - np.einsum("ij,j...->i...", weights, beside[-1]))
    # The first probe is half as far from the zero as the stencil, which so has half its noise.
    allowed = _SMOOTH * spread + 4 * noise + 2 * noise[0]
    smooth = ~(misfit > allowed).any(axis=0) & np.isfinite(misfit[0])
    smooth &= noise[0] < spread  # or a pole could hide in the rounding
    # exp(−1/x²) passes that test, yet no polynomial follows it far: its argument has a pole.
    for i in (after := _downstream(program, positions)):
        step = program.steps[i]
        if isinstance(step, Apply) and not step.powers:
            for arg in after.intersection(step.args):
                smooth &= abs(values[arg][1]) <= 10 * abs(beside[arg]).max(axis=0)
    return np.asarray(smooth)


def enclosed(
    program: Program, boxes: Mapping[int, Range], harmless: Collection[tuple[int, int]]
) -> Enclosure:
    """Enclose boxes with a 0/0 in them. Intervals would be infinite past it, so sample there."""
    shape = np.broadcast_shapes(*(np.shape(low) for low, _ in boxes.values()))
    shares = np.random.default_rng(3).beta(0.3, 0.3, (len(boxes), _SAMPLES, *[1] * len(shape)))
    shares += 0.02 * np.sin(np.arange(shares.size)).reshape(shares.shape)  # off the corners
    offsets = {
        i: low + share * (high - low)
        for (i, (low, high)), share in zip(boxes.items(), shares, strict=True)
    }
    values = rounding.with_noise(program, offsets.__getitem__)[0]
    known = {
        i: (np.fmin.reduce(values[i]), np.fmax.reduce(values[i]))
        for i in _downstream(program, (position for position, _ in harmless))
    }
    found = enclose(program, boxes, many=True, known=known)
    return found._replace(roughs=[r for r in found.roughs if (r.position, r.arg) not in harmless])


def interpolated(
    program: Program, offsets: Mapping[int, Number], spacing: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the result at some points, and its error, from values a `spacing` apart."""
    pairs = zip(offsets.items(), spacing, strict=True)
    f = values_at(program, {i: z + step * _STENCIL[:, None] for (i, z), step in pairs})[-1]
    value = _lagrange(len(_STENCIL), 0.0) @ f
    return value, abs(value - _lagrange(6, 0.0) @ f[:6])


def bridged(
    program: Program, offsets: Mapping[int, Number], f: Number, noise: Number, allowed: float
) -> tuple[Number, Number]:
    """Return the result `f` and its `noise`; where that is over what is `allowed`, interpolate.

    Rounding falls with the distance from a 0/0, so the stencil is widened until it is small enough.
    """
    shape = np.broadcast_shapes(np.shape(f), np.shape(noise))
    f, noise = (np.broadcast_to(x, shape).flatten() for x in (f, np.fmin(noise, np.inf)))
    index = np.flatnonzero(noise > allowed)
    index = index[np.argsort(noise[index])[-_MOST_BRIDGED:]]
    weights = _lagrange(len(_STENCIL), 0.0)
    for spacing in _SPACINGS:
        if not len(index := index[noise[index] > allowed]):
            break
        points = {i: np.broadcast_to(z, shape).flat[index] for i, z in offsets.items()}
        line = _along_a_line(points, spacing * _STENCIL)
        values, noises = rounding.with_noise(program, line.__getitem__)
        value = weights @ values[-1]
        error = abs(value - _lagrange(6, 0.0) @ values[-1][:6]) + abs(weights) @ noises
        better = (error < noise[index]) & ~(abs(value - f[index]) > noise[index] + error)
        f[index[better]], noise[index[better]] = value[better], error[better]
    return f.reshape(shape), noise.reshape(shape)

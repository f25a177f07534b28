"""What a root does over a box of its parameters, as interval arithmetic needs to know.

Interval Newton methods fail on many a harmless equation once the box is 18 deviations wide. So the
branch is followed to the box's corners instead, each stride under the checks of `stride`.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from rodeprop._equations.branch import follow
from rodeprop._equations.residuals import Residuals
from rodeprop._equations.walking import AMPLE, Anchor, Followed, walk
from rodeprop._functions.function import Range
from rodeprop._namespaces import Number

_ALL_CORNERS = 4  # with more parameters, only the corners that their faces point to are visited
_ROUGHLY = 1e-6  # of a root's move; a range needs no more digits
_SLACK = 0.1  # of a range; what a face may bulge past the corners
_NARROWEST = 1e6  # a kink's roughness; an infinite one is only for a listed singularity


class Box(NamedTuple):
    """The ranges of the unknowns and of the margin, and two kinds of roughness."""

    roots: list[Range]
    margin: Range
    waviness: Number
    """That of the residuals' own steps."""
    steepening: Number
    """That which comes of a change in their Jacobian."""


def _corners(signs: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Place points of shape (parameters, points, boxes), given −1, 0 or 1 for each coordinate."""
    low, high = low[:, None], high[:, None]
    return np.where(signs < 0, low, np.where(signs > 0, high, low / 2 + high / 2))


def _probes(residuals: Residuals, anchor: Anchor, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return the centre, and the points at which the root or its margin may be extreme."""
    varies = [(x < y).any() for x, y in zip(low, high, strict=True)]
    if sum(varies) <= _ALL_CORNERS:
        corners = product(*((-1, 1) if free else (0,) for free in varies))
        return _corners(np.array([(0,) * len(low), *corners]).T[..., None], low, high)
    faces = np.hstack([np.zeros((len(low), 1)), np.eye(len(low)), -np.eye(len(low))])
    points = _corners(faces[..., None], low, high)
    found = follow(residuals, anchor, points, _ROUGHLY)
    effects = np.array([*found.root, found.determinant, found.margin])
    up, down = np.split(effects[:, 1:], 2, axis=1)
    signs = np.where(up < down, -1, 1).swapaxes(0, 1)
    return np.hstack([points, _corners(signs, low, high), _corners(-signs, low, high)])


def _widened(low: Number, high: Number, bulge: Number = 0.0) -> Range:
    slack = _SLACK * (high - low) + bulge
    return np.fmax(low - slack, -np.inf), np.fmin(high + slack, np.inf)  # NaN is anything


def examined(residuals: Residuals, anchor: Anchor, ranges: Sequence[Range]) -> Box:
    """Examine boxes of the parameters. Of one that is unbounded, nothing is known."""
    given = np.broadcast_arrays(*(x for pair in ranges for x in pair), *anchor.t, *anchor.a)
    shape, flat = given[0].shape, np.reshape(given, (len(given), -1)).astype(float)
    ends, t0, a0 = np.split(flat, [2 * len(ranges), len(flat) - len(ranges)])
    probes = _probes(residuals, Anchor(t0, a0), ends[::2], ends[1::2])
    found = follow(residuals, Anchor(t0, a0), probes, _ROUGHLY)
    low, high = found.root.min(axis=1), found.root.max(axis=1)
    bulge = abs(found.root[:, 0] - found.root[:, 1:].mean(axis=1))
    steepening = np.log(found.determinant.max(axis=0) / found.determinant.min(axis=0)) / 2
    waviness, kink = residuals.roughness(
        [*zip(low, high, strict=True)], [*zip(ends[::2], ends[1::2], strict=True)]
    )
    waviness = np.where(kink, np.inf, waviness) + np.zeros(len(steepening))
    if (hard := ~found.easy.all(axis=0)).any():
        low[:, hard], high[:, hard], steepening[hard], waviness[hard] = _from_within(
            residuals, probes[..., hard], found, hard
        )
    least, most = _widened(found.margin.min(axis=0), found.margin.max(axis=0))
    roots = zip(*_widened(low, high, np.nan_to_num(bulge)), strict=True)
    return Box(
        [(x.reshape(shape), y.reshape(shape)) for x, y in roots],
        (least.reshape(shape), np.minimum(most, AMPLE).reshape(shape)),
        np.minimum(waviness, _NARROWEST).reshape(shape),
        np.minimum(steepening, _NARROWEST).reshape(shape),
    )


def _from_within(
    residuals: Residuals, probes: np.ndarray, found: Followed, hard: Number
) -> tuple[Number, Number, Number, Number]:
    """Walk to the probes from the first that has a root, to meet what lies between them.

    Return the range of the unknowns, and the two kinds of roughness.
    """
    roots, boxes = found.root[..., hard], np.arange(probes.shape[2])
    first = np.isfinite(roots[0]).argmax(axis=0)
    t0, a0 = (np.tile(x[:, first, boxes], probes.shape[1]) for x in (roots, probes))
    ends, log = walk(residuals, Anchor(t0, a0), probes.reshape(len(probes), -1), beyond=False)

    def by_box(x: np.ndarray) -> np.ndarray:
        return x.reshape(*x.shape[:-1], -1, len(boxes))

    least, most = by_box(log.least).min(axis=0), by_box(log.most).max(axis=0)
    # A determinant that dips and rises again marks a bend as narrow as the dip is deep.
    dip = np.fmin.reduce(by_box(ends.determinant), initial=1.0) / least
    return (
        by_box(log.low).min(axis=1),
        by_box(log.high).max(axis=1),
        (np.log(most / least) + dip - 1) / 2,
        2 * by_box(log.roughness).max(axis=0),  # each way is half the box
    )

"""What to do about a singular set in each element: bound it, bridge it, or stop at it."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from scipy.special import chdtrc, ndtr

from rodeprop._namespaces import Number
from rodeprop._program import rounding
from rodeprop._program.evaluate import outside_domains
from rodeprop._singularities.arrays.blocks import for_cache
from rodeprop._singularities.arrays.nearest import Plane, dot, length
from rodeprop._singularities.axes import REACHES
from rodeprop._singularities.locate import Space
from rodeprop._singularities.policy import RARE, RARE_SCORE, SHORT
from rodeprop._singularities.removable import is_removable
from rodeprop._singularities.tails import BULK, RISE, profile_of
from rodeprop._singularities.valleys import MILD, radii_before, rises, towards, valleys_before

_APPROACH = 10.0 ** -np.arange(3, 12, 2)
_FATAL, _MILD = 9.9, 4.0  # growth in two decades; that of distance**−½, which is fatal, is 10
_ALONG_A_CUT = np.outer(REACHES, [-1, 1]).ravel()
_EXPLODED = 1e6  # spreads; exp(1/x) is past this before it overflows, unlike a 0/0 that rounds
_NEAREST_NODE = 2e-15  # deviations from a set; rounding moves any that is nearer
_POLISHES, _POLISHED = 6, 1e-11  # after a step this small, the next would be lost in rounding


class Action(IntEnum):
    """How an element deals with a set. From `PART` to `CUT`, a line must stop at it."""

    BOUND = 0
    """It is so improbable that a bound on its effect joins the error."""
    BRIDGE = 1
    """It is a harmless 0/0."""
    PART = 2
    """The formula has a value on both sides."""
    END = 3
    """The domain ends there."""
    CUT = 4
    """It is a far pole, and the tail is cut short of it."""
    UNDEFINED = 5
    """It is a near pole, and there is no variance."""
    UNSURE = 6
    """The element needs a survey of its own."""


@dataclass
class Branch:
    """One branch of the set on which the step at `variable` is at a `level`."""

    variable: int
    level: np.ndarray
    plane: Plane
    linear: bool
    has_pole: bool
    action: np.ndarray
    side: np.ndarray
    """For an `END` or a `CUT`: 1 if what is above the level is left out, and else −1."""

    def part(self, index: np.ndarray) -> "Branch":
        """Return the branch for some of the elements."""
        picked = {name: getattr(self, name)[index] for name in ("level", "action", "side")}
        return replace(self, plane=self.plane.part(index), **picked)

    @property
    def stops(self) -> np.ndarray:
        return (self.action >= Action.PART) & (self.action <= Action.CUT)


def _aside(space: Space, plane: Plane) -> np.ndarray:
    """Return a step of up to a deviation along a plane, off the lines on which a factor is 0."""
    step = np.where(space.bounded, 0.0, np.cos(1 + 2.4 * np.arange(len(space.axes))))[:, None]
    normal = plane.normal * ~space.bounded[:, None]
    return np.asarray(step - normal * dot(normal, step) / (dot(normal, normal) + 1e-100))


def squares_behind(space: Space, branch: Branch, centre: Number, spread: Number) -> np.ndarray:
    """Bound what the region beside and behind a branch can do to the variance.

    Even where the result is at its centre, to leave a region out gives the rest more weight.
    """
    plane = branch.plane
    out = np.maximum(plane.distance - SHORT, 0)
    radii = out + np.array([[0], [0], [2], [2]]) * SHORT
    signs = np.array([[1], [-1], [1], [-1]])
    points = towards(space, plane.point, radii) + _aside(space, plane)[:, None] * signs
    sizes = abs(space.values(space.clipped(points))[-1] - centre)
    before, behind = sizes[:2].max(axis=0), np.fmax.reduce(sizes[2:], initial=0)
    probability = ndtr(-out)
    count = np.count_nonzero(~space.below(branch.variable)[0].bounded)
    if not branch.linear and count:  # it may curve right round the centre
        probability = np.maximum(probability, chdtrc(count, plane.distance**2))
    squares = np.maximum(before, behind) ** 2 + (2 * spread) ** 2
    return np.where(plane.distance == np.inf, 0.0, probability * squares)


def judged(
    space: Space, branch: Branch, quotients: list[int], centre: Number, spread: np.ndarray
) -> tuple[Branch, Number]:
    """Decide on a placed branch from the values beside it, and bound the squares no node can see.

    `quotients` are the steps that divide by it, if it is singular in no other way.
    """
    point, branch = _typical_point(space, branch), replace(branch)
    if quotients:
        harmless = is_removable(space.program, quotients, space.offsets(point), spread)
        if harmless.all():
            return replace(branch, action=np.full(len(spread), Action.BRIDGE)), 0.0
    steps = np.multiply.outer([-1, 1], _APPROACH if branch.has_pole else _APPROACH[:1])[..., None]
    near = space.offsets(point[:, None, None] + branch.plane.normal[:, None, None] * steps)
    values, noise = rounding.with_noise(space.program, near.__getitem__)
    outside = np.zeros(values[-1].shape, dtype=bool)
    for marks in outside_domains(space.program, values).values():
        outside |= marks
    below, above = outside[:, 0]
    action, side = np.where(below != above, Action.END, Action.PART), np.where(above, 1, -1)
    unseen: Number = 0.0
    if branch.has_pole:
        growth = np.where(outside[:, 0], 0.0, _growth(values[-1], noise)).max(axis=0)
        is_huge = abs(values[-1][:, 0] - centre) > _EXPLODED * spread
        growth[(is_huge & np.isinf(values[-1][:, 1:]).all(axis=1)).any(axis=0)] = np.inf
        action[~(growth < _MILD)] = Action.UNSURE
        unseen = _within_rounding(branch.plane, values[-1][:, 0] - centre, growth)
        if (fatal := growth >= _FATAL).any():
            is_near = ndtr(-branch.plane.distance) >= RARE
            far_growth = np.where(fatal & ~is_near, growth, 0.0)
            short, level, doubtful = _cut(space, branch, centre, spread, far_growth)
            action[fatal] = np.where(is_near, Action.UNDEFINED, Action.CUT)[fatal]
            action[fatal & ~is_near & doubtful] = Action.UNSURE
            side[fatal] = np.sign(branch.level - level)[fatal]
            branch.level = np.where(action == Action.CUT, level, branch.level)
            point = np.where(action == Action.CUT, short, branch.plane.point)
            branch.plane = replace(branch.plane, point=point)
    if quotients:
        action[harmless] = Action.BRIDGE
    return replace(branch, action=action, side=side), unseen


def _within_rounding(plane: Plane, sizes: np.ndarray, growth: np.ndarray) -> np.ndarray:
    """Bound the squares at a mild pole, nearer than floats can come, from the `sizes` beside it."""
    power = 1 - np.log10(np.fmax(growth, 1))  # that of the distance, in the integral of the squares
    width = _APPROACH[0] * (_NEAREST_NODE / _APPROACH[0]) ** power / power
    density = np.exp(-(plane.distance**2) / 2) / 2  # that of a uniform axis, or above a Gaussian's
    return np.where(growth < _MILD, density * width * np.nansum(sizes * sizes, axis=0), 0.0)


def _typical_point(space: Space, branch: Branch) -> np.ndarray:
    """Return a point that is on a branch to the last digits, near its likeliest."""
    plane, (own, rows) = branch.plane, space.below(branch.variable)
    point = plane.point + 0.4 * _aside(space, plane)
    point[space.bounded] += 0.1 * (plane.normal[space.bounded] == 0)
    slope, before = plane.slope, None
    for _ in range(1 if branch.linear else _POLISHES):  # the secant method
        value = own.values(point[rows])[-1] - branch.level
        if before is not None:
            secant = slope * (1 - value / before)
            slope = np.where(abs(secant / slope - 1) < 0.5, secant, slope)
        point, before = point - plane.normal * (step := value / slope), value
        if not (abs(step) > _POLISHED).any():
            break
    return np.asarray(point)


def _growth(f: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Return how much faster the result changes two decades nearer, as near as rounding allows.

    It is NaN if that cannot be told.
    """
    change, noise = abs(np.diff(f, axis=1)), np.broadcast_to(noise, f.shape)[:, 1:]
    legible = noise < 0.003 * change
    growth = np.where(np.isfinite(f[:, :3]).all(axis=1), 0.0, np.nan)
    growth[~legible[:, 1] & (noise[:, 1] > 1e-3 * abs(f[:, 0]))] = np.nan
    for k in range(1, change.shape[1]):
        ratio = change[:, k] / change[:, k - 1]
        # Only a change that rivals the value itself is surely a pole's.
        ratio[(ratio >= _FATAL) & (change[:, k] < 0.05 * abs(f[:, k + 1]))] = np.nan
        growth = np.where(legible[:, k], ratio, growth)
    return np.where(np.isinf(f).any(axis=1), np.nan, growth)


def _cut(
    space: Space, branch: Branch, centre: Number, spread: np.ndarray, growth: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Return the point at which a pole is cut off, its level, and whether that is in doubt."""
    plane, aside = branch.plane, 0.4 * _aside(space, branch.plane)[:, None]

    def looked(cuts: np.ndarray) -> tuple[np.ndarray, ...]:
        points = towards(space, plane.point, radii := np.linspace(BULK, cuts, 5))
        sizes = np.maximum(abs(space.values(points + aside)[-1] - centre), spread)
        return points[:, -1], *rises(radii, sizes)

    short, may_rise, doubtful = looked(cuts := plane.distance - SHORT)
    if len(steep := np.flatnonzero((growth > 0) & may_rise | (growth > 100**MILD))):
        for block, _ in for_cache(len(steep), 1, len(radii_before(space.reach))):
            own = Space(space.program.part(index := steep[block]), space.axes)
            cuts[index] = np.minimum(cuts[index], valleys_before(own, plane.point[:, index]))
        short, _, doubtful = looked(cuts)
    doubtful &= cuts > RARE_SCORE
    if (explodes := np.isinf(growth)).any():
        doubtful |= explodes & _grows_along(space, plane, short, centre)
    return short, space.values(short)[branch.variable], doubtful


def _grows_along(space: Space, plane: Plane, cut: np.ndarray, centre: Number) -> np.ndarray:
    """Mark where the integrand is greater far along a cut, as that of exp(−a/b) is where a < 0."""
    axes = np.eye(len(cut))[:, :, None]
    steps = axes - plane.normal[:, None] * plane.normal[None]
    points = space.clipped(cut[:, None] + np.hstack([r * steps for r in _ALONG_A_CUT]))
    along = profile_of(space.radius(points), abs(space.values(points)[-1] - centre))
    own = profile_of(space.radius(cut), abs(space.values(cut)[-1] - centre))
    return np.asarray(np.fmax.reduce(along) > own + RISE)


def is_across(plane: Plane, direction: np.ndarray, least: Number) -> np.ndarray:
    """Whether lines in a direction meet a plane at an angle whose sine is at `least` this."""
    return np.asarray(abs(dot(plane.normal, direction)) >= least * length(direction))

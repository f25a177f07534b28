"""Find out what stands in the way of integrating a formula: poles, edges, cuts and growth."""

import math
from dataclasses import dataclass, field

import numpy as np

from rodeprop._errors import MethodError, RangeError
from rodeprop._methods.estimate import Remark, named
from rodeprop._methods.integration.axes import REACH, axes_of, tail
from rodeprop._methods.integration.integrand import enclosed
from rodeprop._methods.integration.poles import (
    RARE,
    SHORT,
    Cuts,
    cut_short,
    fatal_poles,
    undefined,
)
from rodeprop._methods.integration.zeros import Hazard, Space, hazards_in, zeros_of
from rodeprop._methods.program import Program
from rodeprop._rules.namespaces import Number

RESTS_ON_CUT = (
    "The variance of {0} comes mostly from the tail beside a pole, so it depends on where that "
    "tail is cut. Use rp.interval for its spread."
)
CUT_AT_GROWTH = (
    "{0} diverges far out in the tails. They are cut off at {1:.3g} standard deviations, and the "
    "moments and the error are those of the cut distribution."
)
CROSSES_CUT = (
    "{0} crosses its cut at ±π, so these are the moments of a value that jumps by 2π. Rotate the "
    "axes so that the angle lies away from the cut."
)

BULK, RISE = 3.0, 2.0
"""Past this radius, a rise by this much in the logarithm of the integrand is a pole's doing."""

_REACHES = (REACH, 12.0, 17.0, 25.0)
_FARTHEST = 37.0  # past this a Gaussian's tail is not a float
_STARTS = 48
_MOST_WORK = 3_000_000


@dataclass
class Survey(Cuts):
    """The cuts, and what remains singular within them."""

    hazards: dict[Hazard, float] = field(default_factory=dict)
    """Each with a bound on its share of the variance's integral, in units of the result squared."""
    beyond: float = 0.0
    """The same for the tails that are left out."""
    severity: float = 0.0
    diverges: bool = False


def _rays(space: Space) -> tuple[np.ndarray, np.ndarray]:
    """Return radii, and points of shape (axes, rays, radii) along rays from the centre."""
    count = len(space.axes)
    directions = np.eye(count)
    if count > 1:
        at = np.full((count, 1), 0.1)
        uphill = space.slope(Hazard(0, -1, 0.0, "", False), at)[1]
        random = np.random.default_rng(0).standard_normal((count, 16 * min(count, 4)))
        directions = np.hstack(
            [directions, np.nan_to_num(uphill) + 1e-300, np.ones((count, 1)), random]
        )
        directions /= abs(directions).max(axis=0)
        directions /= np.sqrt((directions**2).sum(axis=0))
    fine = 1 / 64 if count == 1 else 1 / 4
    radii = np.concatenate([np.arange(0, 10, fine), np.arange(10, _FARTHEST, 0.5)]) + 0.003
    rays = space.clipped(np.hstack([directions, -directions])[:, :, None] * radii)
    rays[space.bounded] *= 0.999  # a harmless pole may lie at the very end
    return radii, rays


def survey(program: Program, centre: float) -> Survey:
    """Survey a scalar program with no lognormal leaf, whose result is typically `centre`.

    Raises `UndefinedMomentsError` if a pole or a divergence is too near to cut off.
    """
    wide = axes_of(program, _REACHES[-1])
    enclosure = enclosed(program, wide)
    hazards = hazards_in(program, enclosure)
    if (len(hazards) + 1) * len(program.steps) * (len(wide) + 20) > _MOST_WORK:
        raise too_large()
    space = Space(program, wide)
    radii, rays = _rays(space)
    values = space.values(rays)
    bounded = np.isfinite(enclosure.ranges[-1]).all()
    distances: dict[Hazard, float] = {}
    poles, remarks, worst = {}, [], 0.0
    divisors = {hazard.switch for hazard in hazards if hazard.kind == "pole"}
    alike: dict[Hazard, Hazard] = {}
    for hazard in hazards:
        # One divisor may be that of many steps.
        key = hazard._replace(owner=hazard.owner * (hazard.kind == "cut"))
        if (first := alike.setdefault(key, hazard)) is not hazard:
            distances[hazard] = distances[first]
            continue
        points = zeros_of(
            space, hazard, rays, values, _STARTS if len(hazards) < 12 else _STARTS // 4
        )
        if hazard.kind == "cut":
            x = space.values(points)[program.steps[hazard.owner].args[1]]
            points = points[:, np.broadcast_to(x < 0, points.shape[1])]
        distances[hazard] = float(space.radius(points).min(initial=math.inf))
        if hazard.kind == "cut" and tail(distances[hazard]) > RARE:
            remarks.append(Remark(CROSSES_CUT, program.steps[hazard.owner].node, warn=True))
        # Newton's method misses a pole that lies on a domain's edge, as that of 1/arccos(x) does.
        on_edge = hazard.kind == "edge" and divisors and hazard.switch not in divisors
        if (hazard.kind == "pole" or on_edge) and points.size and not bounded:
            fatal, level = fatal_poles(space, hazard, points)
            worst = max(worst, level)
            if fatal.size:
                poles[hazard] = fatal
    cuts = cut_short(space, poles)
    size = _within(cuts, rays, values, centre)
    if poles:
        nearest = min(remark.values[1] for remark in cuts.remarks)
        valley, dominates = _rise_to_pole(radii, size, nearest)
        if tail(valley) < RARE and valley < math.inf:
            cuts = cut_short(space, poles, valley)
            size = _within(cuts, rays, values, centre)
        elif dominates:
            remarks.append(Remark(RESTS_ON_CUT, program.steps[-1].node, warn=True))
    found = Survey(cuts.axes, cuts.guards, remarks, severity=worst)
    reach = REACH if space.bounded.all() else _reach(found, program, radii, size, distances)
    found.axes = {
        i: a._replace(low=max(a.low, -reach), high=min(a.high, reach))
        for i, a in found.axes.items()
    }
    found.remarks += [cut for cut in cuts.remarks if cut.values[1] < reach]
    largest = np.fmax.accumulate(np.fmax.reduce(size, axis=0, initial=0))
    for hazard in hazards_in(program, enclosed(program, found.axes)):
        out = distances.get(hazard, distances.get(hazard._replace(crosses=True), 0.0))
        out = max(out - SHORT, 0.0)
        found.hazards[hazard] = (
            tail(out) * np.interp(min(out + 2 * SHORT, reach), radii, largest) ** 2
        )
    return found


def too_large() -> MethodError:
    return MethodError(
        "this formula has too many steps and inputs to integrate within the limit on work; "
        "use the method 'montecarlo' or 'rules'"
    )


def _within(cuts: Cuts, rays: np.ndarray, values: list[Number], centre: float) -> np.ndarray:
    """Return how far the result is from its centre along each ray, and NaN past the cuts."""
    inside = np.ones(rays.shape[1:], dtype=bool)
    for position, low, high in cuts.guards:
        inside &= ~((values[position] < low) | (values[position] > high))
    for t, axis in zip(rays, cuts.axes.values(), strict=True):
        inside &= ((t >= axis.low) | (axis.low == -_REACHES[-1])) & (
            (t <= axis.high) | (axis.high == _REACHES[-1])
        )
    return np.where(np.logical_and.accumulate(inside, axis=1), abs(values[-1] - centre), np.nan)


def _profile(radii: np.ndarray, largest: Number) -> Number:
    """Return the log of the variance's integrand, from the largest deviation at each radius."""
    return 2 * np.log(largest + 1e-300) - radii**2 / 2


def _rise_to_pole(radii: np.ndarray, size: np.ndarray, cut: float) -> tuple[float, bool]:
    """Follow the variance's integrand out to the cut before a steep pole, such as that of 1/x**12.

    Return where it is least if it rises again from there, and whether it ends above the bulk.
    """
    radii, size = radii[radii <= cut], size[:, radii <= cut]
    profile = _profile(radii, np.fmax.reduce(size, axis=0, initial=0))
    outer = np.flatnonzero(radii >= BULK)
    if not outer.size:
        return math.inf, False
    lowest = outer[np.argmin(profile[outer])]
    last = profile[lowest:].max()
    valley = float(radii[lowest]) if last > profile[lowest] + RISE else math.inf
    return valley, bool(last > profile[: lowest + 1].max() + RISE)


def _reach(
    found: Survey, program: Program, radii: np.ndarray, size: Number, distances: dict[Hazard, float]
) -> float:
    """Return how far out the tails still count, from the variance's integrand along the rays."""
    largest = np.fmax.reduce(size, axis=0, initial=0)
    spikes = [d for hazard, d in distances.items() if hazard.kind == "pole" and d < REACH]
    if spikes:  # near a harmless pole, a ray may see a spike that holds no variance
        largest = np.minimum.accumulate(largest[::-1])[::-1]
    ends = np.isfinite(np.maximum.accumulate(largest))
    radii, largest = radii[ends], np.maximum.accumulate(largest[ends])
    if not len(radii) or not largest[-1]:
        return REACH
    profile = _profile(radii, largest)
    peaks = np.maximum.accumulate(profile)
    reach = _REACHES[-1]
    if profile[-1] > peaks[-1] - 10 or (not ends.all() and profile[-1] > profile[-2]):
        turn = int(np.argmin(profile - peaks))  # the integrand rises for good from here
        if profile[turn] > peaks[turn] - 2 or tail(radii[turn]) >= RARE:
            if not ends.all() and turn == len(radii) - 1 > 0:  # it was still falling
                raise RangeError(
                    f"a step of {named(program.steps[-1].node)} overflows {radii[-1]:.2g} standard "
                    "deviations from the mean; rewrite the formula so that no step passes 1e308"
                )
            raise undefined(program, "it grows faster than the distribution falls")
        found.diverges, reach = True, float(radii[turn]) - SHORT
        radii, profile, peaks = radii[: turn + 1], profile[: turn + 1], peaks[: turn + 1]
    last = radii[profile > peaks[-1] - 30][-1]
    reach = min(next((r for r in _REACHES if r >= last), _REACHES[-1]), reach)
    if found.diverges:
        found.remarks.append(Remark(CUT_AT_GROWTH, program.steps[-1].node, (reach,)))
    else:
        found.beyond = len(found.axes) * float(
            np.exp(profile[radii >= min(reach - 0.5, radii[-1])]).sum()
        )
    return reach

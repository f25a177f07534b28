"""Find out what stands in the way of integrating a formula: poles, edges, cuts and growth."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from rodeprop._errors import MethodError
from rodeprop._program.notes import Note
from rodeprop._program.ranges import Enclosure
from rodeprop._program.steps import Program
from rodeprop._singularities import tails
from rodeprop._singularities.axes import REACH, REACHES, Axis, Tail, axes_of, enclosed, tail
from rodeprop._singularities.classify import grouped, locate
from rodeprop._singularities.cuts import Cuts
from rodeprop._singularities.locate import SingularSet, Space, singular_sets_in
from rodeprop._singularities.peaks import NARROW_FAR_OUT, broad_peaks
from rodeprop._singularities.policy import MOST_CUT, RARE, SHORT
from rodeprop._singularities.tail_cuts import cut_short, undefined
from rodeprop._singularities.valleys import valley_on_any_ray, valleys_before
from rodeprop._singularities.weighing import Weight, weigh

_FEW_AXES = 12
_HUGE = 1e30  # spreads; a result that has grown so far is on its way to overflow
_SAME_PLACE = 1e-6  # deviations
_MOST_WORK = 3_000_000


@dataclass
class Survey:
    """The `axes` as far as they count, the `cuts` with their `weight`, and what stays singular."""

    axes: dict[int, Axis] = field(default_factory=dict)
    cuts: Cuts = field(default_factory=Cuts)
    weight: Weight = field(default_factory=Weight)
    warnings: list[Note] = field(default_factory=list)
    singular_sets: dict[SingularSet, Tail] = field(default_factory=dict)
    """Each with what lies behind it."""
    removable: dict[SingularSet, Tail] = field(default_factory=dict)
    """Those that are in part a harmless 0/0, each with what lies behind its other part."""
    beyond: float = 0.0
    """A bound on the variance's integral past the ends of the axes."""
    severity: float = 0.0
    broad: set[int] = field(default_factory=set)
    """The peaks that are broader than interval arithmetic can show."""


def _rays(space: Space, targets: Sequence[np.ndarray] = ()) -> tuple[np.ndarray, np.ndarray]:
    """Return radii, and points of shape (axes, rays, radii) along rays from the centre."""
    count = len(space.axes)
    directions = np.eye(count)
    if count > 1:
        at = np.full((count, 1), 0.1)
        uphill = space.slope(SingularSet.zeros_of(-1), at)[1]
        random = np.random.default_rng(0).standard_normal((count, 16 * min(count, 4)))
        directions = np.hstack(
            [directions, np.nan_to_num(uphill) + 1e-300, np.ones((count, 1)), random]
        )
        directions = np.column_stack([directions, *targets])
        directions /= abs(directions).max(axis=0)
        directions /= np.sqrt((directions**2).sum(axis=0))
    radii = tails.radii_of_rays(count)
    rays = space.clipped(np.hstack([directions, -directions])[:, :, None] * radii)
    rays[space.bounded] *= 0.999  # a harmless pole may lie at the very end
    return radii, rays


def survey(program: Program, centre: float, spread: float) -> Survey:
    """Survey a scalar program with transformed leaves, given a rough centre and spread.

    Raises `UndefinedMomentsError` if a pole or a divergence is too near to cut off.
    """
    space = Space(program, axes_of(program, REACHES[-1]))
    enclosure = enclosed(program, space.axes)
    singular_sets = grouped(singular_sets_in(program, enclosure))
    # In many dimensions each quotient is costly, even if it shares its divisor.
    count = len(singular_sets) if len(space.axes) <= _FEW_AXES else sum(map(len, singular_sets))
    if (count + 1) * len(program.steps) * (len(space.axes) + 20) > _MOST_WORK:
        raise too_large()
    radii, rays = _rays(space)
    values = space.values(rays)
    bounded = bool(np.isfinite(enclosure.ranges[-1]).all())
    located = locate(space, singular_sets, rays, values, spread, bounded=bounded)
    if located.poles:  # look straight at them too
        radii, rays = _rays(space, [points[:, 0] for points in located.poles.values()])
        values = space.values(rays)
    sizes = abs(values[-1] - centre)
    # Terms that overflow may leave NaN, as exp(x) − x·exp(x) does.
    sizes[np.isnan(sizes) & (np.fmax.accumulate(sizes, axis=1) > _HUGE * spread) & (spread > 0)] = (
        np.inf
    )

    def sizes_within(cuts: Cuts) -> np.ndarray:
        dropped = np.broadcast_to(cuts.drops(space.offsets(rays), values), rays.shape[1:])
        return np.where(np.logical_or.accumulate(dropped, axis=1), np.nan, sizes)

    cuts = cut_short(space, located.poles, before := partial(valleys_before, space))
    if cuts:
        largest = np.fmax.reduce(sizes_within(cuts), axis=0, initial=0)
        nearest = min(map(space.radius, cuts.places))
        if (valley := valley_on_any_ray(radii, largest, nearest)) < nearest - _SAME_PLACE:
            cuts = cut_short(space, located.poles, lambda poles: np.minimum(before(poles), valley))
    size = sizes_within(cuts)
    found = Survey(cuts=cuts, severity=located.severity)
    reach = REACH
    if not space.bounded.all():
        spiky = any(h.kind == "pole" and out < REACH for h, out in located.distances.items())
        reach, found.beyond = tails.reach(space, cuts, radii, rays, size, spiky=spiky)
        if not cuts and _may_hide_a_peak(enclosure, spread):
            reach = REACHES[-1]
    found.axes = cuts.applied_to(axes_of(program, reach))
    found.weight = weigh(Space(program, found.axes), cuts, centre)
    if found.weight.probability > MOST_CUT * max(len(located.poles), 1):
        share = 100 * found.weight.probability
        raise undefined(program, f"{share:.2g} % of the distribution lies beside or behind a pole")
    found.warnings = [
        Note(singular.singularity.warning, program.steps[singular.position].node, warn=True)
        for singular, out in located.distances.items()
        if singular.singularity.warning and tail(out) > RARE
    ]
    finite = np.nan_to_num(size, posinf=0)  # a ray may lie in a singular set
    largest = np.maximum.accumulate(finite.max(axis=0))

    def behind(distance: float, curving: float = 1.0) -> Tail:
        out = max(distance - SHORT, 0.0)
        return Tail(curving * tail(out), np.interp(min(out + 2 * SHORT, reach), radii, largest))

    inside = ~np.isnan(size) & (abs(rays) <= reach).all(axis=0)
    found.broad = broad_peaks(program, radii, values, inside)
    for singular in singular_sets_in(program, enclosed(program, found.axes)):
        known = singular if singular in located.distances else singular._replace(crosses=True)
        found.singular_sets[singular] = behind(
            located.distances.get(known, 0), located.curving.get(known, 1)
        )
        if known in located.irremovable:
            found.removable[singular] = behind(located.irremovable[known])
    return found


def too_large() -> MethodError:
    return MethodError(
        "this formula has too many steps and inputs to integrate within the limit on work; "
        "use the method 'montecarlo' or 'rules'"
    )


def _may_hide_a_peak(enclosure: Enclosure, spread: float) -> bool:
    """Whether a peak past `REACH`, which is too narrow for the rays, could count for anything."""
    low, high = enclosure.ranges[-1]
    narrow = any(NARROW_FAR_OUT < rough.roughness < math.inf for rough in enclosure.roughs)
    return narrow and 1e4 * spread < high - low < math.inf

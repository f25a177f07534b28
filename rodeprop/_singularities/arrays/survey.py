"""Find each element's singular sets, and what is to be done about them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtr

from rodeprop._functions.function import Singularity
from rodeprop._namespaces import NUMPY
from rodeprop._program.floats import std_error
from rodeprop._program.ranges import Enclosure, enclose
from rodeprop._program.rotation import combinations
from rodeprop._program.steps import Program
from rodeprop._program.structure import has_domain
from rodeprop._singularities.arrays.blocks import for_threads
from rodeprop._singularities.arrays.crossings import half_plane, zeros_of_quotients
from rodeprop._singularities.arrays.far_tails import squares_past_reach
from rodeprop._singularities.arrays.flat_sets import FlatSets
from rodeprop._singularities.arrays.judge import Action, Branch, judged, squares_behind
from rodeprop._singularities.arrays.nearest import Plane, finite, length, planes_of
from rodeprop._singularities.arrays.steepness import shaped_steps, steepness, steepness_of_powers
from rodeprop._singularities.arrays.suspects import UNFELT, Suspect, nearest_level, suspects_in
from rodeprop._singularities.arrays.vanishing import cancels, is_bounded_at_a_corner
from rodeprop._singularities.axes import REACH, axes_of, enclosed
from rodeprop._singularities.locate import Space
from rodeprop._singularities.policy import RARE_SCORE, SHORT
from rodeprop._singularities.shells import grows_steeply, span_of
from rodeprop._threads import in_threads

_SHARE_OF_BOUNDS = 0.3  # of the tolerance, for the singular sets that are ignored
_SLIGHT = 1e-5  # of the tolerance; far tails with so small a bound are not looked into
_HALVINGS = 5
_IN_A_JUDGEMENT = 50  # the values that it takes as long as


@dataclass
class Survey:
    """What is known of each element of an array. It has a typical `centre` and `spread`."""

    space: Space
    centre: np.ndarray
    spread: np.ndarray
    slopes: np.ndarray
    """How much it changes across the centre, along each axis."""
    squares: np.ndarray
    """A bound on the variance's integral past the ends of the axes and the sets to `BOUND`."""
    unsure: np.ndarray
    dips: np.ndarray
    """Marks the elements in which a step comes near to a singularity, and turns back."""
    outside: np.ndarray
    """Marks the elements that are wholly outside a domain."""
    narrow_domain: np.ndarray
    """Marks those that have a value at the centre, but none a deviation to either side of it."""
    shaped: dict[int, np.ndarray]
    """The steps that may be steep, as `steepness` takes them."""
    least_steepness: np.ndarray
    branches: list[Branch] = field(default_factory=list)
    crossings: list[Branch] = field(default_factory=list)
    """The zeros of what is divided by a flat set. Where they cross it, a ratio has every value."""

    def part(self, index: np.ndarray) -> "Survey":
        """Return the survey of some of the elements, which are in order."""
        if len(index) == len(self.centre):
            return replace(self, branches=[b for b in self.branches if b.plane.is_anywhere])
        own = {k: x.take(index, -1) for k, x in vars(self).items() if isinstance(x, np.ndarray)}
        branches = (branch.part(index) for branch in self.branches)
        return replace(
            self,
            space=_part(self.space, index),
            shaped={i: x[index] if np.ndim(x) else x for i, x in self.shaped.items()},
            branches=[branch for branch in branches if branch.plane.is_anywhere],
            crossings=[crossing.part(index) for crossing in self.crossings],
            **own,
        )

    def has(self, *actions: Action) -> np.ndarray:
        """Mark the elements that need one of these actions."""
        marks = np.zeros(len(self.centre), dtype=bool)
        for branch in self.branches:
            for action in actions:
                marks |= branch.action == action
        return marks

    def rates(
        self, turn: Callable[[list[np.ndarray]], list[np.ndarray]] | None = None
    ) -> np.ndarray:
        """Return the `steepness` along each axis, which `turn` may rotate."""
        sampled = steepness(self.space, self.shaped, self.poles, turn)
        return np.asarray(np.maximum(sampled, self.least_steepness))

    @property
    def poles(self) -> list[Plane]:
        return [branch.plane for branch in self.branches if branch.has_pole]


def _part(space: Space, index: np.ndarray) -> Space:
    return Space(space.program.part(index), space.axes)


def survey(program: Program, tolerance: float, reach: float = REACH) -> Survey:
    """Survey an array program with transformed leaves, out to so many deviations."""
    space = Space(program, axes_of(program, reach))
    enclosure = enclosed(program, space.axes)
    found = _first_look(space, enclosure)
    flats = FlatSets(program.steps, enclosure.ranges, combinations(program)[0])
    span = np.broadcast_to(span_of(enclosure), program.size or 1)
    allowed = _SHARE_OF_BOUNDS * tolerance * found.spread
    met: dict[int, np.ndarray] = {}
    for (variable, _), suspects in suspects_in(program, enclosure).items():
        singularity = suspects[0].singularity
        marked = np.broadcast_to(np.any([s.marked for s in suspects], axis=0), program.size or 1)
        steps = [program.steps[suspect.position] for suspect in suspects]
        # Neither the end of a root's branch nor a discrete value can be found by Newton's method.
        if any(has_domain(step) and step.function.lacks for step in steps) or any(
            axis.discrete for axis in space.below(variable)[0].axes.values()
        ):
            found.unsure |= marked
        elif is_bounded_at_a_corner(program, variable, [x.position for x in suspects]):
            continue  # the sheets stop at that corner
        elif singularity.where:
            clear = _clear_radius(space, suspects[0].position)
            squares = np.where(marked, 2 * ndtr(-clear) * span * span, 0.0)
            near = ~(std_error(squares, found.spread**2) <= allowed)
            found.squares += np.where(near, 0.0, squares)
            if near.any() and (half := half_plane(space, variable, suspects, near, flats)):
                found.branches.append(half)
            else:
                found.unsure |= near
        else:
            planes = flats.planes(space, variable, singularity)
            linear = bool(planes)
            planes = planes or planes_of(space, variable, singularity.residual, found.poles)
            if singularity.kind in UNFELT and not linear:
                found.unsure |= marked & _may_be_nearer(space, variable, singularity, planes)
            for plane in planes:
                met |= {s.position: met.get(s.position, False) | plane.placed for s in suspects}
                found.dips |= marked & plane.dips & (singularity.kind not in UNFELT)
                plane.distance[~marked | (plane.distance > reach + 1)] = np.inf
                plane.placed &= plane.distance < np.inf
                if plane.is_anywhere:
                    branch = _branch(space, variable, singularity, plane, linear, np.isinf(span))
                    _decide(found, branch, suspects, allowed, flats)
                    found.crossings += zeros_of_quotients(space, branch, suspects, flats)
    found.unsure |= found.has(Action.UNSURE)
    found.least_steepness = steepness_of_powers(program, enclosure, met)
    slight = np.where(grows_steeply(program, enclosure), 0.0, _SLIGHT * tolerance * found.spread**2)
    found.squares += squares_past_reach(
        space, found.centre, found.slopes, span, found.branches, slight
    )
    return found


def _first_look(space: Space, enclosure: Enclosure) -> Survey:
    """Size the result up from its values along the axes, near the centre."""
    count, size = len(space.axes), space.program.size or 1
    star = np.where(space.bounded, 0.5, 0.9)[:, None] * np.hstack([np.eye(count), -np.eye(count)])
    points = np.hstack([np.zeros((count, 1)), star]) + 0.03 * np.cos(np.arange(count))[:, None]
    f = np.broadcast_to(space.values(points[:, :, None])[-1], (2 * count + 1, size))
    lacking = ~np.isfinite(f)
    centre = np.where(lacking[0], np.fmin.reduce(f, initial=np.inf), f[0])
    centre[~np.isfinite(centre)] = 0.0
    changes = finite(f[1:] - centre).reshape(2, count, size)
    return Survey(
        space,
        centre,
        spread=length(abs(changes).min(axis=0)),
        slopes=changes[0] - changes[1],
        squares=np.zeros(size),
        unsure=np.zeros(size, dtype=bool),
        dips=np.zeros(size, dtype=bool),
        outside=np.broadcast_to(enclosure.outside, size),
        narrow_domain=~lacking[0] & (lacking[1 : count + 1] & lacking[count + 1 :]).any(axis=0),
        shaped=shaped_steps(space.program, enclosure),
        least_steepness=np.zeros(size),
    )


def _in_box(space: Space, radius: np.ndarray) -> Enclosure:
    box = {
        i: a.ends() if a.bounded else (a.offset(-radius), a.offset(radius))
        for i, a in space.axes.items()
    }
    return enclose(space.program, box)


def _may_be_nearer(
    space: Space, variable: int, singularity: Singularity, planes: list[Plane]
) -> np.ndarray:
    """Mark where a set was found far out or not at all, but ranges do not bear that out."""
    own = space.below(variable)[0]
    nearest = np.fmin.reduce([plane.distance for plane in planes], initial=REACH)
    corner = np.sqrt((~own.bounded).sum() or 1)
    low, high = _in_box(own, np.maximum(nearest - SHORT, 0) / corner).ranges[-1]
    level = nearest_level(singularity, low, high)
    return np.asarray((nearest > RARE_SCORE) & (low < level) & (level < high))


def _clear_radius(space: Space, position: int) -> np.ndarray:
    """Return the half-width of a box in which a step is not singular, or 0 if that is near."""
    size = space.program.size or 1
    clear, stride = np.full(size, RARE_SCORE), (REACH - RARE_SCORE) / 2
    for _ in range(_HALVINGS):
        radius, fits = clear + stride, np.True_
        for rough in _in_box(space, radius).roughs:
            fits = fits & (rough.roughness < np.inf if rough.position == position else True)
        clear, stride = np.where(fits, radius, clear), stride / 2
    return np.where(clear > RARE_SCORE, clear, 0.0)


def _branch(
    space: Space,
    variable: int,
    singularity: Singularity,
    plane: Plane,
    linear: bool,
    unbounded: np.ndarray,
) -> Branch:
    size = len(plane.distance)
    level = singularity.level
    if singularity.period:
        level = singularity.nearest(NUMPY, space.values(plane.point)[variable])
        rising = space.values(plane.point + 0.01 * plane.normal)[variable] > level
        plane = replace(plane, normal=plane.normal * np.where(rising, 1, -1))
    action, side = np.zeros((2, size), dtype=int)
    return Branch(
        variable, np.full(size, level), plane, linear, bool(unbounded.any()), action, side
    )


def _cancels(space: Space, variable: int, pole: Singularity, flats: FlatSets) -> bool:
    zeros = dict.fromkeys(flats.sums_that_vanish(variable, pole.level), 0.0)
    return not pole.period and cancels(space.program, zeros | {variable: pole.level})


def _decide(
    found: Survey, branch: Branch, suspects: list[Suspect], allowed: np.ndarray, flats: FlatSets
) -> None:
    """Add a branch to the survey, with a bound where that is small enough, and else an action."""
    space, plane = found.space, branch.plane
    kinds = {suspect.singularity.kind for suspect in suspects}
    positions = [suspect.position for suspect in suspects]
    divides = kinds == {"pole"} and not any(has_domain(space.program.steps[i]) for i in positions)
    harmless = divides and _cancels(space, branch.variable, suspects[0].singularity, flats)
    # 1/arccos(x) has its pole on an edge.
    branch.has_pole &= bool(kinds & {"pole", "edge"}) and not harmless
    bounded, rare = plane.distance == np.inf, plane.distance > RARE_SCORE
    if (rare & ~bounded).any():
        total = found.squares + squares_behind(space, branch, found.centre, found.spread)
        bounded |= rare & (std_error(total, found.spread**2) < allowed)
        found.squares = np.where(bounded, total, found.squares)
    branch.action[~bounded] = Action.UNSURE
    warns = any(suspect.singularity.warning for suspect in suspects)

    def judge(index: np.ndarray) -> None:
        sizes = found.centre[index], found.spread[index]
        quotients = positions if divides else []
        own, unseen = judged(_part(space, index), branch.part(index), quotients, *sizes)
        found.squares[index] += unseen
        branch.action[index], branch.side[index] = own.action, own.side
        branch.level[index], plane.point[:, index] = own.level, own.plane.point

    if harmless:
        branch.action[~bounded & plane.placed] = Action.BRIDGE
    elif len(index := np.flatnonzero(~bounded & plane.placed)) and not warns:
        in_threads(judge, [index[block] for block in for_threads(len(index), _IN_A_JUDGEMENT)])
    found.branches.append(branch)

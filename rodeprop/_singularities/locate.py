"""Where a step reaches a singular value, and whether the formula's variance survives it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rodeprop._functions.function import Singularity
from rodeprop._namespaces import NUMPY, Number
from rodeprop._program import rounding
from rodeprop._program.evaluate import values_at
from rodeprop._program.ranges import Enclosure
from rodeprop._program.steps import Leaf, Program, Step, Sum, pruned
from rodeprop._program.structure import singularities_of, variables_of
from rodeprop._singularities.axes import REACH, Axis

_STEP = 1e-6
_TURNS, _COSTLY_TURNS = (
    60,
    12,
)  # of Newton's method; only a multiple zero takes more than the second


class SingularSet(NamedTuple):
    """The step at `position` meets its `singularity` where the step at `variable` is at a level.

    That step is its argument, or a factor of it. A set that only touches the level does not
    cross it.
    """

    position: int
    variable: int
    singularity: Singularity
    crosses: bool

    @classmethod
    def zeros_of(cls, position: int) -> "SingularSet":
        """Return the set on which a step is 0, whose residual is that step's value."""
        return cls(position, position, Singularity("edge"), False)

    @property
    def kind(self) -> str:
        return self.singularity.kind

    def residual(self, x: Number) -> Number:
        """Return what is 0 on the set, given the value of its variable."""
        return self.singularity.residual(x)


def _is_constant(step: Step) -> bool:
    return isinstance(step, Sum) and not step.args


def singular_sets_in(program: Program, enclosure: Enclosure) -> list[SingularSet]:
    """List what interval arithmetic could not rule out."""
    found, ranges = [], enclosure.ranges
    for position, arg, roughness in enclosure.roughs:
        step = program.steps[position]
        for singularity in () if roughness < math.inf else singularities_of(step):
            if step.args[singularity.argument] != arg:
                continue
            if singularity.where and not singularity.where(*(ranges[k] for k in step.args)):
                continue
            alike = replace(singularity, argument=0)  # in every step that has this argument
            for variable in variables_of(program, arg, singularity):
                low, high = ranges[variable]
                level = singularity.nearest(NUMPY, np.nan_to_num(low / 2 + high / 2))
                if low <= level <= high and not _is_constant(program.steps[variable]):
                    crosses = ranges[arg][0] < level < ranges[arg][1] or low < level < high
                    found.append(SingularSet(position, variable, alike, bool(crosses)))
    return found


@dataclass
class Space:
    """A program on its axes. Points are arrays whose first axis runs over those."""

    program: Program
    axes: Mapping[int, Axis]

    def __post_init__(self) -> None:
        self.bounded = np.array([axis.bounded for axis in self.axes.values()])
        self.reach = max([REACH, *(axis.high for axis in self.axes.values())])
        self._below: dict[int, tuple[Space, list[int]]] = {}

    def below(self, position: int) -> "tuple[Space, list[int]]":
        """Return the space of the steps that one step needs, and which of the axes are its own."""
        if position not in self._below:
            steps = self.program.steps
            program = pruned(steps, [position % len(steps)], self.program.size)
            leaves = {id(s): i for i, s in enumerate(program.steps) if isinstance(s, Leaf)}
            rows = [k for k, i in enumerate(self.axes) if id(steps[i]) in leaves]
            axes = {leaves[id(steps[i])]: a for i, a in self.axes.items() if id(steps[i]) in leaves}
            self._below[position] = Space(program, axes), rows
        return self._below[position]

    def offsets(self, points: np.ndarray) -> dict[int, Number]:
        return {i: axis.offset(t) for (i, axis), t in zip(self.axes.items(), points, strict=True)}

    def values(self, points: np.ndarray) -> list[Number]:
        return values_at(self.program, self.offsets(points))

    def clipped(self, points: np.ndarray) -> np.ndarray:
        points = points.copy()
        points[self.bounded] = points[self.bounded].clip(-1, 1)
        return points

    def radius(self, points: np.ndarray) -> Number:
        """Return the distance from the centre in standard deviations, along the unbounded axes."""
        return np.sqrt((points[~self.bounded] ** 2).sum(axis=0))

    def deviations(self, point: np.ndarray) -> float:
        """Return the true length of one point, which for Student's t is more than its `radius`."""
        pairs = zip(self.axes.values(), point, strict=True)
        return math.hypot(*(axis.deviations(t) for axis, t in pairs if not axis.bounded))

    def slope(
        self, singular: SingularSet, points: np.ndarray, h: Number = _STEP
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return a set's residual at points of shape (axes, count), and its gradient."""
        own, rows = self.below(singular.variable)
        count, gradient = len(rows), np.zeros(points.shape)
        shifts = np.hstack([np.zeros((count, 1)), np.eye(count), -np.eye(count)])
        residual = singular.residual(own.values(points[rows, None] + shifts[:, :, None] * h)[-1])
        gradient[rows] = (residual[1 : count + 1] - residual[count + 1 :]) / (2 * h)
        return residual[0], gradient


def zeros_of(
    space: Space, singular: SingularSet, rays: np.ndarray, values: list[Number], most: int
) -> np.ndarray:
    """Return points that lie on a singular set, nearest first, from `most` starts on the rays."""
    residual = singular.residual(values[singular.variable])
    size = np.where(np.isnan(residual), np.inf, abs(residual))
    padded = np.pad(size, ((0, 0), (1, 1)), constant_values=np.inf)
    likely = (size <= padded[:, :-2]) & (size < padded[:, 2:])
    likely[:, 1:] |= residual[:, 1:] * residual[:, :-1] <= 0
    starts = np.unique(rays[:, likely], axis=1)
    starts = starts[:, np.argsort(space.radius(starts), kind="stable")]
    if starts.shape[1] > most:
        spread = np.geomspace(most // 3, starts.shape[1] - 1, most * 2 // 3).astype(int)
        starts = starts[:, np.union1d(np.arange(most // 3), spread)]
    # The jitter keeps the points off lines where a numerator happens to vanish too.
    points = space.clipped(starts + 0.01 * np.random.default_rng(0).standard_normal(starts.shape))
    return placed(space, singular, points)


def placed(space: Space, singular: SingularSet, points: np.ndarray) -> np.ndarray:
    """Move points onto a singular set, and the first few to its likeliest part; nearest first."""
    if len(points) > 1:
        points = np.hstack([points, _towards_centre(space, singular, points[:, :4])])
    found = _newton(space, singular, points)
    return found[:, np.argsort(space.radius(found), kind="stable")]


def _newton_step(
    space: Space, singular: SingularSet, points: np.ndarray, h: Number = _STEP
) -> tuple[np.ndarray, np.ndarray]:
    residual, gradient = space.slope(singular, points, h)
    gradient /= (scale := abs(gradient).max(axis=0))
    # A bounded axis costs no probability to move along, so it goes first, until it is at its end.
    stuck = (abs(points) >= 1) & (gradient * residual * points < 0)
    direction = gradient * np.where(space.bounded[:, None], np.where(stuck, 1e-9, 100), 1)
    step = np.where(
        residual == 0, 0, residual / scale * direction / (direction * gradient).sum(axis=0)
    )
    return step, gradient


def _towards_centre(space: Space, singular: SingularSet, points: np.ndarray) -> np.ndarray:
    """Slide along the singular surface to its likeliest point (Hasofer and Lind's iteration)."""
    free = ~space.bounded
    if not free[space.below(singular.variable)[1]].any():  # all points of the surface are as likely
        return points
    for _ in range(6):
        step, gradient = _newton_step(space, singular, points)
        points, normal = space.clipped(points - step), gradient[free]
        points[free] = normal * (normal * points[free]).sum(axis=0) / (normal * normal).sum(axis=0)
        points += 1e-3 * np.cos(np.arange(len(points)))[:, None]
    return points


def _newton(space: Space, singular: SingularSet, points: np.ndarray) -> np.ndarray:
    best, gap = points.copy(), np.full(points.shape[1], np.inf)
    turns = _TURNS if space.program.cost == len(space.program.steps) else _COSTLY_TURNS
    # Differences of a fixed size blur a sharp zero, such as that of |x| + |y|, so a second round
    # shrinks them as it closes in.
    for least in (_STEP, 1e-13):
        for turn in range(turns):
            step, _ = _newton_step(space, singular, points, (gap / 100).clip(least, _STEP))
            length = np.sqrt((step * step).sum(axis=0))
            better = length < gap
            best[:, better], gap[better] = points[:, better], length[better]
            if not (better & (length > 1e-14)).any() and turn > 2:
                break
            points = space.clipped(points - step / np.maximum(length / 2, 1))
        if not ((gap > 1e-12) & (gap < 1e-4)).any():
            break
        points = best.copy()
    return best[:, (gap < 1e-7) & np.isfinite(best).all(axis=0)]


def severity(space: Space, singular: SingularSet, points: np.ndarray) -> np.ndarray:
    """Return, for each singular point, a number that is 1 or more if the variance is infinite.

    A formula that grows as distance**−α near a singular set of codimension c is square-integrable
    if 2α < c.
    """
    aside = np.random.default_rng(1).standard_normal((len(points), 1)) + 0 * points
    directions = np.stack([aside, -aside, 1e-3 * aside - points], axis=1)
    growth = growth_towards(space, points, directions)
    levels = np.zeros(len(growth))
    for k in np.flatnonzero(growth):
        across = codimension(space, singular, points[:, k])
        if across == 1 or _grows_on_rings(space, points[:, k]):
            levels[k] = 2 * growth[k] / across
    return levels


def growth_towards(space: Space, points: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Return the greatest α on lines to each point, from `directions` shaped (axes, lines, points).

    It is measured over the last three decades that rounding leaves intact.
    """
    directions = directions / np.sqrt((directions**2).sum(axis=0))
    near = points[:, None, :, None] + directions[..., None] * 10.0 ** -np.arange(1, 12)
    values, noise = rounding.with_noise(space.program, space.offsets(near).__getitem__)
    f = np.where((abs(near[space.bounded]) <= 1).all(axis=0), values[-1], np.nan)
    change, size = abs(np.diff(f)), abs(f[..., 1:])
    trusted = (noise[..., 1:] < 0.03 * change) & np.isfinite(change)
    growth = np.zeros(f.shape[:2])
    for index in np.ndindex(*growth.shape):
        last = change[index][trusted[index]][-4:]
        # The point is never exactly on the set, so even a bounded formula changes ever faster
        # towards it. Only a change that rivals the value itself counts as growth.
        if (
            len(last) > 1
            and (np.diff(last) > 0).all()
            and last[-1] > 0.05 * size[index][trusted[index]][-1]
        ):
            growth[index] = math.log10(last[-1] / last[0]) / (len(last) - 1)
    growth[
        np.isinf(f[..., -1]) & ~np.isnan(f[..., 0]) & (abs(f[..., 0]) < np.inf) & _explodes(f)
    ] = np.inf
    growth[np.isinf(f).all(axis=-1)] = np.inf  # a clipped argument rests on the pole
    return np.asarray(growth.max(axis=0))


def _grows_on_rings(space: Space, point: np.ndarray) -> bool:
    """Tell a pole from a value that only depends on the direction, as x²/(x² + y²) does at 0."""
    directions = np.random.default_rng(1).standard_normal((len(point), 1, 32))
    steps = np.array([[1e-5], [1e-8]]) * directions / np.linalg.norm(directions, axis=0)
    rings = space.values(space.clipped(point[:, None, None] + steps))[-1]
    outer, inner = np.fmax.reduce(abs(rings - np.fmin.reduce(rings[0])), axis=1)
    return not inner < 2 * outer


def _explodes(f: np.ndarray) -> np.ndarray:
    """Tell overflow, as of exp(1/x), from a divisor that has merely rounded to 0."""
    finite = np.where(np.isfinite(f), abs(f), 0)
    return np.asarray((finite.max(axis=-1) > 1e6 * finite[..., 0]) | np.isinf(f[..., 2]))


def codimension(space: Space, singular: SingularSet, point: np.ndarray) -> int:
    """Return 1 where the residual changes sign, and else the rank of its second derivatives."""
    rows = space.below(singular.variable)[1]
    h, count, along = 1e-3, len(rows), np.eye(len(point))[:, rows]
    beside = point[:, None] + h * np.hstack([along, -along])
    residual, gradients = space.slope(singular, beside, h)
    # A density that falls to 0 at the end of its axis counts as one more dimension.
    thins = [
        a.bounded and not a.density(np.sign(t))
        for a, t in zip(space.axes.values(), point, strict=True)
    ]
    thinning = int((np.array(thins) & (abs(point) > 1 - 1e-6))[rows].any())
    if not np.isfinite(gradients).all() or residual.min() * residual.max() < 0:
        return 1 + thinning
    curvatures = np.linalg.svd(gradients[:, :count] - gradients[:, count:], compute_uv=False)
    return max(int((curvatures > 1e-5 * curvatures[0]).sum()), 1) + thinning

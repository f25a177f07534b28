"""The rays on which a formula turns quickly, and in a plane those with a jump or a kink."""

import math
from typing import NamedTuple

import numpy as np

from rodeprop._functions.shapes import ONLY_SINGULARITIES
from rodeprop._methods.integrate.polar.angles import CUTS, is_angle
from rodeprop._methods.integrate.polar.geometry import FLATTEST, Geometry
from rodeprop._methods.integrate.polar.rewriting import Polar
from rodeprop._namespaces import Number
from rodeprop._program.evaluate import values_at
from rodeprop._program.notes import Note
from rodeprop._program.steps import Apply, Leaf, Program, Sum
from rodeprop._program.structure import degree, factors_of, leaves_under
from rodeprop._singularities.policy import RARE_SCORE

_GRADING = 4  # the ratio of neighbouring panels beside the short axis of an ellipse


class _Line(NamedTuple):
    """A step is offset + slope·θ, for the angle θ at `angle`."""

    angle: int
    offset: Number
    slope: Number


class Breaks:
    """The steps that are smooth but on some rays. Each ray is its angle from the mean, or NaN."""

    def __init__(self, polar: Polar, geometry: Geometry) -> None:
        self._polar, self._geometry, self._under = polar, geometry, leaves_under(polar.program)
        self.tamed: set[int] = set()
        self.gains: list[int] = []
        """The factors of components, which must keep their signs."""
        self.singular: list[np.ndarray] = []
        self.steep: list[np.ndarray] = []
        self.warned: list[tuple[Note, np.ndarray]] = []
        self.resolved: Number = np.True_
        if len(geometry.frame) == 2 and polar.directions:
            self._find()

    def distance(self, ray: np.ndarray) -> np.ndarray:
        """Return how far a ray is from the mean."""
        return np.asarray(self._geometry.distance * np.sin(np.minimum(abs(ray), math.pi / 2)))

    def _find(self) -> None:
        polar, steps = self._polar, self._polar.program.steps
        offsets: dict[int, Number] = {
            i: np.float64(0) for i, step in enumerate(steps) if isinstance(step, Leaf)
        }
        unit = {i: np.eye(2)[k, :, None] for i, k in polar.directions.items()}
        lengths = {} if polar.length is None else {polar.length: np.float64(1)}
        self._values = values_at(polar.program, offsets | unit | lengths)
        lines: dict[int, _Line] = {}
        for i, step in enumerate(steps):
            if isinstance(step, Sum) and len(step.args) == 1 and step.args[0] in lines:
                (angle, offset, slope), (weight,) = lines[step.args[0]], step.weights
                lines[i] = _Line(angle, step.offset + weight * offset, weight * slope)
            elif isinstance(step, Apply) and is_angle(step):
                if self._add_angle(i, step) and self._under[i] <= polar.directions.keys():
                    lines[i] = _Line(i, 0.0, 1.0)
            elif isinstance(step, Apply):
                self._add_seams(i, step, lines)

    def _gains_of(self, position: int) -> list[int] | None:
        """Return a step's other factors, if it is a multiple of one component."""
        polar = self._polar
        program, own = polar.program, polar.directions.keys()
        factors = [k for k in factors_of(program, position) if k != polar.length]
        gains = [k for k in factors if self._under[k] - own]
        components = [k for k in factors if own >= set(program.steps[k].args or [k])]
        linear = degree(Program(program.steps, (position,)), own) == 1
        fixed = not any(self._under[k] & (own | polar.radial) for k in gains)
        return gains if linear and fixed and len(components) == 1 else None

    def _row(self, position: int) -> np.ndarray:
        """Return such a step's value at each unit vector."""
        return np.broadcast_to(self._values[position], (2, len(self._geometry.distance)))

    def _ray(self, angle: int, cos: Number, sin: Number) -> np.ndarray:
        """Return the ray on which an angle's point (x, y) is a positive multiple of (cos, sin)."""
        y, x = map(self._row, self._polar.program.steps[angle].args)
        point = np.array([y[1] * cos - x[1] * sin, x[0] * sin - y[0] * cos])
        return self._geometry.angle_to(point * np.sign(x[0] * y[1] - x[1] * y[0]))

    def _add_angle(self, i: int, step: Apply) -> bool:
        """Add the angle of two components. Gains do not move its cut."""
        up, along = map(self._gains_of, step.args)
        if up is None or along is None or self._under[i] & self._polar.radial:
            return False
        self.tamed.add(i)
        self.gains += up + along
        self.singular += (cuts := [self._ray(i, *point) for point in CUTS[step.function]])
        for warning in filter(None, (s.warning for s in step.function.singularities)):
            crosses = self.distance(cuts[0]) < RARE_SCORE
            self.warned.append((Note(warning, step.node, warn=True), crosses))
        # The points (x, y) of unit vectors make an ellipse. The angle turns most on its short axis.
        y, x = map(self._row, step.args)
        (first, second), mixed = x * x + y * y, 2 * (x[0] * x[1] + y[0] * y[1])
        longest = np.arctan2(mixed, first - second) / 2
        area = abs(x[0] * y[1] - x[1] * y[0])
        ratio = 2 * area / (first + second + np.hypot(mixed, first - second))
        self.resolved = self.resolved & (ratio > FLATTEST)
        self.grade(np.array([-np.sin(longest), np.cos(longest)]), ratio)
        return True

    def _add_seams(self, i: int, step: Apply, lines: dict[int, _Line]) -> None:
        """Add a step whose kinks and jumps are at fixed angles, or at the zeros of components."""
        function, rays, gains = step.function, list[np.ndarray](), list[int]()
        if function.width is not ONLY_SINGULARITIES or function.has_domain:
            return
        for s in function.singularities:
            if s.kind not in ("kink", "jump") or s.period or s.where:
                return
            if line := lines.get(arg := step.args[s.argument]):
                level = np.divide(s.level - line.offset, line.slope)
                points = [(side * np.cos(level), side * np.sin(level)) for side in (1, -1)]
                rays += [self._ray(line.angle, *point) for point in points]
            elif not s.level and (own := self._gains_of(arg)) is not None:
                first, second = self._row(arg)
                rays += [self._geometry.angle_to(k * np.array([-second, first])) for k in (1, -1)]
                gains += own
            else:
                return
        if rays:
            self.tamed.add(i)
            self.singular += rays
            self.gains += gains

    def grade(self, shortest: np.ndarray, ratio: np.ndarray) -> None:
        """Close in on the short axis of an ellipse, as far as the ratio of its axes.

        That is how near a length or an angle has its complex singularities.
        """
        ray, width = self._geometry.angle_to(shortest), np.where(ratio > FLATTEST, ratio, np.nan)
        while (near := width < 1 / 2).any():
            beside = np.where(near, width, np.nan)
            self.steep += [ray + end + side * beside for end in (0, math.pi) for side in (-1, 1)]
            width = width * _GRADING

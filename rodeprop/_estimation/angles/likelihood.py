"""Fit Johnson's families by maximum likelihood, and bound the mode by the likelihood ratio.

Each family says that some transform y of a reading is normal. Given the transform, the best mean
and variance of y have closed forms, even with the mode held fixed. So only the transform's shape,
one or two numbers, is ever searched. A shape of 0 leaves the readings as they are.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from rodeprop._errors import InputError
from rodeprop._estimation.angles.johnson import Curve

_STEP = 1e-5
_NEAR_0 = 2 * _STEP
_SHAPES = {
    "SL": np.array([[-9.0, 9.0]]),
    "SB": np.array([[_NEAR_0, 9.0], [_NEAR_0, 9.0]]),
    "SU": np.array([[-4.0, 4.0], [_NEAR_0, 10.0]]),
}
FAMILIES = tuple(_SHAPES)

# With delta free to fall to 0 the likelihood has no maximum, and below 0.71 SB has two modes.
_LEAST_DELTA = {"SL": 0.3, "SB": 0.75, "SU": 0.3}
_GROUPS = 200


class _Transform(NamedTuple):
    y: Any
    stretch: Any  # dx/dy
    bend: Any  # the derivative of the stretch by x
    rate: Any  # the inverse of Johnson's G is rate * y, plus a constant


@dataclass(frozen=True)
class Likelihood:
    """Readings on a line, less their median and over their spread, with each one's share."""

    x: np.ndarray
    shares: np.ndarray
    count: int
    centre: float
    spread: float

    @classmethod
    def of(cls, readings: np.ndarray) -> "Likelihood":
        """Prepare sorted, distinct readings. Of very many, close neighbours count as one."""
        count = len(readings)
        low, centre, high = np.quantile(readings, [0.16, 0.5, 0.84])
        starts = np.arange(count)
        if count > 3 * _GROUPS:
            middle = np.geomspace(_GROUPS / 2, count / 2, _GROUPS).astype(int)
            half = np.r_[np.arange(_GROUPS // 2), middle]
            starts = np.unique(np.r_[half, count - half[1:]])
        sizes = np.diff(starts, append=count)
        spread = (high - low) / 2
        x = np.add.reduceat((readings - centre) / spread, starts) / sizes
        return cls(x, sizes / count, count, centre, spread)

    def fit(self, family: str) -> tuple[float, np.ndarray]:
        """Return a family's least deviance for each reading, and the shape that has it."""
        box = _SHAPES[family]
        steps = _STEP * np.vstack([np.zeros(len(box)), np.eye(len(box)), -np.eye(len(box))])

        def with_gradient(shape: np.ndarray) -> tuple[float, np.ndarray]:
            values = self._deviance(family, shape + steps)
            return values[0], np.subtract(*values[1:].reshape(2, -1)) / (2 * _STEP)

        starts = _grid(box / 2 + _STEP, 9)
        start = starts[np.argmin(self._deviance(family, starts))]
        options = {"ftol": 1e-14, "gtol": 1e-8, "maxiter": 500}
        best = optimize.minimize(
            with_gradient, start, jac=True, bounds=box, method="L-BFGS-B", options=options
        )
        if best.status == 1 or not math.isfinite(best.fun):
            raise InputError(f"the fit of Johnson's {family} curve does not converge")
        return best.fun, best.x

    def curve(self, family: str, shape: np.ndarray) -> Curve:
        """Return the most likely curve of a shape, in Johnson's own parameters."""
        transform = self._transform(family, shape[None], self.x)
        mean, variance = (moment.item() for moment in self._moments(transform))
        rate = transform.rate.item()
        delta = max(1 / (rate * math.sqrt(variance)), _LEAST_DELTA[family])
        if family == "SU":
            skew, tails = math.sinh(shape[0]), math.sqrt(math.expm1(shape[1]))
            origin, scale = -skew / rate**2, tails / rate**2
            centre = rate * mean + math.asinh(skew / tails)
        else:
            below, above = (end.item() for end in self._nearness(family, shape[None]))
            if family == "SB":
                origin, scale = -1 / below, 1 / below + 1 / above
                centre = rate * mean + math.log(above / below)
            else:
                scale = 1 / (below - above)
                origin, centre = -scale, mean / scale
        origin, scale = self.centre + self.spread * origin, self.spread * scale
        return Curve(family, -centre * delta, delta, origin, scale)

    def modes(self, fits: dict[str, tuple[float, np.ndarray]], limit: float) -> list[float]:
        """Return the least and greatest mode of the curves whose deviance is within the limit."""
        plausible = {
            family: self._plausible(family, shape, limit)
            for family, (deviance, shape) in fits.items()
            if deviance < limit
        }

        def excess(modes: np.ndarray) -> Any:
            each = [self._deviance_at(*item, modes) for item in plausible.items()]
            return np.min(each, axis=0) - limit

        peaks = [self.curve(family, fits[family][1]).peak() for family in plausible]
        inner = (np.array(peaks) - self.centre) / self.spread
        ends = []
        for inside, outside in (inner.min(), self.x[0]), (inner.max(), self.x[-1]):
            if (outside - inside) * outside > 0:
                for _ in range(3):
                    modes = np.linspace(inside, outside, 12)
                    values = excess(modes)
                    last = np.flatnonzero(values[:-1] <= 0).max(initial=0)
                    inside, outside = modes[last : last + 2]
                inside = np.interp(0, values[last : last + 2], [inside, outside])
            ends.append(float(self.centre + self.spread * inside))
        return ends

    def _plausible(self, family: str, best: np.ndarray, limit: float) -> np.ndarray:
        """Return a grid of the shapes within the limit, by closing in on them."""
        box, points = _SHAPES[family], 17
        for _ in range(12):
            shapes = np.vstack([best, _grid(box, points)])
            shapes = shapes[self._deviance(family, shapes) < limit]
            margin = np.ptp(box, axis=1) / (points - 1) * 1.2
            closer = np.column_stack([shapes.min(axis=0) - margin, shapes.max(axis=0) + margin])
            closer = closer.clip(box[:, :1], box[:, 1:])
            if (np.ptp(closer, axis=1) > 0.7 * np.ptp(box, axis=1)).all():
                break
            box = closer
        shapes = np.vstack([best, _grid(closer, 2 * points - 1)])
        return shapes[self._deviance(family, shapes) < limit]  # type: ignore[no-any-return]

    def _nearness(self, family: str, shapes: np.ndarray) -> tuple[Any, Any]:
        """Return 1 over the distance to each end of the curve, which stays beyond the readings."""
        if family == "SL":  # one end, below if the shape is positive
            shapes = np.where(np.abs(shapes) < 1e-7, 1e-7, shapes)
            shapes = np.maximum(shapes * [1, -1], 0)
        nearness = -np.expm1(-shapes) / [-self.x[0], self.x[-1]]
        return nearness[:, :1], nearness[:, 1:]

    def _transform(self, family: str, shapes: np.ndarray, x: np.ndarray) -> _Transform:
        """Transform x by each shape, scaled to leave 0 and the slope there as they are."""
        if family == "SU":
            skew, tails = np.sinh(shapes[:, :1]), np.sqrt(np.expm1(shapes[:, 1:]))
            rate = np.hypot(skew, tails)
            w = (skew + rate**2 * x) / tails
            stretch = np.sqrt(1 + w**2) * (tails / rate)
            y = (np.arcsinh(w) - np.arcsinh(skew / tails)) / rate
            return _Transform(y, stretch, w * tails / stretch, rate)
        below, above = self._nearness(family, shapes)
        rate, left, right = below + above, below * x, -above * x
        y = (np.log1p(left) - np.log1p(right)) / rate
        return _Transform(y, (1 + left) * (1 + right), below - above + 2 * below * right, rate)

    def _moments(self, transform: _Transform) -> tuple[Any, Any]:
        mean = (transform.y @ self.shares)[:, None]
        return mean, ((transform.y - mean) ** 2 @ self.shares)[:, None]

    def _score(self, family: str, transform: _Transform, variance: Any) -> tuple[Any, Any]:
        """Return the variance that the family allows, and the deviance but for its squares."""
        variance = np.minimum(variance, (transform.rate * _LEAST_DELTA[family]) ** -2)
        stretched = (np.log(transform.stretch) @ self.shares)[:, None]
        return variance, np.log(variance) + 2 * (stretched + math.log(self.spread))

    def _deviance(self, family: str, shapes: np.ndarray) -> Any:
        """Return -2 log likelihood for each reading, less a constant, for each shape."""
        transform = self._transform(family, shapes, self.x)
        _, scatter = self._moments(transform)
        variance, rest = self._score(family, transform, scatter)
        return (rest + scatter / variance)[:, 0]

    def _deviance_at(self, family: str, shapes: np.ndarray, modes: np.ndarray) -> Any:
        """Return the least deviance, among the shapes, of a curve that peaks at each mode."""
        transform = self._transform(family, shapes, self.x)
        mean, scatter = self._moments(transform)
        # The density is level at the mode if the mean of y is peak.y + variance * peak.bend.
        peak = self._transform(family, shapes, modes)
        about_peak = scatter + (mean - peak.y) ** 2
        best = 2 * about_peak / (1 + np.sqrt(1 + 4 * about_peak * peak.bend**2))
        variance, rest = self._score(family, transform, best)
        offset = mean - peak.y - variance * peak.bend
        return np.min(rest + (scatter + offset**2) / variance, axis=0)


def allowance(count: int, p: float) -> float:
    """Return how far the deviance for each reading may rise within an interval of coverage p.

    This is the limit that is exact for a linear model with four parameters, times a Bartlett
    factor. At the true mode of simulated samples of 40 to 100, the mean deviance was 0.95 times
    what that model expects for normal readings, and 1.1 to 1.25 times for skewed ones.
    """
    return 1.1 * math.log1p(special.stdtrit(count - 4, (1 + p) / 2) ** 2 / (count - 4))


def _grid(box: np.ndarray, points: int) -> np.ndarray:
    axes = np.meshgrid(*(np.linspace(low, high, points) for low, high in box))
    return np.column_stack([axis.ravel() for axis in axes])

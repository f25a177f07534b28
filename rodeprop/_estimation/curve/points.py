"""The points of a curve fit, and the covariance of their coordinates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rodeprop._errors import InputError, MethodError
from rodeprop._estimation.columns import column, is_uncertain, uncertainties
from rodeprop._expression.distributions.gaussian import normal
from rodeprop._expression.labels import paired
from rodeprop._expression.node import OPERATIONS, Expr, as_expression
from rodeprop._propagation.propagate import propagate

MOST_CORRELATED = 2000
"""The most uncertain coordinates whose whole covariance is factored, which takes a second."""

_ROUNDING = 1e-10  # of a correlation that should be 0, and of a variance that should be


@dataclass(frozen=True)
class Points:
    """Coordinates with their standard uncertainties, which are None if they were not given."""

    x: np.ndarray
    y: np.ndarray
    ux: np.ndarray | None
    uy: np.ndarray | None
    deviations: tuple[Expr | None, Expr | None] = (None, None)
    """If either was given as expressions: each uncertain coordinate, less its value."""
    covariance: tuple[Any, Any, np.ndarray] | None = None
    """If any are correlated: the blocks for x, for x with y, and for y."""

    @property
    def stated(self) -> bool:
        return self.ux is not None or self.uy is not None

    def root(self, slopes: np.ndarray | None) -> np.ndarray | None:
        """Return Cholesky's factor for the covariance of y − slopes·x, or just its diagonal."""
        if self.covariance is None:
            if slopes is None or self.ux is None:
                return self.uy
            return np.hypot(0 if self.uy is None else self.uy, slopes * self.ux)  # type: ignore[no-any-return]
        of_x, across, matrix = self.covariance
        if slopes is not None:
            tilt = slopes.astype(float)[:, None]
            matrix = matrix + tilt * of_x * tilt.T - tilt * across - (tilt * across).T
        try:
            root = np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            root = np.zeros_like(matrix)
        if (np.diag(root) ** 2 <= _ROUNDING * np.diag(matrix)).any():
            raise InputError(
                "the points' covariance is singular: some combination of them has next to no "
                "uncertainty, which would be an infinite weight. Give each point an error of its "
                "own, or fit without the error that they share and apply it to the result"
            )
        return root

    def shifts(self, slopes: np.ndarray, pulls: np.ndarray) -> np.ndarray:
        """Return the likeliest errors of x, given the residuals over their covariance."""
        if self.covariance is None:
            return self.ux * (self.ux * slopes * pulls)  # type: ignore[no-any-return]
        of_x, across, _ = self.covariance
        return of_x @ (slopes * pulls) - across @ pulls  # type: ignore[no-any-return]


def divided(values: np.ndarray, root: np.ndarray | None, *, back: bool = False) -> np.ndarray:
    """Apply the inverse of a `Points.root`, or `back` its transpose, along the last axis."""
    if root is None or root.ndim == 1:
        return values if root is None else values / root
    from scipy.linalg import solve_triangular

    columns = values.T.astype(float)
    return solve_triangular(root, columns, trans=int(back), lower=True, check_finite=False).T  # type: ignore[no-any-return]


def read_points(x: Any, y: Any, ux: Any, uy: Any) -> Points:
    """Check the points, each of whose coordinates is numbers or expressions."""
    x, y = (as_expression(z) if is_uncertain(z) else z for z in (x, y))
    x, y, ux, uy = paired({"x": x, "y": y, "ux": ux, "uy": uy})
    (xs, ux), (ys, uy) = _coordinate(x, ux, "x"), _coordinate(y, uy, "y")
    if len(xs) != len(ys):
        raise InputError(f"x has {len(xs)} values and y has {len(ys)}; their lengths must be equal")
    stated = [u for u in (ux, uy) if u is not None]
    if stated and len(xs) and not np.any(stated):
        raise InputError(
            "every uncertainty is 0; give plain numbers, and leave out ux and uy, to take the "
            "uncertainty from the scatter"
        )
    if stated and not (weighed := np.any(stated, axis=0)).all():
        raise InputError(
            f"the point at index {weighed.argmin()} has an uncertainty of 0, which would give it "
            "an infinite weight; give it an uncertainty"
        )
    if not (is_uncertain(x) or is_uncertain(y)):
        return Points(xs, ys, ux, uy)
    dx, dy = _deviations(x, xs, ux, "x"), _deviations(y, ys, uy, "y")
    return Points(xs, ys, ux, uy, (dx, dy), _covariance([(dx, ux), (dy, uy)]))


def _coordinate(given: Any, u: Any, name: str) -> tuple[np.ndarray, np.ndarray | None]:
    if is_uncertain(given):
        if u is not None:
            raise InputError(
                f"{name} holds expressions, which have their own uncertainties: leave out u{name}"
            )
        first_order = propagate(given, "taylor")
        given, u = first_order.mean, first_order.std
    values = column(given, name)
    return values, None if u is None else uncertainties(u, f"u{name}", len(values))


def _deviations(given: Any, values: np.ndarray, u: np.ndarray | None, name: str) -> Expr | None:
    if u is None or not u.any():
        return None
    coordinate: Expr = given if is_uncertain(given) else normal(values, u, name=name)
    return coordinate._with_labels(()) - values


def _covariance(coordinates: list[tuple[Any, Any]]) -> tuple[Any, Any, np.ndarray] | None:
    """Return the blocks of the first-order covariance, or None if it is diagonal."""
    from rodeprop._propagation.arrays.jacobian import jacobian

    parts, stds = zip(*(pair for pair in coordinates if pair[0] is not None), strict=True)
    scales = np.concatenate(stds)
    loadings = jacobian(OPERATIONS.stack(list(parts)))[0]
    # Only a diagonal matrix acts on an arbitrary vector as its diagonal does.
    probe = np.random.default_rng(0).uniform(1, 2, len(scales)) / np.where(scales, scales, np.inf)
    image = loadings.matvec(loadings.rmatvec(probe))
    if np.allclose(image, scales**2 * probe, rtol=_ROUNDING, atol=0):
        return None
    if len(scales) > MOST_CORRELATED:
        raise MethodError(
            f"{len(scales):,} correlated coordinates are past the limit of {MOST_CORRELATED:,}. "
            "Average the points in groups, or fit without the error that they share and apply it "
            "to the result"
        )
    matrix = np.array([loadings.matvec(loadings.rmatvec(unit)) for unit in np.eye(len(scales))])
    if len(parts) == 2:
        count = len(stds[0])
        return matrix[:count, :count], matrix[:count, count:], matrix[count:, count:]
    zero = np.zeros_like(matrix)
    return (zero, zero, matrix) if coordinates[0][0] is None else (matrix, zero, zero)

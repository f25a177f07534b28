"""The error of a tensor grid of Gauss rules, proved from a majorant of the integrand.

Along an axis, n nodes are exact below degree 2n, and their error in each higher power is known.
The majorant bounds the coefficient of each power, so the errors can be added up.
"""

import math
from functools import cache, lru_cache

import numpy as np

from rodeprop._methods.integrate.integrand import Integrand
from rodeprop._methods.integrate.smooth import past_reach
from rodeprop._methods.integrate.tensor_grid import exact_order
from rodeprop._singularities.axes import REACH, Axis, gauss

GREATEST_RATE = 0.1
"""With rates of this length, the series converges to 10 deviations, which is past `REACH`."""

_DEGREES = np.arange(0, 61, 2)  # at that rate, the higher terms add less than what is past `REACH`
_ORDERS = np.arange(2, 13)
_NORMAL_MOMENTS = np.cumprod(abs(_DEGREES - 1.0))
_TINY = 1e-30


@lru_cache(maxsize=128)
def unit_of(axis: Axis) -> float | None:
    """Return the least unit of offset in which an axis spreads no more than a standard normal.

    It is None unless the axis is symmetric, so that every rule is exact for the odd powers.
    """
    if axis.discrete or axis.heavy_tails:
        return None
    nodes = gauss(axis, len(_DEGREES))[0]
    if not np.allclose(nodes, -nodes[::-1], rtol=0, atol=1e-13 * nodes[-1]):
        return None
    ratios = _moments(axis, len(_DEGREES)) / _NORMAL_MOMENTS
    return float(max(*ratios[1:] ** (1 / _DEGREES[1:]), axis.ends()[1] / REACH))


def proved_orders(
    integrand: Integrand, slopes: np.ndarray, rates: np.ndarray, allowed: float
) -> tuple[list[int], float]:
    """Return low orders whose error is within what is `allowed`, and that error; or else infinity.

    It bounds the error of the variance, and the mean's too, for every majorant whose slopes have
    length 1, and which has no larger slope or rate than these on any axis.
    """
    errors = []
    for (i, axis), sizes in zip(integrand.axes.items(), _sizes(slopes, rates), strict=True):
        inexact = (exact_order(integrand.program, i, axis) or math.inf) > _ORDERS
        errors.append((_errors_in_powers(axis) @ sizes * inexact).tolist())
    span = 2 * REACH / (1 - REACH * min(math.hypot(*rates), GREATEST_RATE))
    outside = past_reach(2 ** len(errors), span)  # B = Σ rate·|z| has one tail for each orthant
    orders = [int(_ORDERS[0])] * len(errors)
    while not (error := outside + sum(own[0] for own in errors)) <= allowed:
        # One more node costs the less, the more an axis has already.
        k = max(range(len(errors)), key=lambda k: errors[k][0] * orders[k])
        if orders[k] == _ORDERS[-1]:
            return orders, math.inf
        orders[k] += 1
        del errors[k][0]
    return orders, error


def _sizes(slopes: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Bound the coefficients of each axis's powers in f + f², averaged over the other axes.

    With z on that axis and a standard normal w for the others, the majorant is
    (a·z + a′·w)/(1 − b·z − b′·w). Its coefficient of zʲwⁱ is C(i + j, i)·bʲb′ⁱ·t/(i + j), where
    t = j·a/b + i·a′/b′. That of its square is at most t times as much.
    """
    others = 1 - np.eye(len(slopes))
    a, b = slopes[:, None, None], rates[:, None, None] + _TINY
    a_others = np.minimum(np.sqrt(others @ slopes**2), 1.0)[:, None, None]
    b_others = np.minimum(np.sqrt(others @ rates**2), GREATEST_RATE)[:, None, None] + _TINY
    j, i = _DEGREES[:, None], _DEGREES
    t = j * (a / b) + i * (a_others / b_others)
    sizes: np.ndarray = (_counts() * b_others**i * t * (t + 1)).sum(axis=-1) * (b**j)[..., 0]
    return sizes


@cache
def _counts() -> np.ndarray:
    """Return C(i + j, i)/(i + j) times the mean of wⁱ, in row j and column i."""
    degrees = _DEGREES.tolist()
    table = [
        [math.comb(i + j, i) / (i + j) if 0 < i + j <= degrees[-1] else 0.0 for i in degrees]
        for j in degrees
    ]
    return np.asarray(np.multiply(table, _NORMAL_MOMENTS))


@lru_cache(maxsize=128)
def _errors_in_powers(axis: Axis) -> np.ndarray:
    """Return the error of each of the `_ORDERS` in each of the `_DEGREES`, in the axis's unit."""
    unit = unit_of(axis)
    assert unit
    errors = abs(_moments(axis, len(_DEGREES)) - [_moments(axis, n) for n in _ORDERS.tolist()])
    return np.where(2 * _ORDERS[:, None] <= _DEGREES, errors / unit**_DEGREES, 0.0)


def _moments(axis: Axis, order: int) -> np.ndarray:
    nodes, weights = gauss(axis, order)
    return np.asarray(nodes ** _DEGREES[:, None] @ weights)

"""Moments of standard variables under an exponential weight: E[zᵖ·exp(b·z + zᵀQz)].

Each comes with a *size*, the same sum taken over absolute values, which measures its rounding.
"""

import math
from typing import TypeAlias

import numpy as np

from rodeprop._namespaces import Namespace, Number

Sized: TypeAlias = tuple[Number, Number]

# On [-1, 1], E[z^(2j+2)]/E[z^(2j)] is Π(j + a/2)/Π(j + c/2) for these (a, c).
_BOUNDED = {"uniform": ((1,), (3,)), "triangular": ((1, 2), (3, 4)), "arcsine": ((1,), (2,))}
_LONGEST_SERIES = 16.0  # past this |b| the series in floats has lost too many digits to be of use


def sweep(matrix: list[list[Number]]) -> list[Number]:
    """Turn W into −(I + W)⁻¹ in place, and return each pivot of I + W less one.

    Where the real part of I + W is positive definite, so is that of each pivot. The principal
    logarithms of the pivots then add up to the right branch of the determinant's.
    """
    pivots = []
    for k, row in enumerate(matrix):
        pivots.append(row[k])
        inverse = 1 / (1 + row[k])
        for i, other in enumerate(matrix):
            if i != k:
                ratio = other[k] * inverse
                other[:] = [ratio if j == k else x - ratio * row[j] for j, x in enumerate(other)]
        row[:] = [-inverse if j == k else x * inverse for j, x in enumerate(row)]
    return pivots


class TiltedNormal:
    """Standard normal variables weighted by exp(b·z − zᵀWz/2), which makes them normal again."""

    def __init__(self, m: Namespace, b: list[Number], w: list[list[Number]] | None = None) -> None:
        self._size = m.size
        if w is None:
            self._covariance, self._mean, logs = [[1]], b, []
        else:
            logs = [m.log1p(pivot) for pivot in sweep(w)]
            self._covariance = [[-x for x in row] for row in w]
            self._mean = [
                sum(x * y for x, y in zip(row, b, strict=True)) for row in self._covariance
            ]
        parts = [x * y for x, y in zip(b, self._mean, strict=True)] + [-log for log in logs]
        self.log_weight: Sized = (sum(parts) / m.two, sum(map(m.size, parts)) / 2)
        self._known: dict[tuple[int, ...], Sized] = {(0,) * len(b): (1, 1)}

    def moment(self, powers: tuple[int, ...]) -> Sized:
        """Return E[Π z**power], by Stein's lemma."""
        if powers not in self._known:
            i = next(k for k, power in enumerate(powers) if power)
            lower = _lowered(powers, i)
            terms = [(self._mean[i], self.moment(lower))]
            for j, power in enumerate(lower):
                if power:
                    terms.append((power * self._covariance[i][j], self.moment(_lowered(lower, j))))
            self._known[powers] = (
                sum(factor * value for factor, (value, _) in terms),
                sum(self._size(factor) * size for factor, (_, size) in terms),
            )
        return self._known[powers]

    def __len__(self) -> int:
        return len(self._known)


def _lowered(powers: tuple[int, ...], i: int) -> tuple[int, ...]:
    return (*powers[:i], powers[i] - 1, *powers[i + 1 :])


def _ratio(kind: str, j: int) -> tuple[int, int]:
    above, below = _BOUNDED[kind]
    return math.prod(2 * j + a for a in above), math.prod(2 * j + c for c in below)


def bounded(m: Namespace, kind: str, power: int, b: Number | None) -> Sized:
    """Return E[z**power·exp(b·z)] for a bounded variable, less 1 if the power is 0."""
    odd, start = power % 2, (power + 1) // 2
    ratios = (_ratio(kind, j) for j in range(start))
    first = math.prod((m.two * above / (2 * below) for above, below in ratios), start=m.two / 2)
    if b is None or (hasattr(m, "derivative") and b == 0):
        return (0, 0) if odd or not power else (first, m.size(first))
    if hasattr(m, "derivative"):
        return _in_symbols(m, kind, power, b), 0
    first = first * b if odd else first
    if hasattr(m, "context"):
        above, below = ([start + a / 2 for a in side] for side in _BOUNDED[kind])
        value = first * m.context.hyper(above, [*below, odd + 0.5], b * b / 4)
        return value - (not power), abs(value) + (not power)
    reach = np.abs(b)
    square, term = b * b, first
    total, size = (term, abs(term)) if power else (0, 0)
    for k in range(12 + int(2 * np.max(np.fmin(reach, _LONGEST_SERIES)))):
        above_k, below_k = _ratio(kind, start + k)
        term = (
            term
            * square
            * (m.two * above_k / (2 * below_k * (2 * k + odd + 1) * (2 * k + odd + 2)))
        )
        total, size = total + term, size + abs(term)
    return total, np.where(reach <= _LONGEST_SERIES, size, np.inf)[()]


def _in_symbols(m: Namespace, kind: str, power: int, b: Number) -> Number:
    def differentiated(x: Number, times: int) -> Number:
        if times:
            return m.derivative(lambda y: differentiated(y, times - 1), x)
        if kind == "arcsine":
            return m.besseli(0, x)
        return m.sinh(x) / x if kind == "uniform" else 2 * (m.cosh(x) - 1) / x**2

    return differentiated(b, power) - int(not power)


def student(m: Namespace, dof: Number, power: int) -> Sized:
    """Return E[t**power], for a power below `dof`."""
    nu = m.two * (int(dof) if dof == int(dof) else dof) / 2
    value = 0 if power % 2 else math.prod(nu * (k - 1) / (nu - k) for k in range(2, power + 1, 2))
    return value, m.size(value)

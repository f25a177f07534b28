"""Moments of standard normal variables under an exponential weight: E[zᵖ·exp(b·z + zᵀQz)].

Each comes with a *size*, the same sum taken over absolute values, which measures its rounding.
"""

from rodeprop._expression.distributions.distribution import Sized
from rodeprop._namespaces import Namespace, Number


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

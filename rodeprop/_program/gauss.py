"""Gauss rules."""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss

legendre = lru_cache(maxsize=64)(leggauss)


def condensed(values: np.ndarray, weights: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the Gauss rule of up to `count` nodes for a discrete distribution, by Lanczos."""
    total = weights.sum()
    centre = weights @ values / total
    spread = math.sqrt(weights @ (values - centre) ** 2 / total) or 1.0
    x = (values - centre) / spread
    basis = np.empty((count, len(x)))
    basis[0] = np.sqrt(weights / total)
    diagonal, beside = [], list[float]()
    for k in range(count):
        following = x * basis[k]
        diagonal.append(basis[k] @ following)
        following -= diagonal[-1] * basis[k] + (beside[-1] * basis[k - 1] if k else 0)
        following -= (basis[: k + 1] @ following) @ basis[: k + 1]
        norm = math.sqrt(following @ following)
        if k + 1 == count or norm < 1e-10:
            break
        beside.append(norm)
        basis[k + 1] = following / norm
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside, -1))
    # Eigenvectors hold no digits of a tiny weight; Christoffel's sum of polynomials does.
    previous, current, squares = 0 * nodes, 1 + 0 * nodes, 1 + 0 * nodes
    for k, norm in enumerate(beside):
        previous, current = (
            current,
            ((nodes - diagonal[k]) * current - beside[k - 1] * previous) / norm,
        )
        squares += current * current
    shares = np.where(vectors[0] ** 2 < 1e-10, 1 / squares, vectors[0] ** 2)
    return centre + spread * nodes, total * shares

"""Power series in several variables, cut off at a total degree.

The moment generating function of a centred variable is 1 + (terms of degree 2 and more). Only those
terms are kept, along an array's first axis. The series of independent variables multiply.
"""

import math
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np


class Series:
    """The series in `count` variables, up to a `degree`."""

    def __init__(self, count: int, degree: int) -> None:
        self._shape, self._degree = (degree + 1,) * count, degree
        chosen = [
            variables
            for size in range(2, degree + 1)
            for variables in combinations_with_replacement(range(count), size)
        ]
        self._places = {variables: k for k, variables in enumerate(chosen)}
        self._powers = np.array([np.bincount(variables, minlength=count) for variables in chosen])
        self._cells = np.ravel_multi_index(tuple(self._powers.T), self._shape)
        places = np.zeros(math.prod(self._shape), int)
        places[self._cells] = np.arange(len(chosen))
        degrees = self._powers.sum(axis=1)
        # Where the products of each term go. It meets a first few of the other series' terms.
        self._products = [
            places[cell + self._cells[degrees <= degree - own]]
            for cell, own in zip(self._cells, degrees, strict=True)
            if own + 2 <= degree
        ]

    def of_moments(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the series of centred variables, from their `values` as [variable, point, …]."""
        found = np.empty((len(self._places), values[0, 0].size))
        flat, ones = values.reshape(*values.shape[:2], -1), np.ones(len(weights))

        def extend(variables: tuple[int, ...], term: np.ndarray) -> None:
            if len(variables) > 1:
                np.matmul(ones, term, out=found[self._places[variables]])
            for k in range(variables[-1], len(flat)) if len(variables) < self._degree else ():
                extend((*variables, k), term * flat[k])

        for k, first in enumerate(flat):
            extend((k,), first * weights.reshape(first.shape))
        found /= _factorials(self._powers)[:, None]
        return found.reshape(-1, *values.shape[2:])

    def times(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        product = a + b
        for term, places in zip(a, self._products, strict=False):
            product[places] += term * b[: len(places)]
        return product  # type: ignore[no-any-return]

    def product(self, factors: np.ndarray) -> np.ndarray:
        """Multiply the series along the second axis together, in pairs."""
        while (half := factors.shape[1] // 2) > 0:
            paired = self.times(factors[:, :half], factors[:, half : 2 * half])
            factors = np.concatenate([paired, factors[:, 2 * half :]], axis=1)
        return factors[:, 0]

    def over_gaussian(self, series: np.ndarray) -> np.ndarray:
        """Divide by the series of standard normal variables, and give each variable an axis.

        The term with the powers a is then E[Heₐ]/a!, for Hermite's polynomials.
        """
        halves, even = self._powers // 2, (self._powers % 2 == 0).all(axis=1)
        inverse = even * (-0.5) ** halves.sum(axis=1) / _factorials(halves)
        table = np.zeros((math.prod(self._shape), series.shape[1]))
        table[0], table[self._cells] = 1, self.times(series, inverse[:, None])
        return table.reshape(*self._shape, -1)


series_in = lru_cache(maxsize=32)(Series)


def operations(count: int, degree: int, points: int) -> int:
    """Return about how many it takes to find one series from so many points, and multiply by it."""
    return math.comb(count + degree, count) * points + math.comb(2 * count + degree, degree)


def _factorials(powers: np.ndarray) -> np.ndarray:
    return np.asarray(np.r_[1.0, np.arange(1, powers.max() + 1)].cumprod()[powers].prod(axis=1))

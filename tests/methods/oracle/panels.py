"""Adaptive quadrature in one coordinate, of many integrals at once: one to each row.

A function here takes the numbers of some rows, and a row of coordinates z for each.
"""

import numpy as np
from scipy import special

SCAN = 60  # Points at which to look for a change of sign,
LONE_SCAN = 2000  # and those for a single row, which can afford more.
MOST_TURNS = 20  # A slope that changes sign more often is rounding noise.
MOST_PANELS = 12_000  # With more at once the integrand is noise, and refining it is no use.
NARROWEST = 1e-9  # The map squares this beside a cut, which takes it below a float's last digit.

_NODES, _WEIGHTS = special.roots_legendre(24)
_LAST_TERMS = np.array([special.eval_legendre(n, _NODES) * _WEIGHTS for n in (22, 23)]).T


def _sign(values):
    """Count "no value" as a third sign, so that the edge of a domain is found too."""
    return np.where(np.isnan(values), 2, values > 0)


def _crossings(function, grid, steps):
    """Return, for each row of a grid, both ends of a bracket on each change of sign.

    Each step narrows the brackets eightfold. Rows with fewer are padded with the grid's end.
    """
    signs = _sign(function(np.arange(len(grid)), grid))
    rows, columns = np.nonzero(signs[:, 1:] != signs[:, :-1])
    low, high, each = grid[rows, columns], grid[rows, columns + 1], np.arange(len(rows))
    for _ in range(steps if len(rows) else 0):
        z = np.c_[low[:, None] + (high - low)[:, None] * np.arange(8) / 8, high]
        changed = _sign(function(rows, z[:, 1:-1])) != signs[rows, columns, None]
        first = np.c_[changed, np.ones(len(rows), bool)].argmax(axis=1)
        low, high = z[each, first], z[each, first + 1]
    rank = each - np.searchsorted(rows, rows)
    brackets = np.full((2, len(grid), rank.max(initial=-1) + 1), grid[0, -1])
    brackets[:, rows, rank] = low, high
    return brackets


def cut_at_zeros(functions, edges, count):
    """Return the edges with the zeros of the functions among them, for each of so many rows."""
    cuts = np.tile(edges, (count, 1))
    grid = np.tile(np.linspace(edges[0], edges[-1], SCAN if count > 1 else LONE_SCAN), (count, 1))
    for function in functions:

        def slope(rows, z, function=function):
            return function(rows, z + 1e-4) - function(rows, z - 1e-4)

        # Two zeros in one cell of the grid have a turning point between them.
        grid = np.sort(np.c_[grid, _crossings(slope, grid, 5)[0][:, :MOST_TURNS]])
        low, high = _crossings(function, grid, 17)
        grid, cuts = np.sort(np.c_[grid, low, high]), np.c_[cuts, high]
    return np.sort(cuts)


def adaptive(function, cuts, tolerance):
    """Integrate between the cuts of each row, halving panels until their Legendre series ends.

    The function gives four values: the density times 1, y and y², and the error that an inner
    integral has left in those. So does the result. A cubic map crowds the nodes at each cut.
    """
    rows, columns = np.nonzero(np.diff(cuts) > 0)
    start, length = cuts[rows, columns], np.diff(cuts)[rows, columns]
    left, size, total = np.zeros(len(rows)), 1.0, np.zeros((4, len(cuts)))
    while len(rows):
        t = left[:, None] + size * (_NODES + 1) / 2
        z = start[:, None] + length[:, None] * t**2 * (3 - 2 * t)
        values = function(rows, z) * (3 * size * length[:, None] * t * (1 - t))
        sums, error = values @ _WEIGHTS, abs(values[:3] @ _LAST_TERMS).sum(axis=(0, 2))
        again = error > tolerance * (1 + sums[2]) + sums[3]
        if size < NARROWEST or again.sum() > MOST_PANELS:
            sums[3] += error * again
            again[:] = False
        total += [np.bincount(rows[~again], row[~again], len(cuts)) for row in sums]
        size /= 2
        rows, start, length = (np.tile(a[again], 2) for a in (rows, start, length))
        left = np.r_[left[again], left[again] + size]
    return total

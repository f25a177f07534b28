"""What the elements of arrays share, as sparse loadings on independent standard variables."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from rodeprop._compiler.cholesky import cholesky
from rodeprop._expression.inputs import Input
from rodeprop._propagation.arrays.views import Index


class Loadings(NamedTuple):
    """One row for each element. `support` is nonzero wherever a row depends on a variable."""

    slopes: Any
    support: Any


class Variables:
    """Gives each independent variable a column."""

    def __init__(self) -> None:
        self.count = 0
        self._inputs: dict[Hashable, Loadings] = {}
        self._groups: dict[Hashable, Any] = {}

    def fresh(self, matrix: Any) -> Any:
        """Return a matrix moved onto columns of its own."""
        matrix = sparse.csr_array(matrix)
        start, self.count = self.count, self.count + matrix.shape[1]
        arrays = (matrix.data, matrix.indices.astype(np.int64) + start, matrix.indptr)
        return sparse.csr_array(arrays, shape=(matrix.shape[0], self.count))

    def widened(self, matrix: Any) -> Any:
        """Return a matrix with a column for every variable so far."""
        arrays = (matrix.data, matrix.indices, matrix.indptr)
        return sparse.csr_array(arrays, shape=(matrix.shape[0], self.count))

    def of_input(self, node: Input) -> Loadings:
        if node._key not in self._inputs:
            std = np.broadcast_to(node._variance, node._shape) ** 0.5
            whole_group = bool(node._detail) and not node._distribution.gaussian
            if node._detail:
                joint, row = node._detail
                if joint.key not in self._groups:
                    self._groups[joint.key] = self.fresh(cholesky(joint.correlation))
                slopes = self._groups[joint.key][[row]] * float(std)
            else:
                slopes = self.fresh(sparse.diags_array(np.nan_to_num(np.ravel(std))))
            # Joint samples depend on each other even where they are uncorrelated.
            support = self._groups[joint.key][[0]] + abs(slopes) if whole_group else slopes
            self._inputs[node._key] = Loadings(slopes, (support != 0).astype(float))
        return self._inputs[node._key]

    def inner(self, a: Any, rows_a: Index, b: Any, rows_b: Index) -> Any:
        """Return the dot products of pairs of rows, by the cheaper of two routes."""
        a, b = self.widened(a), self.widened(b)
        scalar = not (np.ndim(rows_a) or np.ndim(rows_b))
        rows_a, rows_b = np.array(np.broadcast_arrays(np.atleast_1d(rows_a), rows_b))
        by_pairs = np.diff(a.indptr)[rows_a].sum() + np.diff(b.indptr)[rows_b].sum()
        by_columns = np.bincount(a.indices, minlength=self.count) @ np.bincount(
            b.indices, minlength=self.count
        )
        if by_pairs <= by_columns:
            products = a[rows_a].multiply(b[rows_b]).sum(axis=1)
        else:
            whole = (a @ b.T).tocsr()
            whole.sort_indices()  # or each look-up would scan its row
            products = whole[rows_a, rows_b]
        return float(products[0]) if scalar else np.asarray(products)


def scatter(values: Any, rows: np.ndarray, columns: Index, shape: tuple[int, int]) -> Any:
    """Return a sparse matrix with these entries; those in one place add up."""
    values, columns = (np.full(rows.shape, x) for x in (values, columns))
    return sparse.csr_array((values, (rows, columns)), shape=shape)

"""What the elements of arrays share, as sparse loadings on independent standard variables."""

from collections.abc import Hashable, Sequence
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from rodeprop._compiler.cholesky import cholesky
from rodeprop._expression.inputs import Input
from rodeprop._propagation.arrays.range_sums import MOST_ENTRIES, TooDenseError
from rodeprop._propagation.arrays.views import Index


class Loadings(NamedTuple):
    """One row for each element. `support` is nonzero wherever a row depends on a variable."""

    slopes: Any
    support: Any

    @property
    def variances(self) -> np.ndarray:
        x = self.slopes
        squares = sparse.csr_array((x.data**2, x.indices, x.indptr), shape=x.shape)
        return np.asarray(squares @ np.ones(x.shape[1]))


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


def widened(*matrices: Any) -> list[Any]:
    """Give matrices that were made at different times the same columns."""
    width = max(x.shape[1] for x in matrices)
    return [
        sparse.csr_array((x.data, x.indices, x.indptr), shape=(x.shape[0], width)) for x in matrices
    ]


def added(parts: Sequence[Loadings]) -> Loadings:
    """Add loadings row by row."""
    parts = [x for x in parts if x.slopes.nnz or x.support.nnz] or parts[:1]
    return Loadings(*(reduce(add, widened(*matrices)) for matrices in zip(*parts, strict=True)))


def stacked(blocks: Sequence[Loadings]) -> Loadings:
    """Put the rows of some loadings under each other."""
    if len(blocks) == 1:
        return blocks[0]
    return Loadings(*(sparse.vstack(widened(*x), format="csr") for x in zip(*blocks, strict=True)))


def times(a: Any, b: Any) -> Any:
    """Multiply sparse matrices, unless the product may exhaust the memory."""
    if a.nnz * int((lengths := np.diff(b.indptr)).max(initial=0)) > MOST_ENTRIES:
        met = np.r_[0, np.cumsum(lengths[a.indices])]
        if np.diff(met[a.indptr]).clip(max=b.shape[1]).sum() > MOST_ENTRIES:
            raise TooDenseError
    return a @ b


def scatter(values: Any, rows: np.ndarray, columns: Index, shape: tuple[int, int]) -> Any:
    """Return a sparse matrix with these entries; those in one place add up."""
    values, columns = (np.full(rows.shape, x) for x in (values, columns))
    return sparse.csr_array((values, (rows, columns)), shape=shape)

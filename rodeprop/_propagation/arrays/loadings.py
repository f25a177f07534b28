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

    @property
    def are_uncorrelated(self) -> bool:
        """Whether no two rows have a slope in the same variable."""
        is_used = np.zeros(self.slopes.shape[1], bool)
        is_used[self.slopes.indices] = True
        return bool(np.count_nonzero(is_used) == self.slopes.nnz)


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
            made = (
                self._of_member(node, float(std)) if node._detail else self._of_own(np.ravel(std))
            )
            self._inputs[node._key] = made
        return self._inputs[node._key]

    def _of_own(self, stds: np.ndarray) -> Loadings:
        """Give a variable to each element of an independent input, unless it has no spread."""
        start, self.count, varies = self.count, self.count + len(stds), stds > 0
        pattern = (np.flatnonzero(varies) + start, np.r_[0, np.cumsum(varies)])
        values, shape = np.nan_to_num(stds[varies], copy=False), (len(stds), self.count)
        return Loadings(
            *(sparse.csr_array((x, *pattern), shape=shape) for x in (values, np.ones(len(values))))
        )

    def _of_member(self, node: Input, std: float) -> Loadings:
        """Return the loadings of an input that was made together with others."""
        joint, row = node._detail
        if joint.key not in self._groups:
            self._groups[joint.key] = self.fresh(cholesky(joint.correlation))
        support = slopes = self._groups[joint.key][[row]] * std
        if not node._distribution.gaussian:  # joint samples are dependent, even if uncorrelated
            support = self._groups[joint.key][[0]] + abs(slopes)
        return Loadings(slopes, (support != 0).astype(float))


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


def stacked(blocks: list[Loadings]) -> Loadings:
    """Put the rows of some loadings under each other. The list is emptied, to free their memory."""
    if len(blocks) == 1:
        return blocks.pop()
    parts = list(zip(*blocks, strict=True))
    blocks.clear()
    slopes = sparse.vstack(widened(*parts.pop(0)), format="csr")
    return Loadings(slopes, sparse.vstack(widened(*parts.pop()), format="csr"))


def times(a: Any, b: Any) -> Any:
    """Multiply sparse matrices, unless the product may exhaust the memory."""
    if a.nnz * int((lengths := np.diff(b.indptr)).max(initial=0)) > MOST_ENTRIES:
        met = np.r_[0, np.cumsum(lengths[a.indices])]
        if np.diff(met[a.indptr]).clip(max=b.shape[1]).sum() > MOST_ENTRIES:
            raise TooDenseError
    return a @ b


def combined(matrix: Any, places: np.ndarray, weights: Any, rows: np.ndarray, count: int) -> Any:
    """Add the rows `places` of a sparse matrix, each times its weight, to `rows` of a new one."""
    entries = matrix.indptr[places]
    if (matrix.indptr[1:][places] - entries != 1).any():
        return times(scatter(weights, rows, places, (count, matrix.shape[0])), matrix)
    # Each is one variable. A product would pass over all the others too, block after block.
    values, columns = weights * matrix.data[entries], matrix.indices[entries]
    result = scatter(values, rows, columns, (count, matrix.shape[1]))
    result.eliminate_zeros()
    return result


def scatter(values: Any, rows: np.ndarray, columns: Index, shape: tuple[int, int]) -> Any:
    """Return a sparse matrix with these entries; those in one place add up."""
    values, columns = (np.broadcast_to(x, rows.shape) for x in (values, columns))
    return sparse.csr_array((values, (rows, columns)), shape=shape)

"""An input's axis in each term of a sum. They differ if its shapes do, as for counts."""

from dataclasses import replace

import numpy as np

from rodeprop._functions.function import Range
from rodeprop._program.steps import Leaf
from rodeprop._propagation.arrays.moment_series.separation import InseparableError
from rodeprop._singularities.axes import Axis, gauss

_MOST_KINDS = 1000  # each needs Gauss rules of its own, which take a millisecond in all


class TermAxes:
    """The `kinds` of axis of a leaf whose numbers are laid out by term and row."""

    def __init__(self, leaf: Leaf) -> None:
        self._which: np.ndarray = np.zeros((1, 1), int)
        leaves = [leaf]
        if leaf.distribution.numeric and any(map(np.ndim, leaf.shapes)):
            table = np.stack(np.broadcast_arrays(*leaf.shapes), axis=-1)
            shapes, which = np.unique(
                table.reshape(-1, table.shape[-1]), return_inverse=True, axis=0
            )
            if len(shapes) > _MOST_KINDS or not np.isfinite(shapes).all():
                raise InseparableError
            self._which = which.reshape(table.shape[:-1])
            leaves = [replace(leaf, shapes=tuple(own)) for own in shapes.tolist()]
        self.kinds = [Axis.of(each) for each in leaves]

    def ends(self) -> Range:
        """Return the least and the greatest offsets."""
        low, high = np.transpose([axis.ends() for axis in self.kinds])[:, self._which]
        return low, high

    def rule(self, order: int) -> np.ndarray:
        """Return the offsets and the probabilities of Gauss rules, as [node, term, row]."""
        return np.stack([gauss(axis, order) for axis in self.kinds], axis=-1)[..., self._which]

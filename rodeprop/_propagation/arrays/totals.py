"""What is known of a sum or a running sum, and the inputs that stand for its elements."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from rodeprop._expression.distributions.gaussian import NORMAL
from rodeprop._expression.inputs import Input, new_key
from rodeprop._expression.node import Expr
from rodeprop._methods.estimate import Estimate
from rodeprop._program.notes import named
from rodeprop._propagation.arrays.loadings import Loadings, added, stacked
from rodeprop._propagation.arrays.range_sums import range_sums
from rodeprop._propagation.arrays.spans import Nested, Rows, Spans, steadied, summed
from rodeprop._propagation.arrays.views import Index


@dataclass
class StandIn:
    """A normal input with the moments of some elements of a sum, their loadings and their error."""

    leaf: Input
    rows: Rows
    error: np.ndarray


@dataclass
class Total:
    """Gathers the loadings of a node's terms.

    Those that are written out have a row for each element of a sum, or each term of a running sum.
    """

    node: Expr
    terms: Estimate = field(init=False)
    gaussian: bool = True
    whole: bool = True
    """Whether the loadings hold all its covariances, as they do if it is linear."""
    rows: range = field(init=False)
    """Those of the block that is being added."""
    _written: Loadings = field(init=False)
    _blocks: list[Loadings] = field(default_factory=list)
    _parts: list[Loadings] = field(default_factory=list)
    _spans: Rows = field(default_factory=list)
    _nested: list[Nested] = field(default_factory=list)

    @property
    def length(self) -> int:
        """The number of terms in each sum."""
        return self.node._args[0]._shape[-1]

    def blocks(self, most: int) -> Iterator[np.ndarray]:
        """Yield the terms of whole sums, about so many at a time. Each block is then added."""
        per_row = 1 if self.node._op == "cumsum" else self.length
        step = max(most // per_row, 1)
        for start in range(0, self.node.size, step):
            self.rows = range(start, min(start + step, self.node.size))
            yield np.arange(start * per_row, self.rows.stop * per_row)
            self._blocks.append(added(self._parts))
            self._parts.clear()

    def rows_of(self, where: np.ndarray) -> np.ndarray:
        """Return the row of the block that each of some terms is added to."""
        return where if self.node._op == "cumsum" else where // self.length - self.rows.start

    def add(self, spans: Spans, where: np.ndarray) -> None:
        """Add to the loadings of some terms."""
        if self.node._op == "sum":
            written, kept = summed(spans, self.rows_of(where), len(self.rows))
            self._parts.append(written)
            self._spans += kept
        elif Nested.applies(spans, where, self.length):
            self._nested.append(Nested(spans, where, self.length))
        else:
            self._parts.append(spans.added_into(where, self.node.size))

    def add_rows(self, loadings: Loadings) -> None:
        """Add to the loadings of the block's rows."""
        self._parts.append(loadings)

    def close(self, terms: Estimate) -> None:
        """Take the terms' moments, once all the blocks are added."""
        self.terms, self._written, self._blocks = terms, stacked(self._blocks), []

    def terms_meet(self, *, across_sums: bool) -> bool:
        """Whether two terms of one sum, or of any of the sums, may depend on one variable."""
        if self.node._args[0].size == 1:
            return False
        support = self._written.support.tocoo()
        if self._spans or self._nested or support.data.max(initial=0) > 1:
            return True
        places = support.col.astype(np.int64)
        if not across_sums:
            sums = support.row // (self.length if self.node._op == "cumsum" else 1)
            places += sums.astype(np.int64) * support.shape[1]
        return not np.diff(np.sort(places)).all()

    def stand_in(self, index: Index, first: Index) -> StandIn:
        """Stand for some elements of a sum, or a running sum's terms from `first` to `index`."""
        numbers = (self.terms.mean, np.broadcast_to(self.terms.error, self.terms.mean.shape))
        if first is None:
            wanted, back = np.unique(np.atleast_1d(index), return_inverse=True)
            mean, error = (x.reshape(-1, self.length)[wanted].sum(axis=1)[back] for x in numbers)
            rows = [Spans.single(self._written, wanted), *(s.at(wanted) for s in self._spans)]
            variance = self._written.variances[wanted]
            if self._spans:
                rows, variance = steadied(rows)
            rows, variance = [spans.at(back) for spans in rows], variance[back]
        else:
            starts, stops = np.broadcast_arrays(np.atleast_1d(first), index + 1)
            mean, error = (
                range_sums(x, starts, stops) if x.any() else 0.0 * starts for x in numbers
            )
            rows = [Spans(self._written, starts, stops, np.ones(len(starts)))]
            rows, variance = steadied(
                rows + [s for n in self._nested for s in n.over(starts, stops)]
            )
        std = np.sqrt(variance + 0 * mean)
        moments = (mean, std) if np.ndim(index) else (mean.item(), std.item())
        leaf = Input(NORMAL, *moments, np.inf, named(self.node), new_key(), np.shape(index))
        return StandIn(leaf, rows, error.reshape(np.shape(index)))

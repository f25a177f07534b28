"""What is known of a sum or a running sum, and the inputs that stand for its elements."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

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
class Block:
    """Gathers what is found for the terms of some of a node's `rows`, apart from all the others."""

    node: Expr
    rows: range
    found: list[tuple[np.ndarray, Estimate]] = field(default_factory=list)
    """Some terms, with their moments."""
    gaussian: bool = True
    whole: bool = True
    parts: list[Loadings] = field(default_factory=list)
    spans: Rows = field(default_factory=list)
    nested: list[Nested] = field(default_factory=list)

    @property
    def terms(self) -> np.ndarray:
        per_row = _terms_per_row(self.node)
        return np.arange(self.rows.start * per_row, self.rows.stop * per_row)

    def rows_of(self, where: np.ndarray) -> np.ndarray:
        """Return the row of the block that each of some terms is added to."""
        return np.asarray(where // _terms_per_row(self.node) - self.rows.start)

    def add(self, spans: Spans, where: np.ndarray, rows: np.ndarray) -> None:
        """Add to the loadings of some terms, which go to these rows."""
        if self.node._op == "sum":
            written, kept = summed(spans, rows, len(self.rows))
            self.parts.append(written)
            self.spans += kept
        elif Nested.applies(spans, where, length := self.node._shape[-1]):
            self.nested.append(Nested(spans, where, length))
        else:
            self.parts.append(spans.added_into(rows, len(self.rows)))

    def close(self) -> None:
        """Add up the `parts` into one."""
        empty = sparse.csr_array((len(self.rows), 1))
        self.parts = [added(self.parts or [Loadings(empty, empty)])]


def _terms_per_row(node: Expr) -> int:
    return 1 if node._op == "cumsum" else node._args[0]._shape[-1]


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
    _written: Loadings = field(init=False)
    _blocks: list[Loadings] = field(default_factory=list)
    _spans: Rows = field(default_factory=list)
    _nested: list[Nested] = field(default_factory=list)

    @property
    def length(self) -> int:
        """The number of terms in each sum."""
        return self.node._args[0]._shape[-1]

    def blocks(self, most: int) -> list[range]:
        """Part the rows into blocks of about so many terms."""
        step, rows = max(most // _terms_per_row(self.node), 1), range(self.node.size)
        return [rows[start : start + step] for start in rows[::step]]

    def add(self, block: Block) -> None:
        """Take the next block, which is closed."""
        self._blocks += block.parts
        self._spans += block.spans
        self._nested += block.nested
        self.gaussian &= block.gaussian
        self.whole &= block.whole

    def close(self, terms: Estimate, remainders: list[Loadings]) -> None:
        """Take the terms' moments, and the rows' other loadings, once all the blocks are added."""
        self.terms, self._written = terms, added([stacked(self._blocks), *remainders])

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
            mean, error = (_row_sums(x.reshape(-1, self.length), wanted)[back] for x in numbers)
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
        centre, scale = (x if np.ndim(index) else x.item() for x in (mean, std))
        leaf = Input(NORMAL, centre, scale, np.inf, named(self.node), new_key(), np.shape(index))
        return StandIn(leaf, rows, error.reshape(np.shape(index)))


def _row_sums(table: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Sum some rows. If they are most of the table, that is quicker without copying them out."""
    most = 2 * len(wanted) > len(table)
    return np.asarray(table.sum(axis=1)[wanted] if most else table[wanted].sum(axis=1))

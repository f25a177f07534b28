"""The loadings of running sums, which are never written out, as they would fill a triangle.

An element of a running sum is a *span* of consecutive terms. Its loadings are the sum of those
terms' rows, and the covariance of two spans is the sum over a rectangle of the terms' covariances.
"""

from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from rodeprop._propagation.arrays.loadings import Loadings, added, combined, times, widened
from rodeprop._propagation.arrays.range_sums import (
    MOST_ENTRIES,
    TooDenseError,
    range_sums,
    rectangle_sums,
    spread,
)

_CANCELS = 1e-7  # a variance under this share of its terms' has fewer than nine digits left
_MOST_COMMON_WORK = 20 * MOST_ENTRIES


class Spans(NamedTuple):
    """For each of some elements, a weight times the sum of a range of the rows of `terms`."""

    terms: Loadings
    starts: np.ndarray
    stops: np.ndarray
    weights: np.ndarray

    @classmethod
    def single(cls, terms: Loadings, rows: Any) -> "Spans":
        rows = np.atleast_1d(rows)
        return cls(terms, rows, rows + 1, np.broadcast_to(1.0, len(rows)))

    @property
    def are_single(self) -> bool:
        return bool((self.stops - self.starts == 1).all())

    def at(self, index: Any) -> "Spans":
        index = np.atleast_1d(index)
        return Spans(self.terms, self.starts[index], self.stops[index], self.weights[index])

    def scaled(self, factors: Any, count: int) -> "Spans":
        """Return the spans for so many elements, each times its factor."""
        starts, stops, weights = (np.broadcast_to(x, count) for x in self[1:])
        return Spans(self.terms, starts, stops, weights * factors)

    def added_into(self, rows: np.ndarray, count: int, uses: Any = 1.0) -> Loadings:
        """Write the spans out, and add each to one of so many rows, where it has so many `uses`."""
        owners, places = (..., self.starts) if self.are_single else spread(self.starts, self.stops)
        length, uses = self.terms.slopes.shape[0], np.broadcast_to(uses, len(rows))
        pairs = zip((self.weights[owners], uses[owners]), self.terms, strict=True)
        if count == 1 and 2 * len(places) > length:  # one row of most of the terms is dense
            return Loadings(*(_row(np.bincount(places, w, length) @ x) for w, x in pairs))
        return Loadings(*(combined(x, places, w, rows[owners], count) for w, x in pairs))


def _row(values: np.ndarray) -> Any:
    places = np.flatnonzero(values != 0)
    return sparse.csr_array((values[places], places, [0, len(places)]), shape=(1, len(values)))


Rows: TypeAlias = list[Spans]
"""The loadings of some elements, as a sum of spans."""


def covariances(a: Rows, b: Rows) -> np.ndarray:
    """Return the covariance of each element of `a` with its partner in `b`."""
    parts = (s.weights * t.weights * _inner(s, t, "slopes") for s, t in product(a, b))
    return np.asarray(sum(parts))


def overlap(a: Rows, b: Rows) -> bool:
    """Whether any element of `a` depends on a variable that its partner in `b` does."""
    return any(_inner(s, t, "support").any() for s, t in product(a, b))


def steadied(rows: Rows) -> tuple[Rows, np.ndarray]:
    """Return the same loadings, written out where their spans cancel, and the variances."""
    gross = sum(s.weights**2 * range_sums(s.terms.variances, s.starts, s.stops) for s in rows)
    if len(rows) == 1 and rows[0].terms.are_uncorrelated:
        return rows, np.asarray(gross)
    variances = sum(
        (1 if s is t else 2) * s.weights * t.weights * _inner(s, t, "slopes")
        for s, t in combinations_with_replacement(rows, 2)
    )
    variances = np.asarray(variances)
    if not len(lost := np.flatnonzero(cancels := variances < _CANCELS * gross)):
        return rows, variances
    written = added([s.at(lost).added_into(lost, len(variances)) for s in rows])
    kept = [s._replace(stops=np.where(cancels, s.starts, s.stops)) for s in rows]
    variances[lost] = written.variances[lost]
    return [*kept, Spans.single(written, np.arange(len(variances)))], variances


def _inner(s: Spans, t: Spans, part: str) -> np.ndarray:
    """Return the dot products of pairs of spans, without their weights."""
    a, b = widened(getattr(s.terms, part), getattr(t.terms, part))
    for one, row, many, matrix in ((s, a, t, b), (t, b, s, a)):
        if len(one.starts) == 1 and one.are_single:  # a scalar, such as a mean
            products = matrix @ (row if row.shape[0] == 1 else row[one.starts]).toarray()[0]
            return products[many.starts] if many.are_single else range_sums(products, *many[1:3])
    s, t = (x.scaled(1.0, max(len(s.starts), len(t.starts))) for x in (s, t))
    pairs = np.bincount(a.indices, minlength=a.shape[1])
    pairs *= np.bincount(b.indices, minlength=a.shape[1])
    if s.are_single and t.are_single:
        by_rows = np.diff(a.indptr)[s.starts].sum() + np.diff(b.indptr)[t.starts].sum()
        if by_rows <= min(pairs.sum(), MOST_ENTRIES):
            return np.asarray(a[s.starts].multiply(b[t.starts]).sum(axis=1))
    # A variable that is common to many terms would fill their covariances, so it goes alone.
    one_pass = a.shape[0] + b.shape[0] + len(s.starts)
    common, found = np.flatnonzero(pairs > 4 * one_pass), np.zeros(len(s.starts))
    if len(common) * one_pass > _MOST_COMMON_WORK:
        raise TooDenseError
    if len(common):
        left, right = (x[:, common].T.tocsr() for x in (a, b))
        for k in range(len(common)):
            own = range_sums(left[[k]].toarray()[0], s.starts, s.stops)
            found += own * range_sums(right[[k]].toarray()[0], t.starts, t.stops)
        a = a @ sparse.diags_array((pairs <= 4 * one_pass).astype(float))
    found += rectangle_sums(times(a, b.T.tocsr()), s[1:3], t[1:3])
    return found


def summed(spans: Spans, rows: np.ndarray, count: int) -> tuple[Loadings, Rows]:
    """Add each span to one of so many rows. Return what is written out, and what is not.

    Spans that start together are written out once, and not at all as far as a whole row has them.
    """
    if spans.are_single:
        return spans.added_into(rows, count), []
    order = np.lexsort((spans.stops, spans.starts, rows))
    (terms, starts, stops, weights), rows = spans.at(order), rows[order]
    leads = np.r_[True, (np.diff(rows) != 0) | (np.diff(starts) != 0)]
    ends = np.r_[np.flatnonzero(leads)[1:], len(rows)][np.cumsum(leads) - 1]
    weights = range_sums(weights, np.arange(len(rows)), ends)
    gaps = Spans(terms, np.where(leads, starts, np.roll(stops, 1)), stops, weights)
    kept = leads & (np.bincount(rows[leads], minlength=count)[rows] == 1)
    shared = Spans(terms, np.zeros(count, int), np.zeros(count, int), np.zeros(count))
    for whole, part in zip(shared[1:], gaps[1:], strict=True):
        whole[rows[kept]] = part[kept]
    uses = (ends - np.arange(len(rows)))[~kept] * 1.0
    return gaps.at(~kept).added_into(rows[~kept], count, uses), [shared] * bool(kept.any())


class Nested:
    """Terms of a running sum that are themselves the first so many terms of another.

    Summation by parts turns any range of them into three spans.
    """

    def __init__(self, spans: Spans, where: np.ndarray, length: int) -> None:
        """Take the spans of the terms `where`, of sums that run over `length` terms each."""
        self._spans, self._where, rows = spans, where, where // length
        self._firsts = rows.searchsorted(rows)
        # Each inner term is in the outer ones from this on; those before must be taken off.
        joins = spans.stops.searchsorted(np.arange(spans.terms.slopes.shape[0]), side="right")
        joins = joins.clip(max=len(where) - 1)
        before = sparse.diags_array(range_sums(spans.weights, self._firsts[joins], joins))
        self._missed = spans.terms._replace(slopes=(before @ spans.terms.slopes).tocsr())

    @staticmethod
    def applies(spans: Spans, where: np.ndarray, length: int) -> bool:
        """Whether the spans only grow along each sum, and no two sums share a term."""
        if spans.are_single:
            return False
        goes_on = np.diff(where // length) == 0
        grows = (np.diff(spans.starts) == 0) & (np.diff(spans.stops) >= 0)
        apart = spans.starts[1:] >= spans.stops[:-1]
        return bool(np.where(goes_on, grows, apart).all())

    def over(self, starts: np.ndarray, stops: np.ndarray) -> Rows:
        """Return the sums of some ranges of the terms."""
        terms, inner_starts, inner_stops, weights = self._spans
        begin, end = self._where.searchsorted(starts), self._where.searchsorted(stops)
        some, first = begin < end, begin.clip(max=len(self._where) - 1)
        ends = (inner_starts[first], inner_stops[first], inner_stops[end - 1])
        low, middle, high = (x * some for x in ends)
        rows = [
            Spans(terms, low, middle, range_sums(weights, begin, end)),
            Spans(terms, middle, high, range_sums(weights, self._firsts[first], end)),
            Spans(self._missed, middle, high, -np.ones(len(starts))),
        ]
        return [s for s in rows if (s.starts < s.stops).any()]

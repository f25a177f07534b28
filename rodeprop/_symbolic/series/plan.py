"""Which derivatives and which of their products a series needs. Nothing is differentiated here.

So a series that is too large is refused before any time is spent on it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from rodeprop._errors import MethodError
from rodeprop._symbolic.series.calculus import Index
from rodeprop._symbolic.series.input_moments import InputMoments

HIGHEST_ORDER = 10
MOST_TERMS = 5000
"""The most derivatives that a series may need, and the most products of two of them."""


class Plan:
    """The terms through degree `order` in the variances, where a deviation has degree 1/2."""

    def __init__(self, moments: InputMoments, order: int) -> None:
        if order > HIGHEST_ORDER:
            raise MethodError(f"the series goes up to order {HIGHEST_ORDER}, not {order}")
        self._order, self._groups = order, moments.groups
        self._symmetric = {group for group in set(self._groups) if moments.is_symmetric(group)}

    def _too_many(self) -> MethodError:
        return MethodError(
            f"at order {self._order}, the series in these {len(self._groups)} inputs has over "
            f"{MOST_TERMS:,} terms"
        )

    def _unpaired(self, index: Index) -> tuple[frozenset[int], frozenset[int]]:
        """Return the groups that make a product average to 0: by symmetry, and by a lone factor."""
        counts = Counter(self._groups[i] for i in index)
        odd = frozenset(g for g, count in counts.items() if count % 2 and g in self._symmetric)
        return odd, frozenset(g for g, count in counts.items() if count == 1) - odd

    def derivatives(self, coupled: Mapping[int, frozenset[int]]) -> list[Index]:
        """List them, lowest first. The slope in input i depends on the inputs `coupled[i]`."""
        found: list[Index] = []
        level: dict[Index, frozenset[int]] = {(i,): others for i, others in coupled.items()}
        while level:
            found += level
            below, level = level, {}
            for index, others in below.items():
                for i in sorted(i for i in others if i >= index[-1] and i in coupled):
                    higher = (*index, i)
                    # Its partner in a product must supply a factor for each unpaired group.
                    if len(higher) + sum(map(len, self._unpaired(higher))) <= 2 * self._order:
                        level[higher] = others & coupled[i]
                if len(found) + len(level) > MOST_TERMS:
                    raise self._too_many()
        return found

    def products(self, left: Sequence[Index], right: Sequence[Index]) -> list[tuple[Index, Index]]:
        """List the pairs of derivatives that may count in a covariance; each once in a variance."""
        found = []
        for pair in self._pairs(left, right):
            if left is not right or pair[0] <= pair[1]:
                found.append(pair)
            if len(found) > MOST_TERMS:
                raise self._too_many()
        return found

    def _pairs(
        self, left: Sequence[Index], right: Sequence[Index]
    ) -> Iterator[tuple[Index, Index]]:
        partners = defaultdict(list)
        for b in right:
            odd, lone = self._unpaired(b)
            partners[odd].append((b, lone, {self._groups[i] for i in b}))
        for a in left:
            (odd, lone), groups = self._unpaired(a), {self._groups[i] for i in a}
            for b, its_lone, its_groups in partners[odd]:
                if len(a) + len(b) > 2 * self._order:
                    break
                if groups & its_groups and lone <= its_groups and its_lone <= groups:
                    yield a, b

"""The covariances between several results in the same inputs, and their part of the page."""

from contextlib import suppress
from functools import cached_property, partial
from itertools import combinations
from typing import NamedTuple

import sympy
from sympy.simplify.fu import TR8

from rodeprop._errors import DomainError, MethodError, RodepropError, UndefinedMomentsError
from rodeprop._expression.node import Expr
from rodeprop._methods.estimate import APPROXIMATE, EXACT, STATUSES
from rodeprop._symbolic.algebra.deadline import within
from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.derive.opening import LARGEST_SHOWN, TABLE_ROWS
from rodeprop._symbolic.derive.series_check import integrated
from rodeprop._symbolic.derive.series_sums import MULTI_INDICES, higher_covariance
from rodeprop._symbolic.derive.solution import LARGEST_RESULT, Method, Solution, in_time
from rodeprop._symbolic.derive.steps import working_digits
from rodeprop._symbolic.derive.variables import Variables
from rodeprop._symbolic.series.definitions import Definitions, size
from rodeprop._symbolic.series.expansion import Expansion
from rodeprop._symbolic.series.factoring import tidy
from rodeprop._symbolic.series.numbers import Numbers
from rodeprop._symbolic.typeset.document import Document, Math, listed, prose
from rodeprop._symbolic.typeset.layout import equation
from rodeprop._symbolic.typeset.printer import number


class Entry(NamedTuple):
    """One covariance: a `term` in named expressions, from a series if it has an `order`."""

    term: Term
    definitions: Definitions
    status: int
    order: int | None = None

    def written_out(self) -> Term:
        """Return the covariance in the inputs' moments."""
        if self.definitions.written_size(self.term) > LARGEST_RESULT:
            raise MethodError(f"written out, a covariance has over {LARGEST_RESULT:,} operations")
        return self.definitions.written_out(self.term)


class Covariances:
    """The `entries` above the diagonal, for `solutions` whose formulas add up to `total`.

    Two exact results have an exact covariance if their sum is exact too. Others have the series,
    and where there is none, what the steps give.
    """

    def __init__(
        self, solutions: list[Solution], names: list[str], total: Expr, method: Method, order: int
    ) -> None:
        self._solutions, self._total, self._seconds = solutions, total, solutions[0].seconds
        self._variables = in_time(self._seconds, partial(Variables, total, names[0]))
        self._symbols = [self._variables.result, *map(self._variables.add_result, names[1:])]
        self.entries = {
            (i, j): self._entry(solutions[i], solutions[j], method, order)
            for i, j in combinations(range(len(solutions)), 2)
        }

    def _solved(self, graph: Expr, method: Method) -> Solution:
        return Solution(graph, None, self._seconds, method, 1, among=self._total)

    def _entry(self, a: Solution, b: Solution, method: Method, order: int) -> Entry:
        pairs = {(x, y) for x in a.variables.inputs for y in b.variables.inputs}
        if not any(
            x == y or {(x, y), (y, x)} & self._variables.covariances.keys() for x, y in pairs
        ):
            return Entry(sympy.S.Zero, Definitions(), EXACT)
        if method == "auto" and a.status == b.status == EXACT:
            with suppress(RodepropError):
                if (both := self._solved(a.graph + b.graph, method)).status == EXACT:
                    return _polarised(a, b, both)
        if method == "series":
            return in_time(self._seconds, partial(self._series, a, b, order))
        if method == "auto" and all(x.series or not x.shortfall for x in (a, b)):
            order = min(x.series.order if x.series else order for x in (a, b))
            for lower in dict.fromkeys((order, 1)):
                with suppress(DomainError, MethodError, UndefinedMomentsError):
                    return in_time(self._seconds, partial(self._series, a, b, lower))
        graphs = a.graph, b.graph, a.graph + b.graph
        return _polarised(*(self._solved(graph, "rules") for graph in graphs))

    def _series(self, a: Solution, b: Solution, order: int) -> Entry:
        expansion = Expansion(self._variables, [a.graph, b.graph], order)
        term = sympy.Add(*expansion.covariance_terms())
        tidy(expansion.calculus)
        return Entry(term, expansion.definitions, APPROXIMATE, order)

    @cached_property
    def document(self) -> Document:
        """The part of the page that follows the results' own."""
        return in_time(3 * self._seconds, self._written)

    def _written(self) -> Document:
        variables = self._variables
        document = Document(variables.names, variables.free_letter("ABFGH"), compact=True)
        document.title("The covariance of the results")
        if variables.aliases:
            document.items(prose("@ stands for “@”.", *pair) for pair in variables.aliases.items())
        long_series: dict[int, list[Math]] = {}
        for (i, j), entry in self.entries.items():
            a, b = (variables.names[self._symbols[k]] for k in (i, j))
            if entry.order and entry.definitions.written_size(entry.term) > LARGEST_SHOWN:
                long_series.setdefault(entry.order, []).append(Math(f"C_{{{a},{b}}}"))
            else:
                _write_entry(document, entry, a, b)
        for order, names in long_series.items():
            _write_sum(document, order, names)
        if variables.numeric:
            rows = [self._row(*pair, entry) for pair, entry in self.entries.items()]
            head = ("Results", "Covariance", "By integration", "Correlation", "Status")
            for start in range(0, len(rows), TABLE_ROWS):
                document.table(head, *rows[start : start + TABLE_ROWS])
        return document

    def _number(self, term: Term, definitions: Definitions) -> Term:
        variables = self._variables
        return Numbers(definitions, variables.values, working_digits(variables))(term)

    def _row(self, i: int, j: int, entry: Entry) -> list[object]:
        a, b = self._solutions[i], self._solutions[j]
        covariance = self._number(entry.term, entry.definitions)
        variances = [
            self._number(pair[1], names) for names, pair in map(Solution.named_moments, (a, b))
        ]
        correlation: object = "none"
        true: object = "none"
        if min(variances) > 0:
            stds = [sympy.sqrt(x) for x in variances]
            correlation = Math(number(covariance / stds[0] / stds[1], 4))
            with suppress(RodepropError, TimeoutError):
                # In units of the deviations, so that the smaller result is not lost in the sum.
                x, y = a.graph / float(stds[0]), b.graph / float(stds[1])
                plus, minus = (
                    within(self._seconds, partial(integrated, z)) for z in (x + y, x - y)
                )
                share = round((plus.variance - minus.variance) / 4, 7)  # further digits are noise
                true = Math(number(share * stds[0] * stds[1], 5))
        pair = prose("@, @", self._symbols[i], self._symbols[j])
        return [pair, Math(number(covariance, 5)), true, correlation, STATUSES[entry.status]]


def _cancelled(term: Term) -> Term:
    """Multiply a short term out, with and without its products of waves as sums."""
    expanded = sympy.expand(term)
    forms = (sympy.factor_terms(x) for x in (expanded, sympy.expand(TR8(expanded))))
    return min(term, *forms, key=size)


def _polarised(a: Solution, b: Solution, both: Solution) -> Entry:
    """Use Var(a + b) = Var(a) + Var(b) + 2 Cov(a, b)."""
    definitions, term = Definitions(), sympy.S.Zero
    for solution, sign in ((both, 1), (a, -1), (b, -1)):
        names, (_, variance) = solution.named_moments()
        definitions.update(names)
        term += sign * variance / 2
    if definitions.written_size(term) <= LARGEST_SHOWN:  # most of it may cancel
        term = definitions.written_out(term)
        with suppress(TimeoutError):
            term = within(both.seconds, partial(_cancelled, term))
    exact = a.status == b.status == both.status == EXACT
    return Entry(term, definitions, EXACT if exact else APPROXIMATE)


def _write_sum(document: Document, order: int, names: list[Math]) -> None:
    """Say how the covariances that are too long to print follow from the results' derivatives."""
    document.say("For @, the Taylor series of two results $f$ and $g$ give", listed(names))
    pieces = [r"\sum_{ij} f_i g_j C_{ij}", *([f"+ {higher_covariance(order)}"] * (order > 1))]
    document.show(equation("C_{f,g}", pieces, sign=r"\approx"))
    document.say(
        "The first-order sum runs over the inputs, with $C_{ii} = D_i$."
        + f" {MULTI_INDICES}" * (order > 1)
    )


def _write_entry(document: Document, entry: Entry, a: str, b: str) -> None:
    left, sign = f"C_{{{a},{b}}}", "=" if entry.status == EXACT else r"\approx"
    short = entry.definitions.written_size(entry.term) <= LARGEST_SHOWN
    whole = entry.written_out() if short else None
    if entry.term == 0 and entry.status == EXACT:
        document.say("The results @ and @ are uncorrelated.", Math(a), Math(b))
    elif entry.order:
        document.say(
            f"Through degree {entry.order} in the variances, the Taylor series of @ and @ give",
            Math(a),
            Math(b),
        )
        document.show(equation(left, whole, sign=sign))
    else:
        how = "exactly" if entry.status == EXACT else "step by step"
        document.say(f"With the variance of @ derived {how},", Math(f"{a} + {b}"))
        halves = rf"\tfrac{{1}}{{2}} (D_{{{a} + {b}}} - D_{{{a}}} - D_{{{b}}})"
        document.show(equation(left, halves, whole, sign=sign))

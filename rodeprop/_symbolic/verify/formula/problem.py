"""A formula in symbols, the symbols of its inputs' moments, and points at which to try claims."""

import random
from collections.abc import Hashable, Iterator
from functools import cached_property
from itertools import combinations, cycle, islice

import numpy as np
import sympy

from rodeprop._errors import MethodError
from rodeprop._expression.distributions.gaussian import SYMBOL, measured
from rodeprop._expression.inputs import Input
from rodeprop._expression.joint import correlated
from rodeprop._expression.node import Expr
from rodeprop._expression.printing import labels, text
from rodeprop._expression.walk import substitute
from rodeprop._symbolic.algebra.deadline import within
from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.conversion import as_term
from rodeprop._symbolic.derive.variables import Quantity, Variables
from rodeprop._symbolic.verify.formula.evaluation import Point, value_at

_LONGEST_TITLE = 24
_DRAWS = 200
_TRIAL_POINTS = 4
_SIZES = (1, 1, 10, sympy.Rational(1, 10), 1000)  # of the means, as a domain may be far from 1
# Narrow inputs stay in a formula's domain, and wide ones reach its kinks.
_SPREADS = (sympy.Rational(1, 100), sympy.Rational(1, 10))
_NUDGE = sympy.Rational(1, 1000)  # of a deviation


class Problem:
    """What a claim about the moments of a formula is held against."""

    def __init__(self, graph: Expr) -> None:
        variables = Variables(graph, None)
        self.graph, self.numeric = graph, variables.numeric
        self.inputs = list(variables.inputs.values())
        self.function = as_term(variables.graph, lambda x: variables.inputs[x._key].symbol)
        """The formula, in the `symbol` of each input."""
        self.covariances: dict[tuple[Quantity, Quantity], Term] = {
            (variables.inputs[a], variables.inputs[b]): symbol
            for (a, b), symbol in variables.covariances.items()
        }
        self.values = {x: value for x, value in variables.values.items() if not x.is_Dummy}
        scales = variables.shown_scales | variables.hidden_scales
        self.scale_and_shapes = {
            variables.inputs[key]: (scale.xreplace(scales), *shapes)
            for key, (scale, *shapes) in variables.scale_and_shapes.items()
        }

    @property
    def title(self) -> str:
        """The formula as a report's first column shows it."""
        whole = text(self.graph, labels(self.graph))
        return whole if len(whole) <= _LONGEST_TITLE else f"{whole[: _LONGEST_TITLE - 3]}..."

    @property
    def symbols(self) -> dict[str, Term]:
        """The moments that a claim may hold, by name. A covariance has its names in any order."""
        found = {x.name: x for each in self.inputs for x in (each.mean, each.variance)}
        pairs = self.covariances.items()
        swapped = {_covariance_name(b, a): symbol for (a, b), symbol in pairs}
        return found | swapped | {symbol.name: symbol for _, symbol in pairs}

    @property
    def at_means(self) -> dict[Term, Term]:
        """The substitution of each input's mean for the input."""
        return {x.symbol: x.mean for x in self.inputs}

    def correlate_symbols(self, names: set[str]) -> None:
        """Give a covariance to each pair of inputs without numbers for which one is named."""
        for a, b in combinations(self._without_numbers, 2):
            if names & {_covariance_name(a, b), _covariance_name(b, a)}:
                self.covariances[a, b] = sympy.Symbol(_covariance_name(a, b), real=True)

    @property
    def _without_numbers(self) -> list[Quantity]:
        return [x for x in self.inputs if x.node._distribution is SYMBOL]

    def _draws(self, kept: Point) -> Iterator[Point]:
        """Yield points at which the formula is real. Positive means come first."""
        rng, spreads = random.Random(0), cycle(_SPREADS)
        spread = next(spreads)
        for count in range(_DRAWS):
            point = {}
            for x in self.inputs:
                size = rng.choice(_SIZES) if count >= _DRAWS // 4 else 1
                sign = rng.choice((1, -1)) if count % 4 > 1 and not x.mean.is_positive else 1
                point[x.mean] = sign * size * sympy.Rational(rng.randint(21, 179), 100)
                point.setdefault(x.variance, (spread * rng.randint(4, 9)) ** 2)
            for (a, b), covariance in self.covariances.items():
                # Correlations that sum to less than 1 in each row make a valid matrix.
                correlation = sympy.Rational(rng.randint(3, 9), 10 * len(self.inputs))
                point[covariance] = correlation * sympy.sqrt(point[a.variance] * point[b.variance])
            if value_at(self.function.xreplace(self.at_means), point | dict(kept)):
                yield point | dict(kept)
                spread = next(spreads)

    @cached_property
    def points(self) -> list[Point]:
        """The inputs' own numbers, with trial numbers for the inputs that have none."""
        if self.numeric:
            return [self.values]
        return list(islice(self._draws(self.values), _TRIAL_POINTS))

    @cached_property
    def points_anywhere(self) -> list[Point]:
        """Those `points`, and others for a claim that must hold whatever the numbers are."""
        return self.points + list(islice(self._draws({}), _TRIAL_POINTS if self.values else 0))

    @cached_property
    def points_nearby(self) -> list[Point]:
        """Those `points`, and one beside given means, since a wrong term may vanish at them."""
        if not self.numeric:
            return self.points
        nudged = {
            x.mean: (x.mean + _NUDGE * sympy.sqrt(x.variance) / count).xreplace(self.values)
            for count, x in enumerate(self.inputs, 1)
        }
        return [self.values, self.values | nudged]

    def with_numbers(self, point: Point) -> Expr:
        """Return the formula with numbers for each input that has none."""
        free = self._without_numbers
        means = [float(point[x.mean]) for x in free]
        matrix = np.diag([float(point[x.variance]) for x in free])
        pairs = [(a, b) for a, b in self.covariances if a in free]
        for a, b in pairs:
            i, j = free.index(a), free.index(b)
            matrix[i, j] = matrix[j, i] = float(point[self.covariances[a, b]])
        names = [x.symbol.name for x in free]
        if pairs:
            made = list(correlated(means, matrix, names))
        else:
            made = [measured(means[i], matrix[i, i] ** 0.5, name=x) for i, x in enumerate(names)]
        new: dict[Hashable, Expr] = {x.node._key: y for x, y in zip(free, made, strict=True)}
        return substitute(
            [self.graph], lambda x: new.get(x._key, x) if isinstance(x, Input) else x
        )[0]

    def adopted(self, term: Term) -> Term:
        """Put this problem's symbols, which have assumptions, for those of the same names."""
        symbols = self.symbols
        return term.xreplace({x: symbols[x.name] for x in term.free_symbols})


def problem_of(graph: Expr, seconds: float) -> Problem:
    """Put a scalar formula in symbols, within a time limit."""
    try:
        return within(seconds, lambda: Problem(graph))
    except (TimeoutError, RecursionError):
        raise MethodError(
            f"SymPy could not take in this formula in {seconds:g} s; check its parts, or raise "
            "time_limit"
        ) from None


def _covariance_name(a: Quantity, b: Quantity) -> str:
    return f"C_{a.symbol.name}_{b.symbol.name}"

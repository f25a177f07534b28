"""The mean and variance of an `Expansion`, in floats, mpmath numbers or symbols.

Each term's expectation is taken less the term's value at the inputs' means. That takes the
leading cancellation out of E[y²] − E[y]², so floats suffice down to the smallest variances,
except near a stationary point. Sizes tell when they do not.
"""

import math
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from rodeprop._errors import MethodError, UndefinedMomentsError
from rodeprop._expression.distributions.distribution import Sized
from rodeprop._methods.exact import weighted_moments
from rodeprop._methods.exact.expansion import ONE, Expansion, Terms, digits, obstacle
from rodeprop._methods.exact.weighted_moments import TiltedNormal
from rodeprop._namespaces import Namespace, Number
from rodeprop._program.notes import named
from rodeprop._program.rewrite import transformed
from rodeprop._program.steps import Leaf, Program, is_exactly


class Moments(NamedTuple):
    """The value at the centre, the mean's shift from it, and the variance."""

    centre: Sized
    shift: Sized
    variance: Sized


def require_closed_form(program: Program) -> None:
    """Refuse a program that has no closed form."""
    if (step := obstacle(program)) is not None:
        raise MethodError(
            f"this formula has no closed form, because of {named(step.node)}; "
            "use the method 'integrate' or 'auto'"
        )


def closed_form(program: Program, m: Namespace) -> tuple[Number, Number]:
    """Return the mean and the variance in symbols, as sums of complex exponentials.

    The namespace needs `I`, `derivative(function, x)` and, for an arcsine input, `besseli`.
    Whether a real quadratic exponent converges is left to the caller.
    """
    require_closed_form(program)
    m = SimpleNamespace(**{**vars(m), "size": lambda _: 0, "two": 2 * m.exp(0)})
    found = moments(transformed(program, m), m)
    return found.centre[0] + found.shift[0], found.variance[0]


def moments(program: Program, m: Namespace) -> Moments:
    """Expand a program and take its moments. `m` also holds `I`, `two`, and `size` for `abs`."""
    expansion = Expansion(program, m)
    terms = dict(expansion.terms)
    constant = terms.pop(ONE, (0, 0))
    square = expansion.times(terms, terms)
    expansion.spend(8 * len(square))
    expect = _Expectations(expansion, program)
    base = [sum(term[k] for (powers, _), term in terms.items() if not powers) for k in (0, 1)]
    shift, second = expect.excess(terms), expect.excess(square)
    return Moments(
        (constant[0] + base[0], constant[1] + base[1]),
        shift,
        (
            second[0] - (2 * base[0] + shift[0]) * shift[0],
            second[1] + (2 * base[1] + shift[1]) * shift[1],
        ),
    )


class _Weight(NamedTuple):
    """An exponential as a weight: the normal variables that it tilts, and the other slopes."""

    blocks: dict[tuple[int, ...], TiltedNormal]
    slopes: dict[int, Number]
    normal: Sized  # the expectation of its normal part
    excess: Sized  # its whole expectation, less 1


class _Expectations:
    def __init__(self, expansion: Expansion, program: Program) -> None:
        self._expansion, self._m, self._program = expansion, expansion.m, program
        self._weights: dict[int, _Weight] = {}
        self._tilted_moments: dict[tuple[int, int, int], Sized] = {}
        self._plain = TiltedNormal(self._m, [0])

    def excess(self, terms: Terms) -> Sized:
        """Return the expectation of a sum, less its value where all variables are 0."""
        total, size = 0, 0
        for (powers, multiples), (coefficient, coefficient_size) in terms.items():
            if multiples not in self._weights:
                self._weights[multiples] = self._weigh(multiples)
            term = (
                self._term(digits(powers), multiples) if powers else self._weights[multiples].excess
            )
            total, size = total + coefficient * term[0], size + coefficient_size * term[1]
        return total, size

    def _term(self, powers: dict[int, int], multiples: int) -> Sized:
        weight, factors = self._weights[multiples], []
        for variables, block in weight.blocks.items():
            known = len(block)
            factors.append(block.moment(tuple([powers.pop(v, 0) for v in variables])))
            self._expansion.spend((len(block) - known) * len(variables))
        for v in powers.keys() | weight.slopes.keys():
            leaf, power = self._expansion.variables[v], powers.get(v, 0)
            if leaf.distribution.gaussian:
                factors.append(self._plain.moment((power,)))
            elif v in weight.slopes:
                value, size = self._tilted(v, power, multiples, weight.slopes[v])
                factors.append((value, size) if power else (1 + value, 1 + size))
            else:
                factors.append(self._moment(leaf, power))
        value, size = weight.normal
        for factor, factor_size in factors:
            value, size = value * factor, size * factor_size
        return value, size

    def _moment(self, leaf: Leaf, power: int) -> Sized:
        assert leaf.distribution.moment
        value = leaf.distribution.moment(self._m, power, *leaf.shapes)
        if is_exactly(value, math.inf):
            raise self._diverges(f"{named(leaf.node)} has too heavy a tail for its power")
        return value, self._m.size(value)

    def _tilted(self, v: int, power: int, multiples: int, slope: Number) -> Sized:
        if (key := (v, power, multiples)) not in self._tilted_moments:
            self._expansion.spend(10)
            tilted_moment = self._expansion.variables[v].distribution.tilted_moment
            assert tilted_moment
            self._tilted_moments[key] = tilted_moment(self._m, power, slope)
        return self._tilted_moments[key]

    def _weigh(self, multiples: int) -> _Weight:
        m = self._m
        whole: dict[int, Number] = {}
        real: dict[int, Number] = {}
        for place, count in digits(multiples).items():
            imaginary, coefficients = self._expansion.exponents[place]
            self._expansion.spend(4 * len(coefficients))
            for powers, c in coefficients.items():
                whole[powers] = whole.get(powers, 0) + (count * m.I if imaginary else count) * c
                if not imaginary:
                    real[powers] = real.get(powers, 0) + count * c
        slopes, pairs = _split(whole)
        blocks = {}
        if pairs:
            coupled = tuple(sorted({v for pair in pairs for v in pair}))
            self._expansion.spend(len(coupled) ** 3 // 2)
            b = [slopes.pop(v, 0) for v in coupled]
            b[0] = b[0] + self._unless_divergent(_matrix(_split(real)[1], coupled))
            blocks[coupled] = TiltedNormal(m, b, _matrix(pairs, coupled))
        for v in [v for v in slopes if self._expansion.variables[v].distribution.gaussian]:
            blocks[v,] = TiltedNormal(m, [slopes.pop(v)])
        log, log_size = (sum(block.log_weight[k] for block in blocks.values()) for k in (0, 1))
        normal, excess = m.exp(log), m.expm1(log)
        size = m.size(excess) + m.size(normal) * log_size
        for v in slopes:
            part, part_size = self._tilted(v, 0, multiples, slopes[v])
            excess, size = excess + part + excess * part, size + part_size + size * part_size
        return _Weight(blocks, slopes, (normal, m.size(normal) * (1 + log_size)), (excess, size))

    def _unless_divergent(self, real: list[list[Number]]) -> Number:
        """Return 0, or NaN for the elements where the Gaussian cannot hold an exponent down."""
        if hasattr(self._m, "sympy"):
            return 0
        try:
            diverges = np.any(
                np.broadcast_arrays(*(pivot <= -1 for pivot in weighted_moments.sweep(real))),
                axis=0,
            )
        except ZeroDivisionError:
            diverges = np.True_
        if self._program.size is None and diverges:
            raise self._diverges("it grows faster than the Gaussian falls")
        return np.where(diverges, np.nan, 0) if diverges.any() else 0

    def _diverges(self, cause: str) -> UndefinedMomentsError:
        node = self._program.steps[self._program.outputs[0]].node
        return UndefinedMomentsError(
            f"{named(node)} has no finite variance: {cause}. Use rp.interval for its spread"
        )


def _split(form: dict[int, Number]) -> tuple[dict[int, Number], dict[tuple[int, ...], Number]]:
    """Separate a quadratic form's linear coefficients from those of pairs of variables."""
    slopes, pairs = {}, {}
    for powers, coefficient in form.items():
        variables = tuple(v for v, power in digits(powers).items() for _ in range(power))
        if len(variables) == 1:
            slopes[variables[0]] = coefficient
        else:
            pairs[variables] = coefficient
    return slopes, pairs


def _matrix(pairs: dict[tuple[int, ...], Number], variables: tuple[int, ...]) -> list[list[Number]]:
    """Return the W for which the form is −zᵀWz/2."""
    return [[-pairs.get((i, j), 0) - pairs.get((j, i), 0) for j in variables] for i in variables]

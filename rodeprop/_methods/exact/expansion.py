"""A formula as a sum of terms, each a monomial times the exponential of a quadratic form.

The variables are the standardised leaves. A term's key holds two integers whose digits are the
monomial's powers and the multiples of each *exponent* met so far, so multiplying terms adds keys.
"""

from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from rodeprop._errors import MethodError
from rodeprop._expression.distributions.distribution import Sized
from rodeprop._functions.function import Exponentials
from rodeprop._namespaces import Namespace, Number
from rodeprop._program.steps import Apply, Leaf, Program, Step, Sum
from rodeprop._program.structure import powers_of

Key: TypeAlias = tuple[int, int]
Terms: TypeAlias = dict[Key, Sized]

ONE: Key = (0, 0)
MOST_WORK = 300_000
"""The limit on products of two terms, and on other operations that cost as much."""
HIGHEST_DEGREE = 120

_BITS = 16
_MOST_NUMBERS = 4_000_000


class TooWideError(Exception):
    """The terms for so many elements at once would not fit in memory."""


def too_much_work() -> MethodError:
    return MethodError(
        f"the closed form of this formula is past the limit on work ({MOST_WORK:,} products of "
        f"terms, or degree {HIGHEST_DEGREE}); use the method 'integrate'"
    )


def digits(packed: int) -> dict[int, int]:
    """Unpack the signed digits of half a key, by their places."""
    found, half = {}, 1 << _BITS - 1
    while packed:
        place = ((packed & -packed).bit_length() - 1) // _BITS
        found[place] = ((packed >> place * _BITS) + half) % (2 * half) - half
        packed -= found[place] << place * _BITS
    return found


class _Kind(NamedTuple):
    degree: float  # infinite once there is an exponential
    other_degree: float  # the highest degree of a term with a variable that is not Gaussian
    exponential: bool = False  # a single real exponential, whose powers and logarithm are known
    heavy: bool = False  # holds a variable whose exponential moments are unknown or infinite


def obstacle(program: Program) -> Step | None:
    """Return the first step that takes a program out of this family, if one does."""
    kinds: list[_Kind] = []
    for step in program.steps:
        kind = _kind(step, [kinds[arg] for arg in step.args])
        if kind is None:
            return step
        kinds.append(kind)
    return None


def _kind(step: Step, args: list[_Kind]) -> _Kind | None:
    if isinstance(step, Leaf):
        family = step.distribution
        if family.log_gaussian:
            return _Kind(np.inf, 0, True)
        if family.gaussian:
            return _Kind(1, 0)
        return _Kind(1, 1, False, not family.tilted_moment) if family.moment else None
    if not args:
        return _Kind(0, 0)
    heavy, other = any(arg.heavy for arg in args), max(arg.other_degree for arg in args)
    if isinstance(step, Sum):
        scaled = len(args) == 1 and args[0].exponential and not np.any(step.offset != 0)
        return _Kind(max(arg.degree for arg in args), other, scaled, heavy)
    if powers := powers_of(step):
        pairs = list(zip(powers, args, strict=True))
        if any(power < 0 and not arg.exponential for power, arg in pairs):
            return None
        degree = sum(abs(power) * arg.degree for power, arg in pairs)
        return _Kind(degree, other and degree, all(arg.exponential for arg in args), heavy)
    if isinstance(step, Apply):
        function, x = step.function, args[0]
        if function.exponentials and x.degree <= 2 and other <= 1 and not heavy:
            return _Kind(np.inf, other, function.is_exp)
        if x.exponential and function.is_logarithm:
            return _Kind(2, other and 1)
        if x.exponential and function.exponent:
            return x
    return None


class Expansion:
    """The `terms` of a program that has no `obstacle` and whose leaves are transformed."""

    def __init__(self, program: Program, m: Namespace) -> None:
        self.m, self._width, self._work = m, program.size or 1, 0
        self.variables: list[Leaf] = []
        self.exponents: list[tuple[bool, dict[int, Number]]] = []
        """Whether each is imaginary, and its coefficients by monomial."""
        self._places: dict[object, int] = {}
        values: list[Terms] = []
        for step in program.steps:
            values.append(self._expand(step, [values[arg] for arg in step.args]))
        self.terms = values[program.outputs[0]]

    def spend(self, work: int) -> None:
        """Count work before it is done, so as to refuse at once."""
        self._work += work
        if self._work > MOST_WORK:
            raise too_much_work()
        if self._width > 1 and self._work * self._width > _MOST_NUMBERS:
            raise TooWideError

    def _expand(self, step: Step, args: list[Terms]) -> Terms:
        size = self.m.size
        if isinstance(step, Leaf):
            self.variables.append(step)
            self.spend(len(self.variables) // 8)  # keys grow with the count of variables
            variable = (1 << _BITS * (len(self.variables) - 1), 0)
            terms = {ONE: (step.mean, size(step.mean)), variable: (step.scale, size(step.scale))}
            return {key: term for key, term in terms.items() if np.any(term[0] != 0)}
        if isinstance(step, Sum):
            terms = {ONE: (step.offset, size(step.offset))} if np.any(step.offset != 0) else {}
            for weight, arg in zip(step.weights, args, strict=True):
                self._accumulate(terms, {ONE: (weight, size(weight))}, arg)
            return terms
        if powers := powers_of(step):
            return reduce(self.times, map(self._raised, args, powers))
        assert isinstance(step, Apply)
        if step.function.exponentials:
            return self._wave(step.function.exponentials, args[0], step.args[0])
        coefficient, logarithm = self._logarithm(args[0])
        if step.function.is_logarithm:
            return {**logarithm, ONE: (self.m.log(coefficient), size(self.m.log(coefficient)))}
        power = 1 / self.m.two if step.function.exponent == 0.5 else step.function.exponent
        scaled = self.times({ONE: (power, size(power))}, logarithm)
        factor = step.function.value(self.m, coefficient)
        return {(0, self._exponent(id(step), False, scaled)): (factor, size(factor))}

    def _accumulate(self, total: Terms, a: Terms, b: Terms) -> Terms:
        self.spend(len(a) * len(b))
        for (powers_a, multiples_a), (value_a, size_a) in a.items():
            for (powers_b, multiples_b), (value_b, size_b) in b.items():
                key = (powers_a + powers_b, multiples_a + multiples_b)
                value, size = value_a * value_b, size_a * size_b
                if key in total:
                    value, size = value + total[key][0], size + total[key][1]
                total[key] = (value, size)
        return total

    def times(self, a: Terms, b: Terms) -> Terms:
        """Multiply two sums."""
        product = self._accumulate({}, a, b)
        if product and any(  # in one variable, the least and greatest keys have the highest powers
            abs(digit) > 2 * HIGHEST_DEGREE
            for key in (product if len(product) < 3 else (min(product), max(product)))
            for half in key
            for digit in digits(half).values()
        ):
            raise too_much_work()
        return product

    def _raised(self, terms: Terms, power: int) -> Terms:
        if abs(power) > HIGHEST_DEGREE:
            raise too_much_work()
        if power < 0:
            (((_, multiples), (value, _)),) = terms.items()
            terms = {(0, -multiples): (1 / value, self.m.size(1 / value))}
        result = terms
        for _ in range(abs(power) - 1):
            result = self.times(result, terms)
        return result

    def _exponent(self, source: object, imaginary: bool, terms: Terms) -> int:
        """Return the key digit of exp(terms) or exp(i·terms), less their constant."""
        place = self._places.setdefault((source, imaginary), len(self.exponents))
        if place == len(self.exponents):
            self.spend(place // 8)
            self.exponents.append(
                (imaginary, {key[0]: c for key, (c, _) in terms.items() if key[0]})
            )
        return 1 << _BITS * place

    def _wave(self, form: Exponentials, argument: Terms, source: int) -> Terms:
        m = self.m
        digit = self._exponent(source, form.imaginary, argument)
        constant = argument.get(ONE, (0, 0))[0] * (m.I if form.imaginary else 1)
        terms = {(0, digit): m.exp(constant)}
        if form.parity:
            half = -m.I / 2 if form.imaginary and form.parity < 0 else 1 / m.two
            terms = {
                (0, digit): half * m.exp(constant),
                (0, -digit): form.parity * half * m.exp(-constant),
            }
        if form.offset:
            terms[ONE] = form.offset
        return {key: (value, m.size(value)) for key, value in terms.items()}

    def _logarithm(self, terms: Terms) -> tuple[Number, Terms]:
        """Split a single real exponential into its coefficient and its exponent."""
        (((_, multiples), (coefficient, _)),) = terms.items()
        exponent: Terms = {}
        for place, count in digits(multiples).items():
            own = {
                (powers, 0): (c, self.m.size(c)) for powers, c in self.exponents[place][1].items()
            }
            self._accumulate(exponent, {ONE: (count, abs(count))}, own)
        return coefficient, exponent

"""The code that `python_source` copies in after the formulas, to evaluate them.

It may use nothing of rodeprop or SymPy. The formulas are in the forms that a book would print,
which cancel. Agreement between two precisions would not show that enough digits are left, since
1 − exp(−D) is 0 in both if D is small enough. The width of an interval does.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import mpmath
import numpy as np


class _Arithmetic:
    """Interval arithmetic at a precision of its own, with mpmath's functions by their names."""

    def __init__(self) -> None:
        self.intervals, self.points = mpmath.MPIntervalContext(), mpmath.MPContext()
        self.pi = self.intervals.pi

    def use(self, digits: int) -> None:
        self.intervals.dps, self.points.dps = digits, digits + 10
        self.known: dict[Any, Any] = {}  # a series repeats the same few calls

    def number(self, numerator: Any, denominator: int = 1) -> Any:
        return self.intervals.mpf(numerator) / denominator

    def ends(self, x: Any) -> tuple[Any, Any]:
        x = self.intervals.mpf(x)
        return self.points.mpf(x.a), self.points.mpf(x.b)

    def compare(self, a: Any, b: Any) -> int:
        """Return the sign of a - b."""
        low, high = map(self.points.sign, self.ends(a - b))
        if low != high:
            raise ArithmeticError("too few digits")
        return int(low)

    def apply(self, function: Callable[..., Any], *args: Any, monotonic: bool = False) -> Any:
        """Bound a function by its values at the ends and the middles of its arguments.

        They must be narrow, unless it is monotonic. Then the limit only keeps exp from taking ages.
        """
        ends = [self.ends(x) for x in args]
        if not all(high - low < (10**2000 if monotonic else 1e-6) for low, high in ends):
            raise ArithmeticError("too few digits")
        grid = itertools.product(*({low, (low + high) / 2, high} for low, high in ends))
        try:
            values = [function(self.points, *point) for point in grid]
        except ValueError:
            raise ArithmeticError("a pole") from None
        if all(value.imag for value in values):
            raise ValueError("a function is outside its domain")
        if any(value.imag or not self.points.isfinite(value) for value in values):
            raise ArithmeticError("a pole, or the edge of a domain")
        values = [value.real for value in values]
        rounding = 1 + self.intervals.mpf([-1, 1]) * self.intervals.eps
        return self.intervals.mpf([min(values), max(values)]) * rounding

    def __getattr__(self, name: str) -> Callable[..., Any]:
        function = _erfc if name == "erfc" else lambda mp, *at: getattr(mp, name)(*at)
        monotonic = name in ("exp", "erf", "erfc", "sqrt")

        def call(*args: Any) -> Any:
            if (key := (name, *map(self.ends, args))) not in self.known:
                self.known[key] = self.apply(function, *args, monotonic=monotonic)
            return self.known[key]

        return call


def _settle(
    formulas: Callable[..., Any], m: _Arithmetic, at: dict[str, Any], digits: list[int]
) -> list[float] | None:
    """Raise the precision until each result's interval is no wider than a float's rounding."""
    for count in digits:
        m.use(count)
        try:
            results = formulas(m, *map(m.number, at.values()))
        except ArithmeticError:
            continue
        ends = [tuple(map(float, m.ends(x))) for x in results]
        if all(math.isclose(low, high, rel_tol=5e-16) for low, high in ends):
            return [high + 0.0 for _, high in ends]  # adding 0 turns -0.0 into 0.0
    return None


def _limit(formulas: Callable[..., Any], m: _Arithmetic, at: dict[str, float]) -> list[float]:
    """Approach a 0/0 from two sides, by steps that are far smaller than any float."""
    found = []
    for sign, exponent in (1, 1 / 2), (-1, 1 / 3):  # two unrelated directions
        near = {}
        for place, (name, value) in enumerate(at.items(), start=2):
            step = sign * place**exponent * m.points.mpf("1e-400")
            if name.startswith("E_"):
                near[name] = m.points.fadd(value, step, exact=True)
            elif name.startswith("D_") and value == 0:
                near[name] = (step * 1e-50) ** 2  # so narrow that it stays on its side of a jump
            else:
                near[name] = value
        found.append(_settle(formulas, m, near, [30, 1000, 2500, 6400]))
    one, other = found
    if not (one and other and np.isfinite(one).all() and np.allclose(one, other, 1e-14, 0)):
        raise ValueError("the formulas have a pole or a jump, or cancel beyond 6400 digits")
    return one


def _at_point(formulas: Callable[..., Any], m: _Arithmetic, at: dict[str, float]) -> list[float]:
    if any(map(math.isinf, at.values())):
        raise ValueError("an argument is infinite")
    if any(value < 0 for name, value in at.items() if name.startswith("D_")):
        raise ValueError("an input's variance is negative")
    mean, variance = _settle(formulas, m, at, [30, 100, 400]) or _limit(formulas, m, at)
    if math.isinf(mean) or math.isinf(variance):
        raise ValueError("the result is too large for a float")
    if variance < 0:
        raise ValueError("the variance comes out negative, so the formulas do not hold")
    return [mean, variance]


def _evaluate(formulas: Callable[..., Any], /, **given: Any) -> tuple[Any, Any]:
    """Evaluate the formulas for each element of the arguments. A missing value gives NaN."""
    arrays = np.broadcast_arrays(*(np.ma.asarray(x, float).filled(np.nan) for x in given.values()))
    shape = arrays[0].shape if arrays else ()
    m, results = _Arithmetic(), np.full((*shape, 2), np.nan)
    for index in np.ndindex(shape):
        at = {name: float(array[index]) for name, array in zip(given, arrays, strict=True)}
        if not any(map(math.isnan, at.values())):
            try:
                results[index] = _at_point(formulas, m, at)
            except ValueError as error:
                raise ValueError(f"at {at}, {error}") from None
    mean, variance = np.moveaxis(results, -1, 0)
    return (mean, variance) if shape else (float(mean), float(variance))


def _require_covariances(m: _Arithmetic, *entries: Any) -> None:
    """Refuse a matrix, given row by row, that no inputs can have."""
    matrix = np.reshape([float(m.ends(x)[0]) for x in entries], (math.isqrt(len(entries)), -1))
    stds = np.sqrt(np.diag(matrix)).clip(1e-150)
    if np.linalg.eigvalsh(matrix / stds / stds[:, None])[0] < -1e-9:  # as rounding may leave it
        raise ValueError("the covariances make a correlation larger than 1, or conflict")


def _erfc(mp: Any, x: Any) -> Any:
    """mpmath's erfc overflows far out, where the incomplete gamma function does not."""
    if abs(x) < 1e100:
        return mp.erfc(x)
    return mp.gammainc(0.5, mp.fmul(x, x, exact=True)) / mp.sqrt(mp.pi) if x > 0 else mp.mpf(2)


def _owens_t(mp: Any, h: Any, a: Any) -> Any:
    """Owen's T function, the integral of exp(-h²(1 + x²)/2)/(2π(1 + x²)) over x from 0 to a."""
    h = abs(h)
    if a < 0:
        return -_owens_t(mp, h, -a)
    if a >= 1:
        near, far = (_erfc(mp, x / mp.sqrt(2)) / 2 for x in (h, a * h))
        both = (near + far) / 2 - near * far  # T(h, a) + T(ah, 1/a)
        return both / 2 if a == 1 else both - _owens_t(mp, a * h, 1 / a)
    if (a * h) ** 2 > 2 * mp.prec:  # the integrand has died out before x reaches a
        return _erfc(mp, h / mp.sqrt(2)) / 4
    # Expand 1/(1 + x²) in powers of a² - x². All terms are positive, and they fall by a quarter
    # or more each once k is past 2(ah)².
    ratio, rate = a**2 / (1 + a**2), h**2 * (1 + a**2) / 2
    weight = power = partial_sum = term = total = mp.one
    k = 0
    while k < 2 * (a * h) ** 2 or term > mp.eps * total:
        k += 1
        weight, power = weight * ratio * (2 * k) / (2 * k + 1), power * rate / k
        partial_sum += power
        term = weight * partial_sum
        total += term
    return a * mp.exp(-rate) * total / (2 * mp.pi * (1 + a**2))


def _hyper(mp: Any, upper: int, *args: Any) -> Any:
    """The hypergeometric function, with this many of its parameters above the line."""
    return mp.hyper(args[: int(upper)], args[int(upper) : -1], args[-1])


def _maximum(mp: Any, *args: Any) -> Any:
    return max(args)


def _minimum(mp: Any, *args: Any) -> Any:
    return min(args)

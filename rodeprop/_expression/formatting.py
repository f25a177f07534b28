"""A mean and a standard deviation as text, under the format codes of the `uncertainties` package.

The rounding is done in decimal arithmetic, which is exact for every float.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import ROUND_HALF_EVEN, Context, Decimal, localcontext
from functools import partial
from typing import Any

import numpy as np

from rodeprop._errors import InputError

_CODE = re.compile(
    r"(?:(?P<fill>[^{}])?(?P<align>[<>^]))?(?P<sign>[-+ ]?)(?P<zero>0?)(?P<width>[0-9]{0,3})"
    r"(?P<comma>,?)(?:\.(?P<precision>[0-9]{1,3}))?(?P<u>u?)(?P<type>[eEfFgGrR%]?)"
    r"(?P<options>[PSLXp]*)"
)
_EXACT = Context(prec=2000, rounding=ROUND_HALF_EVEN)
_SURE_DIGITS, _MOST_DIGITS = 15, 17  # what a float always holds, and what tells any two apart
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True, slots=True)
class _Code:
    fill: str
    align: str
    sign: str
    zero: str
    width: str
    comma: str
    precision: str
    u: str
    type: str
    options: str

    @property
    def latex(self) -> bool:
        return "X" in self.options or ("L" in self.options and "P" not in self.options)

    @property
    def general(self) -> bool:
        return self.type in ("", "g", "G")

    @property
    def engineering(self) -> bool:
        return self.type in ("r", "R")

    @property
    def fewest_digits(self) -> bool:
        """Whether an exact value drops its trailing zeros."""
        return self.general or (self.engineering and (bool(self.u) or not self.precision))

    def digits(self, value: Decimal, sign: str = "", room: int = 0) -> str:
        """Write one rounded number, led by zeros to fill the `room` if the code asks for that."""
        if not value.is_finite():
            word = format(float(value), sign + ("F" if self.type.isupper() else "f"))
            if self.latex:
                return rf"\mathrm{{{word}}}" if value.is_nan() else word[:-3] + r"\infty"
            return word
        zeros = f"0{room}" if self.zero and room > 0 else ""
        return format(value, f"{sign}z{zeros}{self.comma}f")

    def power(self, exponent: int | None) -> str:
        if exponent is None:
            return ""
        if self.latex:
            return rf" \times 10^{{{exponent}}}"
        if "P" in self.options:
            return "×10" + str(exponent).translate(_SUPERSCRIPTS)
        return f"{'E' if self.type.isupper() else 'e'}{exponent:+03d}"

    def padded(self, text: str) -> str:
        return format(text, f"{self.fill}{self.align or '>'}{self.width}")


def format_measurement(mean: Any, std: Any, code: str = "") -> str:
    """Write a mean and a standard deviation, or arrays of them.

    >>> format_measurement(583.7, 21.8), format_measurement(0.33380, 0.00564, ".1uS")
    ('584 ± 22', '0.334(6)')
    """
    parsed = _parsed(code)
    return _laid_out(partial(_scalar, code=parsed), mean, std)


def format_complex(real: tuple[Any, Any], imag: tuple[Any, Any], code: str = "") -> str:
    """Write the mean and the standard deviation of each part of a complex quantity.

    >>> format_complex((3, 0.1), (-4, 0.25)), format_complex((3, 0.1), (4, 0.25), "S")
    ('(3.00 ± 0.10) - (4.00 ± 0.25)j', '3.00(10) + 4.00(25)j')
    """
    parsed = _parsed(code)
    concise = {"S", "X"} & set(parsed.options)
    first = replace(parsed, options=parsed.options + "p" * (not concise))
    second, unit = replace(first, sign=""), r"\,\mathrm{j}" if parsed.latex else "j"

    def both(a: Decimal, a_std: Decimal, b: Decimal, b_std: Decimal) -> str:
        size = _scalar(abs(b), b_std, second)
        sign = "-" if b.is_signed() and size != _scalar(b, b_std, second) else "+"
        text = f"{_scalar(a, a_std, first)} {sign} {size}{unit}"
        return rf"\ensuremath{{{text}}}" if "X" in parsed.options else text

    return _laid_out(both, *real, *imag)


def formatted(expr: Any, code: str) -> str:
    """Write an expression's formula, or with a code, its result."""
    if not code:
        return str(expr)
    _parsed(code)  # refuses a bad code before the work is done
    import rodeprop  # whose public call this stands for; the methods are built on this layer

    return format(rodeprop.propagate(expr), code)


def _parsed(code: str) -> _Code:
    match = _CODE.fullmatch(code)
    if not match or (match["u"] and not int(match["precision"] or 2)):
        raise InputError(
            f"{code!r} is not a format code for a measurement. Try .1u for one digit of "
            "uncertainty, .3f, or r for engineering notation; and then S for 1.23(4), L for LaTeX "
            "or X for siunitx"
        )
    return _Code(**match.groupdict(""))


def _laid_out(write: Callable[..., str], *numbers: Any) -> str:
    """Write scalars, or arrays element by element."""
    arrays = np.broadcast_arrays(*numbers)

    def element(i: Any) -> str:
        with localcontext(_EXACT):
            return write(*(Decimal(float(array.flat[i])) for array in arrays))

    if not arrays[0].ndim:
        return element(0)
    # NumPy lays the positions out, and asks only for the elements that it shows.
    positions = np.arange(arrays[0].size).reshape(arrays[0].shape)
    return np.array2string(positions, separator=", ", formatter={"int": element})


def format_number(value: float) -> str:
    """Write a float in the fewest digits that read back as itself."""
    return repr(float(value)).removesuffix(".0")


def _rounded(value: Decimal, place: int) -> Decimal:
    return value.quantize(Decimal(1).scaleb(place)) if value.is_finite() else value


def _first_place(value: Decimal) -> int:
    return value.adjusted() if value else 0


def _thousands(value: Decimal) -> int:
    """Return the exponent of engineering notation, which is a multiple of 3."""
    return _first_place(value) // 3 * 3


def _place_for(value: Decimal, digits: int) -> int:
    """Return the place of the last of so many digits, allowing that 0.0996 rounds to 0.10."""
    return _first_place(_rounded(value, _first_place(value) - digits + 1)) - digits + 1


def _last_place(mean: Decimal, std: Decimal, largest: Decimal, code: _Code) -> int:
    if std.is_finite() and std and (code.u or (not code.precision and mean.is_finite())):
        return _place_for(std, int(code.precision or 2))
    if code.engineering and code.fewest_digits:
        return _place_for(largest, _SURE_DIGITS)
    precision = int(code.precision or (6 if code.type else _SURE_DIGITS))
    if code.general:
        return _place_for(largest, precision or 1)
    if code.engineering:  # so many decimals, allowing that 999.96 rounds to 1.0e+03
        return _thousands(_rounded(largest, _thousands(largest) - precision)) - precision
    return _place_for(largest, precision + 1) if code.type in "eE" else -precision


def _scalar(mean: Decimal, std: Decimal, code: _Code) -> str:
    if code.type == "%":
        mean, std = mean * 100, std * 100
    finite = [abs(value) for value in (mean, std) if value.is_finite()]
    largest = max(finite, default=Decimal(0))
    place = _last_place(mean, std, largest, code)
    first = _first_place(_rounded(largest, place))
    if first - place >= _MOST_DIGITS and code.general and not {"S", "X"} & set(code.options):
        return _apart(mean, std, place, code)
    scientific = (first < -4 or place > 0) if code.general else code.type in "eE"
    exponent = first if scientific and finite else None
    if code.engineering:
        if code.fewest_digits:  # digits above the units are rounded too, as in (470 ± 20)e+03
            mean, std = _rounded(mean, place), _rounded(std, place)
        exponent = _thousands(_rounded(largest, place)) or None
    shift = exponent or 0
    decimals = max(shift - place, 0)
    has_spread = bool(std.is_finite() and std)
    # Plain digits are shown down to the units, so they are not rounded above them.
    mean, spread = (_rounded(value.scaleb(-shift), -decimals) for value in (mean, std))
    if code.fewest_digits and not (has_spread and mean.is_finite()):
        mean, spread = mean.normalize(), spread.normalize()  # no digits are there to be matched
    if not std:
        spread = Decimal(0)
    if "X" in code.options and len(finite) == 2:
        return code.padded(_siunitx(mean, spread, exponent, code))
    if "S" in code.options:
        return _concise(mean, spread, has_spread, exponent, code)
    text = _plus_minus(mean, spread, has_spread, exponent, code)
    return rf"\ensuremath{{{text}}}" if "X" in code.options else text


def _in_last_digits(std: Decimal) -> str:
    return "".join(map(str, std.as_tuple().digits))


def _percent(code: _Code) -> str:
    return (r" \%" if code.latex else "%") if code.type == "%" else ""


def _siunitx(mean: Decimal, std: Decimal, exponent: int | None, code: _Code) -> str:
    spread = f"({_in_last_digits(std)})" if std else ""
    power = "" if exponent is None else f"e{exponent}"
    return rf"\num{{{mean:{code.sign.strip()}zf}{spread}{power}}}{_percent(code)}"


def _concise(
    mean: Decimal, std: Decimal, has_spread: bool, exponent: int | None, code: _Code
) -> str:
    spread = _in_last_digits(std) if has_spread and 0 < std < 1 else code.digits(std)
    tail = f"({spread.replace(',', '')}){code.power(exponent)}{_percent(code)}"
    return code.padded(code.digits(mean, code.sign, int(code.width or 0) - len(tail)) + tail)


def _plus_minus(
    mean: Decimal, std: Decimal, has_spread: bool, exponent: int | None, code: _Code
) -> str:
    power = code.power(exponent)
    if not code.width:
        return _joined(code.digits(mean, code.sign), code.digits(std), power, code)

    def column(value: Decimal, sign: str, tail: str) -> str:
        return code.padded(code.digits(value, sign, int(code.width) - len(tail)) + tail)

    centre = column(mean, code.sign, power if mean.is_finite() else "")
    return _joined(centre, column(std, "", power if has_spread else ""), "", code)


def _apart(mean: Decimal, std: Decimal, place: int, code: _Code) -> str:
    """Give each its own exponent, as the deviation lies below the last digit of the mean."""

    def alone(value: Decimal, sign: str) -> str:
        exponent = _first_place(value)
        if -4 <= exponent < _SURE_DIGITS:
            return code.padded(code.digits(value, sign))
        return code.padded(code.digits(value.scaleb(-exponent), sign) + code.power(exponent))

    centre = Decimal(repr(float(mean))).normalize()
    return _joined(alone(centre, code.sign), alone(std and _rounded(std, place), ""), "", code)


def _joined(mean: str, std: str, power: str, code: _Code) -> str:
    sign = r" \pm " if code.latex else "±" if "P" in code.options else " ± "
    text, tail = mean + sign + std, power + _percent(code)
    if tail or "p" in code.options:
        return (rf"\left({text}\right)" if code.latex else f"({text})") + tail
    return text

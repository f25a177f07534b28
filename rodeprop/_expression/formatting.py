"""A mean and a standard deviation as text, under the format codes of the `uncertainties` package.

The rounding is done in decimal arithmetic, which is exact for every float.
"""

import re
from dataclasses import dataclass
from decimal import ROUND_HALF_EVEN, Context, Decimal, localcontext
from typing import Any

import numpy as np

from rodeprop._errors import InputError

_CODE = re.compile(
    r"(?:(?P<fill>[^{}])?(?P<align>[<>^]))?(?P<sign>[-+ ]?)(?P<zero>0?)(?P<width>[0-9]{0,3})"
    r"(?P<comma>,?)(?:\.(?P<precision>[0-9]{1,3}))?(?P<u>u?)(?P<type>[eEfFgG%]?)"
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
    match = _CODE.fullmatch(code)
    if not match or (match["u"] and not int(match["precision"] or 2)):
        raise InputError(
            f"{code!r} is not a format code for a measurement. Try .1u for one digit of "
            "uncertainty, or .3f, and then S for 1.23(4), L for LaTeX or X for siunitx"
        )
    parsed = _Code(**match.groupdict(""))
    means, stds = np.broadcast_arrays(mean, std)

    def element(i: Any) -> str:
        with localcontext(_EXACT):
            return _scalar(Decimal(float(means.flat[i])), Decimal(float(stds.flat[i])), parsed)

    if not means.ndim:
        return element(0)
    # NumPy lays the positions out, and asks only for the elements that it shows.
    positions = np.arange(means.size).reshape(means.shape)
    return np.array2string(positions, separator=", ", formatter={"int": element})


def format_number(value: float) -> str:
    """Write a float in the fewest digits that read back as itself."""
    return repr(float(value)).removesuffix(".0")


def _rounded(value: Decimal, place: int) -> Decimal:
    return value.quantize(Decimal(1).scaleb(place)) if value.is_finite() else value


def _first_place(value: Decimal) -> int:
    return value.adjusted() if value else 0


def _place_for(value: Decimal, digits: int) -> int:
    """Return the place of the last of so many digits, allowing that 0.0996 rounds to 0.10."""
    return _first_place(_rounded(value, _first_place(value) - digits + 1)) - digits + 1


def _last_place(mean: Decimal, std: Decimal, largest: Decimal, code: _Code) -> int:
    if std.is_finite() and std and (code.u or (not code.precision and mean.is_finite())):
        return _place_for(std, int(code.precision or 2))
    precision = int(code.precision or (6 if code.type else _SURE_DIGITS))
    if code.general:
        return _place_for(largest, precision or 1)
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
    shift = exponent or 0
    decimals = max(shift - place, 0)
    has_spread = bool(std.is_finite() and std)
    # Plain digits are shown down to the units, so they are not rounded above them.
    mean, spread = (_rounded(value.scaleb(-shift), -decimals) for value in (mean, std))
    if code.general and not (has_spread and mean.is_finite()):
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

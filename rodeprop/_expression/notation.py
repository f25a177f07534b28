"""Read a measured value as people write it.

That is 7.5±0.2, 7,5+-0,2, 7.5(2), 80±5%, (1.2±0.1)e-3, 7.5±0.4 k=2 or 5.0+0.3-0.1.
"""

import math
import re
from collections.abc import Iterable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal

from rodeprop._errors import InputError, RangeError

LONGEST = 1000
"""The most characters in one value."""

SUPERSCRIPTS = "⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
FROM_SUPERSCRIPTS = str.maketrans(SUPERSCRIPTS, "+-0123456789")

# Decimals may be grouped in threes, as in CODATA's 6.674 30(15).
_DIGITS = r"(?:[0-9]+(?:[.,](?:(?:[0-9]{3} )+[0-9]{1,3}|[0-9]*))?|[.,][0-9]+)"
_POWER = r"(?:[eE]| ?[×x*·] ?10(?:\^|\*\*))"
_UNSIGNED = rf"{_DIGITS}(?:{_POWER}[-+]?[0-9]{{1,6}})?"
_NUMBER = rf"[-+]?{_UNSIGNED}"
_COMMON = rf"(?: ?{_POWER}(?P<power>[-+]?[0-9]{{1,6}}))?"
_PAIR = rf"(?P<mean>{_NUMBER}) ?± ?(?P<std>{_NUMBER}) ?(?P<percent>%?)"
_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        rf"(?P<mean>{_NUMBER})",
        _PAIR,
        rf"\( ?{_PAIR} ?\){_COMMON}",
        rf"(?P<mean>[-+]?{_DIGITS}) ?\((?P<last>{_DIGITS})\){_COMMON}",
    )
]
_PLUS, _MINUS = rf"\+ ?(?P<plus>{_UNSIGNED})", rf"- ?(?P<minus>{_UNSIGNED})"
_ASYMMETRIC = [
    re.compile(pattern)
    for sides in (rf"{_PLUS} ?/? ?{_MINUS}", rf"{_MINUS} ?/? ?{_PLUS}")
    for pattern in (
        rf"(?P<value>{_NUMBER}) ?{sides}",
        rf"\( ?(?P<value>{_NUMBER}) ?{sides} ?\){_COMMON}",
    )
]
_COVERAGE_FACTOR = re.compile(rf"[,;]? ?(?:\(k ?= ?({_NUMBER})\)|\bk ?= ?({_NUMBER}))$")
_WIDE = Context(prec=LONGEST, Emin=MIN_EMIN, Emax=MAX_EMAX)
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}(?![0-9]| [0-9])")


def shown(text: str, most: int = 60) -> str:
    """Quote a user's text in a message, cut short if it is long."""
    return repr(text if len(text) <= most else text[: most - 1] + "…")


def read_measurement(text: str, *, decimal_comma: bool = False) -> tuple[float, float]:
    """Return the mean and the standard deviation that a text states; a bare number is exact.

    With a coverage factor, as in ``7.5±0.4 k=2``, the text states an expanded uncertainty.
    `decimal_comma` says that a comma is known to be a decimal mark, even in ``1,250``.

    >>> read_measurement("48.6(13)"), read_measurement("-40 ± 5%")
    ((48.6, 1.3), (-40.0, 2.0))
    """
    parts = _parts(text)
    if not decimal_comma:
        _check_commas(text, parts.values())
    mean, std = _decimal(parts["mean"]), _decimal(parts.get("std") or parts.get("last") or "0")
    if std < 0:
        raise InputError(f"the deviation in {shown(text)} is negative; it must be 0 or more")
    power = int(parts.get("power") or 0)
    shift = 0
    if parts.get("percent"):
        std, shift = _WIDE.multiply(std, mean.copy_abs()), -2
    elif parts.get("last", "").isdigit():
        shift = int(mean.as_tuple().exponent)
    if parts["k"]:
        if not (parts.get("std") or parts.get("last")) or _decimal(parts["k"]) <= 0:
            raise InputError(
                f"k in {shown(text)} must be positive, and follow an expanded uncertainty, as in "
                "7.5±0.4 k=2"
            )
        std = _WIDE.divide(std, _decimal(parts["k"]))
    return _float(mean, power, text), _float(std, power + shift, text)


def read_asymmetric(text: str) -> tuple[float, float, float] | None:
    """Return a value with its upper and lower deviations, or None if the text is not of that form.

    >>> read_asymmetric("5.0+0.3-0.1"), read_asymmetric("5.0-0.1+0.3"), read_asymmetric("5+-0.3")
    ((5.0, 0.3, 0.1), (5.0, 0.3, 0.1), None)
    """
    parts = _first_match(_ASYMMETRIC, _plain(text)) if len(text) <= LONGEST else None
    if not parts:
        return None
    _check_commas(text, parts.values())
    power = int(parts.get("power") or 0)
    value, plus, minus = (_decimal(parts[key]) for key in ("value", "plus", "minus"))
    return _float(value, power, text), _float(plus, power, text), _float(minus, power, text)


def is_number(text: str) -> bool:
    """Whether a text has the form of one number."""
    return len(text) <= LONGEST and bool(_SPELLINGS[0].fullmatch(_plain(text)))


def read_number(text: str) -> float:
    """Return one finite number, written as in `read_measurement`."""
    if not is_number(text):
        raise InputError(f"{shown(text)} is not a finite number; write one such as 0.2 or 2e-3")
    return read_measurement(text)[0]


def _plain(text: str) -> str:
    text = " ".join(text.replace("−", "-").replace("–", "-").split())
    text = re.sub(f"[{SUPERSCRIPTS}]+", lambda run: "^" + run[0].translate(FROM_SUPERSCRIPTS), text)
    return re.sub(r"\+/?-", "±", text)


def _first_match(spellings: list[re.Pattern[str]], plain: str) -> dict[str, str] | None:
    matches = (spelling.fullmatch(plain) for spelling in spellings)
    return next((match.groupdict("") for match in matches if match), None)


def _parts(text: str) -> dict[str, str]:
    if len(text) > LONGEST:
        raise InputError(f"{shown(text)} is past the limit of {LONGEST:,} characters for a value")
    plain, k = _plain(text), ""
    if factor := _COVERAGE_FACTOR.search(plain):
        plain, k = plain[: factor.start()], factor[1] or factor[2]
    if parts := _first_match(_SPELLINGS, plain):
        return parts | {"k": k}
    if sides := read_asymmetric(plain):
        call = f"asymmetric({', '.join(f'{x:.15g}' for x in sides)})"
        raise InputError(
            f"{shown(text)} is asymmetric, and takes no k; give the standard deviations"
            if k
            else f"{shown(text)} has two deviations, and one is needed here; use rp.{call}"
        )
    if re.search(r"\b(inf|infinity|nan)\b|∞", plain, re.IGNORECASE):
        raise InputError(f"the mean and the deviation in {shown(text)} must be finite numbers")
    raise InputError(
        f"cannot read {shown(text)} as a value; write it as 7.5±0.2, 7.5+-0.2, 7.5(2), 80±5% or "
        "(1.2±0.1)e-3, with no unit and no marks between thousands"
    )


def _check_commas(text: str, numbers: Iterable[str]) -> None:
    """Refuse a comma that could mark thousands, unless another shows that it marks decimals."""
    marked = [number for number in numbers if "," in number or "." in number]
    doubtful = [part for part in marked if _THOUSANDS.match(part)]
    if doubtful and all(part in doubtful or "," not in part for part in marked):
        number = doubtful[0]
        raise InputError(
            f"the comma in {shown(text)} is ambiguous; write {number.replace(',', '')} if it marks "
            f"thousands, or {number.replace(',', '.')} if it marks decimals"
        )


def _decimal(number: str) -> Decimal:
    return Decimal(re.sub(_POWER, "e", number).replace(",", ".").replace(" ", ""))


def _float(value: Decimal, power: int, text: str) -> float:
    """Scale by a power of ten, and only then round, so that 1.2(1)e-3 is the float 1.2e-3."""
    sign, digits, exponent = value.as_tuple()
    number = float(Decimal((sign, digits, int(exponent) + power)))
    if math.isinf(number) or (value and not number):
        raise RangeError(
            f"{shown(text)} is outside the range of floats, 1e-308 to 1e308; change its unit"
        )
    return number

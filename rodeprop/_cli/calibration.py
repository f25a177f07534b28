"""The values that ``rodeprop fit`` reads from its line or curve."""

import argparse
import re
from collections.abc import Iterator
from typing import Any

from rodeprop._estimation.curve.result import CurveFit
from rodeprop._estimation.line import LineFit
from rodeprop._expression.distributions.gaussian import measured
from rodeprop._expression.formatting import format_measurement
from rodeprop._expression.node import Expr
from rodeprop._expression.notation import is_number, read_measurement, read_number
from rodeprop._propagation.propagate import propagate

Values = dict[str, list[dict[str, Any]]]

_LINES = {
    "predict": "y = {value} at x = {at}, {status}",
    "invert": "x = {value} at y = {at}, {status}",
    "invert_readings": "x = {value} for the readings {at}, {status}",
}
_BARE = (
    "--invert takes {0} as exact, and so leaves out the scatter of a new reading. To count it, "
    "use --invert-readings {0}, or give an uncertainty, as in --invert {0}±U."
)


def calibrated(fit: LineFit | CurveFit, args: argparse.Namespace) -> tuple[Values, list[str]]:
    """Return the values that each option asks for, and what to say of them."""
    where: Any = {"bracket": list(map(read_number, args.bracket))} if args.bracket else {}
    values: Values = {option: [] for option in _LINES}
    for text in args.predict:
        values["predict"].append(_entry(text, fit.predict(measured(*read_measurement(text)))))
    for text in args.invert:
        reading = measured(*read_measurement(text))
        values["invert"].append(_entry(text, fit.invert(reading, **where)))
    for words in args.invert_readings:
        texts = listed(" ".join(words), r"[-+]?\d*\.")
        found = fit.invert_readings(list(map(read_number, texts)), **where)
        values["invert_readings"].append(_entry(" ".join(texts), found))
    bare = [text for text in args.invert if is_number(text)]
    return values, [_BARE.format(text) for text in bare[:1]]


def as_lines(values: Values) -> Iterator[str]:
    """Yield a line of text for each value."""
    for option, entries in values.items():
        for entry in entries:
            value = format_measurement(entry["mean"], entry["std"])
            yield _LINES[option].format(value=value, **entry)


def listed(text: str, item: str) -> list[str]:
    """Split a list. A comma parts it only before a space or an `item`, and else is decimal."""
    return [word for word in re.split(rf",?[\s;]+|,(?={item})", text) if word]


def _entry(text: str, expr: Expr) -> dict[str, Any]:
    result = propagate(expr)
    return {"at": text} | {field: getattr(result, field) for field in ("mean", "std", "status")}

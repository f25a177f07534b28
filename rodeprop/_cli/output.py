"""What every command prints: JSON, messages, and text that any terminal can show."""

import codecs
import io
import json
import math
import sys
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

_PLAIN = {
    "±": "+/-", "−": "-", "–": "-", "—": "--", "×": "x", "·": "*", "…": "...", "°": " deg",
    "²": "^2", "³": "^3", "√": "sqrt", "∞": "inf", "≤": "<=", "≥": ">=", "≈": "~", "→": "->",
    "µ": "u", "λ": "lambda", "Λ": "Lambda", "‘": "'", "’": "'", "“": '"', "”": '"', "─": "-",
    "│": "|", "├": "|", "└": "`",
}  # fmt: skip


def _plain(mark: str) -> str:
    match unicodedata.name(mark, "").split():
        case _ if mark in _PLAIN:
            return _PLAIN[mark]
        case ["GREEK", size, "LETTER", name]:
            return name.lower() if size == "SMALL" else name.title()
        case _:
            return mark.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_plain, error.object[error.start : error.end])), error.end


def prepare_streams() -> None:
    """Have standard output and error spell out what their encoding lacks, such as ± as +/-."""
    codecs.register_error("rodeprop.spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="rodeprop.spell_out")


def print_document(text: str) -> None:
    """Print LaTeX or Markdown in UTF-8, which its readers assume, whatever the locale."""
    if not isinstance(sys.stdout, io.TextIOWrapper):
        print(text, end="")
        return
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())


def print_message(kind: str, message: str) -> None:
    """Print an error or a warning on standard error, if that is still open."""
    if sys.stderr:
        with suppress(OSError):
            print(f"rodeprop: {kind}: {message}", file=sys.stderr)


def print_json(obj: Any) -> None:
    """Print strict JSON at full precision: arrays become lists, and NaN and infinity null."""
    print(json.dumps(_strict(obj), indent=2, allow_nan=False))


def _strict(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

"""Split a formula into tokens, and point at a place in it."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from rodeprop._errors import InputError
from rodeprop._expression.notation import FROM_SUPERSCRIPTS, SUPERSCRIPTS, shown

LONGEST = 1_000_000
"""The most characters in a formula."""

NAME = re.compile(rf"[^\W\d{SUPERSCRIPTS}](?:[^\W{SUPERSCRIPTS}]|[\u0300-\u036f])*")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})(?:[^\S\n]*(?:(?P<call>\()|(?P<result>=(?!=))))?"
    rf"|(?P<superscript>[⁺⁻]?[{SUPERSCRIPTS[2:]}]+)"
    r"|(?P<sign>\*\*|[-−–+*×·⋅/÷^(),;\n])"
    r"|(?P<other>\S)"
)
_SIGNS = {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/", "^": "**"}
_CURES = {
    ".": "attribute access is not part of a formula; write cos(x), not np.cos(x)",
    "±": "a formula holds no measured values; name the value, and give it as an input",
    "°": "a formula holds no units; write radians(30) for 30°",
    "√": "write a square root as sqrt(x)",
    "|": "write an absolute value as abs(x)",
    "=": "a single = may only follow a result's name, as in R = V/I; part results with ;",
    **dict.fromkeys("[]{}", "a formula has only round brackets, and no indexing"),
}


class Token(NamedTuple):
    """A number, name, call, result, superscript, sign or end, and where in the text it starts."""

    kind: str
    text: str
    start: int


def canonical(name: str) -> str:
    """Spell alike the names that look alike, such as the micro sign and the letter mu."""
    return name if name.isascii() else unicodedata.normalize("NFC", name).replace("µ", "μ")


def located(text: str, start: int, problem: str) -> str:
    """Lead a message with the place in the formula."""
    left, right = max(start - 20, 0), start + 20
    excerpt = "…" * (left > 0) + text[left:right] + "…" * (right < len(text))
    place = "the end" if start >= len(text) else f"character {start + 1}"
    return f"at {place} of {shown(excerpt)}: {problem}"


def tokens(text: str) -> Iterator[Token]:
    """Yield the tokens of a formula, and then its end."""
    if not isinstance(text, str):
        raise InputError(f"a formula must be text, not {type(text).__name__}")
    if len(text) > LONGEST:
        raise InputError(
            f"the formula has {len(text):,} characters, and the limit is {LONGEST:,}; "
            "build one this large in Python, with operators"
        )
    for match in _TOKEN.finditer(text):
        kind, word = str(match.lastgroup), match[0]
        if match["name"]:
            word = canonical(match["name"])
        elif kind == "other":
            cure = _CURES.get(word, "use numbers, names, functions and + - * / ^")
            raise InputError(located(text, match.start(), f"{word!r} is not allowed: {cure}"))
        elif kind == "sign":
            word = _SIGNS.get(word, word)
        else:
            word = word.translate(FROM_SUPERSCRIPTS).replace("−", "-")
        yield Token(kind, word, match.start())
    yield Token("end", "", len(text))

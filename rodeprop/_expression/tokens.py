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
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?(?:[jJ]\b)?)"
    rf"|(?P<name>{NAME.pattern})(?:[^\S\n]*(?:(?P<call>\()|(?P<result>=(?!=))))?"
    rf"|(?P<superscript>[⁺⁻]?[{SUPERSCRIPTS[2:]}]+)"
    r"|(?P<sign>\*\*|[<>]=|&&|\|\||[-−–+*×·⋅/÷^(),;\n<>≤≥⩽⩾&|~∧∨¬])"
    r"|(?P<other>[=!]=|\S)"
)
_SIGNS = {
    "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/", "^": "**",
    "≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=",
    "&&": "&", "∧": "&", "||": "|", "∨": "|", "¬": "~",
}  # fmt: skip
_NOT = re.compile(r"not\b[^\S\n]*(?!(?:and|or)\b)[\w.~¬]")
_WORDS = {"and": "&", "or": "|", "not": "~"}
_CURES = {
    ".": "attribute access is not part of a formula; write cos(x), not np.cos(x)",
    "±": "a formula holds no measured values; name the value, and give it as an input",
    "°": "a formula holds no units; write radians(30) for 30°",
    "√": "write a square root as sqrt(x)",
    **dict.fromkeys(("==", "!=", "≠"), "a single = names a result; compare with < <= > or >="),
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
    """Yield the tokens of a formula, and then its end.

    The words and, or and not are signs only where no name could stand, so inputs may have them.
    """
    after_value, depth = False, 0
    for token in _split(text):
        is_word = token.kind in ("name", "call") and token.text in _WORDS
        if is_word and (_negates(text, token) if token.text == "not" else after_value):
            yield Token("sign", _WORDS[token.text], token.start)
            if token.kind == "call":
                yield Token("sign", "(", text.index("(", token.start))
            after_value = False
        else:
            yield token
            if token.text != "\n" or not depth:  # in brackets, a line break is a space
                after_value = token.kind in ("number", "name", "superscript") or token.text == ")"
        depth += (token.kind == "call" or token.text == "(") - (token.text == ")")


def _negates(text: str, word: Token) -> bool:
    return word.kind == "call" or bool(_NOT.match(text, word.start))


def _split(text: str) -> Iterator[Token]:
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

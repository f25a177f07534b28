"""A distribution as a call, such as ``uniform(0, 0.5)`` or ``scipy.gamma(4, scale=0.25)``.

Nothing is evaluated: the name is looked up in a registry, and each argument is read as a number.
"""

import math
import re
from collections.abc import Container, Mapping, Sequence
from difflib import get_close_matches
from inspect import signature
from typing import Any

from rodeprop._errors import InputError
from rodeprop._expression.distributions.from_scipy import FROM_SCIPY
from rodeprop._expression.distributions.frozen import Frozen
from rodeprop._expression.distributions.gaussian import SYMBOL
from rodeprop._expression.distributions.registry import CONSTRUCTORS, DISTRIBUTIONS
from rodeprop._expression.distributions.samples import SAMPLES
from rodeprop._expression.inputs import Input
from rodeprop._expression.notation import is_number, read_number, shown

SPELLINGS = {
    name: f"{name}({', '.join(family.parameters)})"
    for name, family in DISTRIBUTIONS.items()
    if family.numeric and family is not SYMBOL and name in CONSTRUCTORS
}
"""How to write each distribution whose parameters are numbers."""

SCIPY_EXAMPLE = "scipy.gamma(4, scale=0.25)"

_OTHER_NAMES = {"rectangular": "uniform", "gaussian": "normal", "gauss": "normal", "t": "student_t"}
_CALL = re.compile(r"([A-Za-z_][A-Za-z_0-9.]*)\s*\((.*)\)")
_SCIPY = re.compile(r"^(?:scipy\.stats|scipy|stats)\.")
_KEYWORD = re.compile(r"(?:^|[,;])\s*([A-Za-z_][A-Za-z_0-9]*)\s*=")
_INFINITIES = {"inf": math.inf, "+inf": math.inf, "-inf": -math.inf}


def read_distribution(text: str, options: Mapping[str, float]) -> Input | None:
    """Return the input that a call states, or None if the text is not a call.

    The `options` are keywords that were written beside it.
    """
    if not (call := _CALL.fullmatch(text)):
        return None
    name, arguments = call.groups()
    if name == FROM_SCIPY.name or _SCIPY.match(name):
        frozen = _frozen(arguments.strip() if name == FROM_SCIPY.name else text)
        return made(FROM_SCIPY.name, [frozen], options)
    if name not in SPELLINGS:
        raise InputError(_unknown(name))
    parameters = DISTRIBUTIONS[name].parameters
    head, keywords = _keywords(arguments)
    accepted = [key for key in signature(CONSTRUCTORS[name]).parameters if key != "name"]
    others = [f"{key}=" for key in accepted if key not in (*parameters, "dof")]
    usage = SPELLINGS[name] + f" or use {' and '.join(others)}" * bool(others)
    counts: Container[int] = [len(parameters - keywords.keys() - options.keys())]
    if keywords.keys() - parameters:  # such as low= and high=, which stand in for parameters
        counts = range(len(parameters))
    numbers = _positional(head, counts, semicolons=";" in arguments)
    if numbers is None or keywords.keys() - accepted:
        raise InputError(f"write {usage}, not {shown(text)}")
    return made(name, numbers, keywords | dict(options))


def made(name: str, arguments: Sequence[Any], keywords: Mapping[str, float]) -> Input:
    """Call the public function of a distribution, and refuse arguments that it does not have."""
    try:
        signature(CONSTRUCTORS[name]).bind(*arguments, **keywords)
    except TypeError as error:
        raise InputError(f"{SPELLINGS.get(name, name)} cannot be called so: {error}") from None
    node: Input = CONSTRUCTORS[name](*arguments, **keywords)
    return node


def _unknown(name: str) -> str:
    if name == SAMPLES.name:
        return f"{name} is for Python; for a file of repeated readings, use --data FILE"
    near = get_close_matches(_OTHER_NAMES.get(name.lower(), name.lower()), SPELLINGS, 1)
    known = f"did you mean {near[0]}?" if near else f"there are {', '.join(SPELLINGS)}."
    return f"unknown distribution {shown(name)}; {known} SciPy's are written as {SCIPY_EXAMPLE}"


def _frozen(text: str) -> Frozen:
    from scipy import stats

    if not (call := _CALL.fullmatch(text)):
        raise InputError(f"write one of SciPy's distributions as {SCIPY_EXAMPLE}")
    name, arguments = _SCIPY.sub("", call[1]), call[2]
    if not isinstance(family := vars(stats).get(name), stats.rv_continuous | stats.rv_discrete):
        raise InputError(f"scipy.stats has no distribution of one variable named {shown(name)}")
    shapes = (family.shapes or "").replace(",", " ").split()
    keys = [*shapes, "loc", *["scale"] * isinstance(family, stats.rv_continuous)]
    head, keywords = _keywords(arguments)
    counts = [
        count
        for count in range(len(keys) + 1)
        if keywords.keys() <= set(keys[count:]) and set(shapes[count:]) <= keywords.keys()
    ]
    if (numbers := _positional(head, counts, semicolons=";" in arguments)) is None:
        raise InputError(f"write scipy.{name}({', '.join(keys)}), not {shown(text)}")
    return Frozen.named(name, dict(zip(keys, numbers, strict=False)) | keywords)


def _keywords(arguments: str) -> tuple[str, dict[str, float]]:
    """Return the text before the first keyword, and the number of each keyword."""
    head, *rest = _KEYWORD.split(arguments)
    keys, numbers = rest[::2], rest[1::2]
    if repeated := [key for key in keys if keys.count(key) > 1]:
        raise InputError(f"{repeated[0]} is given twice; give it once")
    return head, dict(zip(keys, map(_number, numbers), strict=True))


def _positional(text: str, counts: Container[int], *, semicolons: bool) -> list[float] | None:
    """Read as many numbers as one of the `counts`, or return None if there are not so many.

    A comma may part two numbers or mark decimals, and a text that can be read both ways is refused.
    """
    if not text.strip():
        return [] if 0 in counts else None
    separators = (";",) if semicolons else (";", ", ", ",")
    splits = {
        len(parts): parts
        for parts in map(text.split, separators)
        if len(parts) in counts and not any(", " in part for part in parts)
    }
    readable = [parts for parts in splits.values() if all(map(_is_number, parts))]
    if len(readable) > 1:
        ways = (", ".join(x.strip().replace(",", ".") for x in parts) for parts in readable)
        raise InputError(
            f"a comma in {shown(text)} may part two numbers or mark decimals; write "
            f"({') or ('.join(ways)})"
        )
    chosen = readable or list(splits.values())  # of which `_number` names the fault
    return list(map(_number, chosen[-1])) if chosen else None


def _is_number(text: str) -> bool:
    return text.strip() in _INFINITIES or is_number(text)


def _number(text: str) -> float:
    """Read an argument. Some of SciPy's may be infinite; a distribution checks its own."""
    return _INFINITIES.get(text.strip()) or read_number(text)

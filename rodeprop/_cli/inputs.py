"""Inputs as the command line spells them: NAME=VALUE, and the correlations between them."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from rodeprop._errors import InputError, RodepropError
from rodeprop._expression.distributions.registry import CONSTRUCTORS
from rodeprop._expression.inputs import Input
from rodeprop._expression.joint import correlated
from rodeprop._expression.notation import LONGEST, read_measurement, read_number, shown
from rodeprop._expression.tokens import NAME, canonical

_DISTRIBUTIONS: dict[str, tuple[Callable[..., Input], tuple[str, ...]]] = {
    "measured": (CONSTRUCTORS["measured"], ("mean", "std")),
    "normal": (CONSTRUCTORS["normal"], ("mean", "std")),
    "lognormal": (CONSTRUCTORS["lognormal"], ("mean", "std")),
    "uniform": (CONSTRUCTORS["uniform"], ("mean", "half_width")),
    "triangular": (CONSTRUCTORS["triangular"], ("mean", "half_width")),
    "arcsine": (CONSTRUCTORS["arcsine"], ("mean", "half_width")),
    "student_t": (CONSTRUCTORS["student_t"], ("mean", "scale", "dof")),
}
_OTHER_NAMES = {"rectangular": "uniform", "gaussian": "normal", "gauss": "normal", "t": "student_t"}
_DOF = re.compile(r"[,;]?\s*\bdof\s*=\s*([^\s)°]*)")
_DEGREES = re.compile(r"(?<=[0-9.)%\s])(?:[°º]|deg(?:rees?)?)(?=\s*(?:$|[±+,;)]))", re.I)
_RADIANS = re.compile(r"(?<=[0-9.)%\s])rad(?=\s*(?:$|[±+,;)]))")
_CALL = re.compile(r"([A-Za-z_]+)\s*\((.*)\)")
_CORRELATION = re.compile(rf"\s*({NAME.pattern})\s*,\s*({NAME.pattern})\s*=(.*)")


class Given(NamedTuple):
    """An input, and whether it was given in degrees and is now in radians."""

    name: str
    input: Input
    degrees: bool


def read_input(text: str) -> Given:
    """Read ``x=7.5±0.2``, ``x=uniform(0, 0.5)`` and the like, with ``dof=`` and ``deg``.

    >>> read_input("x=7,5+-0,2 dof=4").input
    <Expr: x = 7.50 ± 0.20 dof=4>
    """
    name, _, value = (part.strip() for part in text.partition("="))
    if not (value and NAME.fullmatch(name)):
        raise InputError(
            f"{shown(text)} is not an input; write NAME=VALUE, as in x=7.5±0.2, and put quotes "
            "round a formula or an input that has spaces"
        )
    name = canonical(name)
    try:
        if len(value) > LONGEST:
            raise InputError(f"its value is past the limit of {LONGEST:,} characters")
        dofs = [math.inf if dof == "inf" else read_number(dof) for dof in _DOF.findall(value)]
        value, degrees = _DEGREES.subn("", _DOF.sub("", value))
        value = (value if degrees else _RADIANS.sub("", value)).strip()
        make, (mean, width, *own_dof) = _distribution(value, has_dof=bool(dofs))
        dof, *more = [*own_dof, *dofs] or [math.inf]
        if more:
            raise InputError("dof is given twice; give it once")
        if degrees:
            make(mean, width, dof=dof)  # so that a refusal quotes the numbers as they were typed
            mean, width = math.radians(mean), math.radians(width)
        return Given(name, make(mean, width, dof=dof, name=name), bool(degrees))
    except RodepropError as error:
        raise type(error)(f"input {name}: {error}") from None


def _distribution(value: str, *, has_dof: bool) -> tuple[Callable[..., Input], list[float]]:
    call = _CALL.fullmatch(value)
    if not call:
        return CONSTRUCTORS["measured"], list(read_measurement(value))
    kind, arguments = call.groups()
    if kind not in _DISTRIBUTIONS:
        near = get_close_matches(_OTHER_NAMES.get(kind.lower(), kind.lower()), _DISTRIBUTIONS, 1)
        cure = f"did you mean {near[0]}?" if near else f"there are {', '.join(_DISTRIBUTIONS)}"
        raise InputError(f"unknown distribution {shown(kind)}; {cure}")
    make, parameters = _DISTRIBUTIONS[kind]
    for separator in (";", ", ", ","):  # the first two leave room for decimal commas
        numbers = arguments.split(separator)
        if len(numbers) == (2 if has_dof else len(parameters)):
            return make, [read_number(number) for number in numbers]
    raise InputError(f"write {kind}({', '.join(parameters)}), not {shown(value)}")


def read_inputs(texts: Iterable[str]) -> dict[str, Given]:
    """Read several inputs, each of which must have a name of its own."""
    given: dict[str, Given] = {}
    for one in map(read_input, texts):
        if given.setdefault(one.name, one) is not one:
            raise InputError(f"the input {one.name} is given twice; give it once")
    return given


def correlate(inputs: Mapping[str, Input], texts: Iterable[str]) -> None:
    """Correlate inputs that were just made, as texts such as ``x,y=0.9`` say."""
    pairs: dict[frozenset[str], float] = {}
    groups = {name: {name} for name in inputs}
    for text in texts:
        try:
            pair, coefficient = _read_correlation(text, inputs)
            if pair in pairs:
                raise InputError("this pair is given twice; give it once")
        except RodepropError as error:
            raise type(error)(f"--correlation {shown(text)}: {error}") from None
        pairs[pair] = coefficient
        group = {member for name in pair for member in groups[name]}
        groups |= dict.fromkeys(group, group)
    for names in sorted({tuple(sorted(group)) for group in groups.values() if len(group) > 1}):
        matrix = [[pairs.get(frozenset((a, b)), float(a == b)) for b in names] for a in names]
        try:
            members = correlated(np.zeros(len(names)), matrix)
        except InputError as error:
            raise InputError(f"--correlation of {', '.join(names)}: {error}") from None
        for name, member in zip(names, members, strict=True):
            inputs[name]._detail = member._detail


def _read_correlation(text: str, inputs: Mapping[str, Input]) -> tuple[frozenset[str], float]:
    match = _CORRELATION.fullmatch(text)
    if not match or canonical(match[1]) == canonical(match[2]):
        raise InputError("write two different names and their coefficient, as in x,y=0.9")
    names = canonical(match[1]), canonical(match[2])
    for name in names:
        if name not in inputs:
            raise InputError(f"{name} is not among the inputs given as NAME=VALUE")
        if not inputs[name]._distribution.gaussian:
            raise InputError(
                f"{name} is {inputs[name]._kind}, and only Gaussian inputs can be correlated; "
                "give it as MEAN±STD"
            )
    if inputs[names[0]].dof != inputs[names[1]].dof:
        raise InputError("correlated inputs share their degrees of freedom; give both one dof")
    coefficient = read_number(match[3])
    if abs(coefficient) > 1:
        raise InputError("a correlation lies from -1 to 1; beyond, the covariance is indefinite")
    return frozenset(names), coefficient

"""The VALUE of an input: a measurement or a distribution, with its ``dof=`` and its ``deg``."""

import math
import re

import numpy as np

from rodeprop._cli.distributions import made, read_distribution
from rodeprop._errors import InputError
from rodeprop._expression.distributions.frozen import Frozen
from rodeprop._expression.distributions.registry import CONSTRUCTORS
from rodeprop._expression.inputs import Input
from rodeprop._expression.notation import LONGEST, read_asymmetric, read_measurement, read_number
from rodeprop._expression.printing import distribution

_NEXT_KEYWORD = r"[,;]\s*\w+\s*="
_DOF = re.compile(rf"[,;]?\s*\bdof\s*=\s*((?:(?!{_NEXT_KEYWORD})[^\s)°])*)")
_UNIT = r"(?<=[0-9.)%\s])(?:{})(?=\s*(?:$|[-−±+,;)]|\(?k\s*=))"
_DEGREES = re.compile(_UNIT.format("[°º]|deg(?:rees?)?"), re.I)
_RADIANS = re.compile(_UNIT.format("rad"))


def read_value(text: str, name: str) -> tuple[Input, bool]:
    """Return the input that a text states, and whether it was in degrees and is now in radians."""
    if len(text) > LONGEST:
        raise InputError(f"its value is past the limit of {LONGEST:,} characters")
    dofs = [math.inf if dof == "inf" else read_number(dof) for dof in _DOF.findall(text)]
    if len(dofs) > 1:
        raise InputError("dof is given twice; give it once")
    options = {"dof": dofs[0]} if dofs else {}
    text, degrees = _DEGREES.subn("", _DOF.sub("", text))
    text = (text if degrees else _RADIANS.sub("", text)).strip()
    if (node := read_distribution(text, options)) is None:
        sides = read_asymmetric(text)
        node = made("asymmetric" if sides else "measured", sides or read_measurement(text), options)
    return (_in_radians(node) if degrees else node)._replaced(name=name), bool(degrees)


def _in_radians(node: Input) -> Input:
    """Convert an input's parameters, and refuse it unless that only changes its unit."""
    parameters = {
        key: x
        if key == "dof"
        else _frozen_in_radians(x)
        if isinstance(x, Frozen)
        else math.radians(x)
        for key, x in node._parameters.items()
    }
    converted: Input = CONSTRUCTORS[node._kind](*parameters.values())
    before = [math.radians(node._mean), math.radians(node._scale)]
    after = [converted._mean, converted._scale]
    if not np.allclose(after, before, rtol=1e-9, atol=1e-9 * before[1]):
        raise InputError(
            f"{distribution(node)} has no unit, so it cannot be in degrees; leave deg out, and "
            "write radians(...) in the formula if it counts degrees"
        )
    return converted._replaced(dof=node._dof)


def _frozen_in_radians(frozen: Frozen) -> Frozen:
    if frozen.discrete:  # which has no scale to convert
        return frozen
    converted = {"loc": math.radians(frozen.loc), "scale": math.radians(frozen.scale)}
    return Frozen.named(frozen.name, frozen.parameters | converted)

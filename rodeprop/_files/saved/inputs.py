"""An input as an entry of a saved file, and back."""

import math
from inspect import signature
from typing import Any

from rodeprop._errors import InputError
from rodeprop._expression.distributions.distribution import Distribution
from rodeprop._expression.distributions.frozen import Frozen
from rodeprop._expression.distributions.gaussian import SYMBOL, symbol
from rodeprop._expression.distributions.registry import CONSTRUCTORS, DISTRIBUTIONS
from rodeprop._expression.distributions.samples import Column
from rodeprop._expression.inputs import Input
from rodeprop._expression.notation import shown
from rodeprop._files.saved.fields import (
    Entry,
    read_array,
    read_field,
    read_id,
    written_array,
    written_id,
)

INPUTS_OF_VERSION_1 = {
    "measured", "normal", "lognormal", "uniform", "triangular", "arcsine", "student_t", "symbol",
}  # fmt: skip
"""Each of these is an ``op``. The list never changes: any other is an ``input``, with a name."""

_INFINITIES = ("inf", "-inf")  # JSON has none, and SciPy's truncnorm(0, inf) needs one


def input_entry(node: Input) -> Entry:
    """Write an input, but for its place in a group."""
    entry: Entry = {"op": node._kind, "id": written_id(node._key)}
    if node._name is not None:
        entry["name"] = node._name
    if node._kind not in INPUTS_OF_VERSION_1:
        parameters = {key: _written_parameter(x) for key, x in node._parameters.items()}
        entry |= {"op": "input", "distribution": node._kind, "parameters": parameters}
        return entry | ({"dof": node._dof} if node._dof != math.inf else {})
    if node._distribution is not SYMBOL:
        entry |= {"mean": written_array(node._mean), "scale": written_array(node._scale)}
    return entry | ({"dof": node.dof} if node.dof != math.inf else {})


def _written_parameter(value: Any) -> Any:
    if isinstance(value, Frozen):
        name, numbers = value.saved()
        return {
            "scipy": name,
            "parameters": {key: str(x) if math.isinf(x) else x for key, x in numbers.items()},
        }
    return written_array(value.values if isinstance(value, Column) else value)


def read_input(entry: Entry) -> Input:
    """Undo `input_entry`, through the public function of the distribution and its checks."""
    if entry["op"] == SYMBOL.name:
        node = symbol(read_field(entry, "name", str))
    elif entry["op"] == "input":
        family = _family(read_field(entry, "distribution", str))
        node = _made(family, _parameters(family, read_field(entry, "parameters", dict)), entry)
    else:
        moments = [read_array(entry, "mean"), read_array(entry, "scale")]
        node = _made(DISTRIBUTIONS[entry["op"]], moments, entry)
    node._key = read_id(read_field(entry, "id", str))
    return node


def _family(name: str) -> Distribution:
    if name not in CONSTRUCTORS:
        raise InputError(
            f"there is no distribution {shown(name)}; if a later release wrote it, upgrade rodeprop"
        )
    if name in INPUTS_OF_VERSION_1:
        raise InputError(f'{name} is written as an "op", not as a "distribution"')
    return DISTRIBUTIONS[name]


def _parameters(family: Distribution, written: Entry) -> list[Any]:
    if written.keys() != set(family.parameters):
        raise InputError(f"the parameters of {family.name} are {', '.join(family.parameters)}")
    return [_read_parameter(written, key) for key in family.parameters]


def _read_parameter(written: Entry, key: str) -> Any:
    if not (isinstance(value := written[key], dict) and "scipy" in value):
        return read_array(written, key)
    numbers = read_field(value, "parameters", dict)
    return Frozen.named(
        read_field(value, "scipy", str),
        {name: float(x) if x in _INFINITIES else x for name, x in numbers.items()},
    )


def _made(family: Distribution, parameters: list[Any], entry: Entry) -> Input:
    make, options = CONSTRUCTORS[family.name], {"name": entry.get("name")}
    if "dof" in entry or "dof" in family.parameters[len(parameters) :]:
        options["dof"] = dof = read_array(entry, "dof")
        if dof.ndim:
            raise InputError('"dof" must be one number')
    try:
        signature(make).bind(*parameters, **options)
    except TypeError:
        raise InputError(f'{family.name} takes no "dof"') from None
    node: Input = make(*parameters, **options)
    return node

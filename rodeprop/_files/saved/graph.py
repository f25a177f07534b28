"""A graph as the plain lists and dicts of a saved file, and back. docs/format.md describes them."""

import math
import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from rodeprop._errors import InputError, RodepropError
from rodeprop._expression.distributions.registry import CONSTRUCTORS
from rodeprop._expression.inputs import Input, Joint
from rodeprop._expression.joint import correlated
from rodeprop._expression.node import PI, Expr, broadcast, constant, is_lazy
from rodeprop._expression.notation import shown
from rodeprop._expression.walk import fold
from rodeprop._functions.registry import PUBLIC, of_rule
from rodeprop._rules.record import Rule
from rodeprop._rules.registry import BUILT_IN, lookup

Entry = dict[str, Any]

# These lists belong to the format: a release may add to them, and never take away.
_DISTRIBUTIONS = {
    "measured", "normal", "lognormal", "uniform", "triangular", "arcsine", "student_t",
}  # fmt: skip
_ARITY = {
    **dict.fromkeys(("add", "sub", "mul", "div", "pow", "arctan2", "hypot"), 2),
    **dict.fromkeys(("neg", "abs", "tan", "arctan", "log10", "sinh", "cosh", "tanh"), 1),
    **dict.fromkeys(("radians", "degrees", "rule", "take", "sum"), 1),
}
_ID = re.compile(r"([0-9a-f]{1,64})(?:/([0-9]{1,19}))?")
_KINDS = {dict: "an object", list: "a list", str: "text", int: "a whole number"}
_MOST_AXES = 32


def encode(exprs: Mapping[str, Expr]) -> Entry:
    """Return the ``results``, ``groups`` and ``nodes`` of a file."""
    nodes: list[Entry] = []
    groups: Entry = {}
    places: dict[Hashable, int] = {}  # copies of one input become one node
    rules: dict[str, Rule] = dict(BUILT_IN)

    def add(node: Expr, args: list[int]) -> int:
        if isinstance(node, Input):
            entry = _input_entry(node, groups)
            if (place := places.setdefault(node._key, len(nodes))) < len(nodes):
                if nodes[place] != entry:
                    raise InputError("two inputs have one identity and different distributions")
                return place
        elif node._op == "constant":
            entry = (
                {"op": "pi"} if node is PI else {"op": "constant", "value": _listed(node._detail)}
            )
        else:
            entry = {"op": node._op, "args": args}
            if node._op == "take":
                entry["indices"] = _listed(node._detail)
            elif node._op == "call" and not node._detail.rule:
                entry["op"] = node._detail.name
            elif node._op == "call":
                entry["op"], entry["name"] = "rule", (name := node._detail.name)
                if rules.setdefault(name, node._detail.rule) is not node._detail.rule:
                    raise InputError(
                        f"a file knows rules by name, and two different ones are named {name}; "
                        "rename one, or build the expressions again with the same rule"
                    )
        nodes.append(entry)
        return len(nodes) - 1

    results = dict(zip(exprs, fold(exprs.values(), add), strict=True))
    return {"results": results, "groups": groups, "nodes": nodes}


def _input_entry(node: Input, groups: Entry) -> Entry:
    entry: Entry = {"op": node._kind, "id": _written_id(node._key)}
    if node._name is not None:
        entry["name"] = node._name
    if node._kind != "symbol":
        entry |= {"mean": _listed(node._mean), "scale": _listed(node._scale)}
    if node.dof != math.inf:
        entry["dof"] = node.dof
    if node._detail:
        joint, row = node._detail
        entry |= {"group": _written_id(joint.key), "row": row}
        if entry["group"] not in groups:
            groups[entry["group"]] = _listed(joint.correlation)
    return entry


def _written_id(key: Hashable) -> str:
    """Write an identity as text, since many readers of JSON would round so large a number."""
    return f"{key[0]:x}/{key[1]}" if isinstance(key, tuple) else f"{key:x}"


def _listed(numbers: Any) -> Any:
    if type(numbers) is float:
        return None if math.isnan(numbers) else numbers
    if is_lazy(numbers):
        raise InputError("a Dask array cannot be saved; make the input from array.compute()")
    array = np.asarray(numbers)
    values = np.where(np.isnan(array), np.array(None), array).ravel().tolist()
    return {"shape": list(array.shape), "values": values} if array.ndim else values[0]


def decode(document: Entry) -> dict[str, Expr]:
    """Undo `encode`, trusting nothing: each part passes the checks that its constructor makes."""
    place = "its groups"
    try:
        groups = {
            key: _group(key, value) for key, value in _field(document, "groups", dict).items()
        }
        nodes: list[Expr] = []
        owners: dict[Hashable, int] = {}
        place = "its nodes"
        for i, entry in enumerate(_field(document, "nodes", list)):
            place = f"node {i}"
            nodes.append(node := _node(entry, nodes, groups))
            if isinstance(node, Input):
                for identity in (node._key, node._detail):
                    if identity is not None and (other := owners.setdefault(identity, i)) != i:
                        raise InputError(
                            f"it has the identity of node {other}, and one input cannot have two "
                            "distributions"
                        )
        place = "its results"
        results = _field(document, "results", dict)
        if not all(type(i) is int and 0 <= i < len(nodes) for i in results.values()):
            raise InputError("each must be the number of a node")
        return {name: nodes[i] for name, i in results.items()}
    except RodepropError as error:
        raise InputError(f"in {place}, {error}") from None


def _field(entry: Any, name: str, kind: type) -> Any:
    if not (isinstance(entry, dict) and type(entry.get(name)) is kind):
        raise InputError(f'"{name}" is missing, or is not {_KINDS[kind]}')
    return entry[name]


def _read_id(text: str) -> Hashable:
    if not (match := _ID.fullmatch(text)):
        raise InputError(f"the identity {shown(text)} is not a hexadecimal number")
    return (int(match[1], 16), int(match[2])) if match[2] else int(match[1], 16)


def _array(entry: Entry, name: str, dtype: type = float) -> np.ndarray:
    shape, values = [], [entry.get(name, "")]
    if isinstance(values[0], dict):
        shape, values = _field(values[0], "shape", list), _field(values[0], "values", list)
    try:
        allowed = {int} if dtype is int else {int, float, type(None)}
        if not set(map(type, values)) <= allowed or len(shape) > _MOST_AXES:
            raise ValueError
        if not all(type(length) is int and length >= 0 for length in shape):
            raise ValueError
        return np.array(values, dtype=dtype).reshape(shape)
    except (ValueError, OverflowError):
        raise InputError(f'"{name}" is not a number, nor numbers that fill a shape') from None


def _group(key: str, value: Any) -> Joint:
    matrix = _array({"correlation": value}, "correlation")
    if matrix.ndim != 2 or not (np.diag(matrix) == 1).all():
        raise InputError("a correlation must be a matrix with 1 on its diagonal")
    joint, _ = correlated(np.zeros(min(matrix.shape)), matrix)[0]._detail
    return Joint(_read_id(key), joint.correlation)


def _node(entry: Any, earlier: list[Expr], groups: dict[str, Joint]) -> Expr:
    op = _field(entry, "op", str)
    if op in _ARITY:
        return _operation(op, entry, earlier)
    if op in _DISTRIBUTIONS or op == "symbol":
        return _input(op, entry, groups)
    if op == "constant":
        return constant(_array(entry, "value"))
    if op == "pi":
        return PI
    raise InputError(f"there is no operation {shown(op)}")


def _input(kind: str, entry: Entry, groups: dict[str, Joint]) -> Input:
    if kind == "symbol":
        node: Input = CONSTRUCTORS["symbol"](_field(entry, "name", str))
    else:
        dof = _array(entry, "dof") if "dof" in entry or kind == "student_t" else math.inf
        if np.ndim(dof):
            raise InputError('"dof" must be one number')
        moments = _array(entry, "mean"), _array(entry, "scale")
        node = CONSTRUCTORS[kind](*moments, dof=dof, name=entry.get("name"))
    node._key = _read_id(_field(entry, "id", str))
    if "group" in entry:
        joint, row = groups.get(_field(entry, "group", str)), _field(entry, "row", int)
        if joint is None or not 0 <= row < len(joint.correlation):
            raise InputError("its group, or its row in that group, does not exist")
        if node._shape or kind not in ("measured", "normal"):
            raise InputError("only scalar Gaussian inputs can be correlated")
        node._detail = (joint, row)
    return node


def _operation(op: str, entry: Entry, earlier: list[Expr]) -> Expr:
    places = _field(entry, "args", list)
    count = max(len(places), 1) if op == "take" else _ARITY[op]
    if len(places) != count or not all(type(i) is int and i >= 0 for i in places):
        raise InputError(f'the "args" of {op} must be node numbers, {count} in all')
    if max(places) >= len(earlier):
        raise InputError(
            f"the argument {max(places)} is not an earlier node, so the graph has a cycle or a gap"
        )
    args = tuple(earlier[i] for i in places)
    shape = args[0]._shape
    data: Any = None
    if op == "rule":
        op, data = "call", of_rule(lookup(_field(entry, "name", str)))
    elif op == "take":
        data = _array(entry, "indices", int)
        data.flags.writeable, shape = False, data.shape
        size = sum(arg.size for arg in args)
        if data.size and not 0 <= data.min() <= int(data.max()) < size:
            raise InputError(f"an index is outside an array of {size} elements")
    elif op == "sum":
        if not (shape and shape[-1]):
            raise InputError("a sum needs an array with elements along its last axis")
        shape = shape[:-1]
    elif args[-1]._shape != shape:
        shape = broadcast(shape, args[-1]._shape)
    if op in PUBLIC:
        op, data = "call", PUBLIC[op]
    return Expr(op, args, shape, data)

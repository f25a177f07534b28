"""The equation of a root, as the fields of its node in a saved file."""

import math
from collections.abc import Callable
from typing import TypeAlias

from rodeprop._equations.equation import MOST_ROWS, MOST_UNKNOWNS, Equation, Row
from rodeprop._equations.record import Root, root_of
from rodeprop._errors import InputError
from rodeprop._expression.node import PI, Expr
from rodeprop._files.saved.fields import Entry, read_array, read_field

NodeWriter: TypeAlias = Callable[[Expr, list[int]], Entry]
NodeReader: TypeAlias = Callable[[Entry, list[Expr]], Expr]

_VARIABLES = ("unknown", "parameter")
_OPERATIONS = {"constant", "add", "sub", "mul", "div", "pow", "neg", "call"}


def root_entry(root: Root, args: list[int], write: NodeWriter) -> Entry:
    """Write a root's node. The equation's operations are written as those of any graph are."""
    equation, rows = root.equation, []
    for op, own, detail in equation.rows:
        if op in _VARIABLES:
            rows.append({"op": op, "number": detail})
        else:
            rows.append(write(PI if op == "pi" else Expr(op, (), (), detail), list(own)))
    return {
        "op": "root",
        "args": args,
        "number": root.number,
        "unknowns": list(equation.names),
        "equation": rows,
        "residuals": list(equation.residuals),
    } | ({"search": [*equation.search]} if equation.search else {})


def read_root(entry: Entry, read: NodeReader) -> Root:
    """Undo `root_entry`, but for the arguments."""
    names, places = (read_field(entry, key, list) for key in ("unknowns", "residuals"))
    if not (0 < len(names) <= MOST_UNKNOWNS and all(map(_is_name, names))):
        raise InputError(f'"unknowns" must be from 1 to {MOST_UNKNOWNS} names')
    rows = _rows(read_field(entry, "equation", list), read)
    if len(places) != len(names) or not all(type(i) is int and 0 <= i < len(rows) for i in places):
        raise InputError('"residuals" must have the number of a row for each unknown')
    unknowns, parameters = (sorted(x.detail for x in rows if x.op == op) for op in _VARIABLES)
    if unknowns != [*range(len(names))] or parameters != [*range(len(parameters))]:
        raise InputError("an equation must have one row for each unknown and each parameter")
    if not parameters:
        raise InputError("an equation must have a parameter")
    if not 0 <= (number := read_field(entry, "number", int)) < len(names):
        raise InputError('"number" must be that of an unknown')
    return root_of(Equation(rows, tuple(places), tuple(names), _search(entry, len(names))), number)


def _is_name(name: object) -> bool:
    return isinstance(name, str) and name.isidentifier()


def _rows(entries: list[Entry], read: NodeReader) -> tuple[Row, ...]:
    if len(entries) > MOST_ROWS:
        raise InputError(f"an equation has at most {MOST_ROWS:,} rows")
    rows: list[Row] = []
    nodes: list[Expr] = []
    for entry in entries:
        if (op := read_field(entry, "op", str)) in _VARIABLES:
            node, row = PI, Row(op, (), read_field(entry, "number", int))
        elif (node := read(entry, nodes)) is PI:
            row = Row("pi")
        elif node._op in _OPERATIONS and not node._shape and node._detail == node._detail:
            row = Row(node._op, tuple(entry["args"] if node._args else ()), node._detail)
        else:
            raise InputError("an equation can hold no input, array or missing number")
        rows.append(row)
        nodes.append(node)
    return tuple(rows)


def _search(entry: Entry, unknowns: int) -> tuple[float, ...]:
    given = read_field(entry, "search", list) if "search" in entry else []
    found = [read_array({"search": x}, "search") for x in given]
    counts = (0, 1, 3) if unknowns == 1 else (0, unknowns)
    if len(found) not in counts or not all(x.ndim == 0 and math.isfinite(x) for x in found):
        raise InputError('"search" must be a start for each unknown, and perhaps a bracket')
    return tuple(map(float, found))

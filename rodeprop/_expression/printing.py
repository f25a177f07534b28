"""A graph as a line of text, which `parse` reads back. A large graph is shown by its top."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from rodeprop._expression.formatting import format_measurement, format_number
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import PI, SUMS, Expr, is_lazy, operation
from rodeprop._expression.walk import inputs_of
from rodeprop._functions.conditions import AND, NOT, OR
from rodeprop._functions.powers import SQUARE

Labels = Mapping[Hashable, str]

EITHER, BOTH, NEGATION, COMPARISON, SUM, PRODUCT, SIGN, POWER, ATOM = range(9)
"""How tightly a piece of a formula holds together."""

_WHOLE, _TOP, _BRIEF = 500, 40, 16  # nodes: printed in full, shown of more, and in a message
_FEW = 6  # the most elements or inputs that are listed
_OPERATORS = {
    "add": (" + ", SUM),
    "sub": (" - ", SUM),
    "mul": ("*", PRODUCT),
    "div": ("/", PRODUCT),
}


class Piece(NamedTuple):
    """Part of a formula, written out."""

    text: str
    binding: int = ATOM


@dataclass(frozen=True, slots=True)
class Outline:
    """The top of a graph as a tree, breadth first. Nodes past the limit have no `children`."""

    nodes: list[Expr]
    children: dict[int, range]

    @property
    def whole(self) -> bool:
        return len(self.children) == len(self.nodes)

    @property
    def inputs(self) -> list[Input]:
        """The distinct inputs that are shown, from left to right."""
        found, stack = {}, [0]
        while stack:
            if isinstance(node := self.nodes[i := stack.pop()], Input):
                found[node._key] = node
            stack += reversed(self.children.get(i, ()))
        return list(found.values())

    def write(self, piece: Callable[[Expr, list[Piece]], Piece], dots: str) -> str:
        """Join the `piece` of each node, with `dots` for what is left out."""
        pieces = [Piece(dots)] * len(self.nodes)
        for i, children in reversed(self.children.items()):
            pieces[i] = piece(self.nodes[i], [pieces[k] for k in children])
        return pieces[0].text


def as_shown(node: Expr) -> Expr:
    """Return the node that is printed for this one, which is mostly itself."""
    shown = node._op == "call" and node._detail.shown
    return shown(node._args) if shown else node


def filled(template: str, texts: Sequence[str]) -> str:
    """Put the first text in place of ``#1``, and so on."""
    return re.sub("#([0-9]+)", lambda number: texts[int(number[1]) - 1], template)


def outline(expr: Expr, whole: int, top: int) -> Outline:
    """Lay out a formula if it has at most `whole` nodes as a tree, or else its `top` nodes."""
    for limit in (whole, top):
        tree = Outline([as_shown(expr)], {})
        for i, node in enumerate(tree.nodes):
            start = len(tree.nodes)
            if start + len(node._args) <= limit:
                tree.children[i] = range(start, start + len(node._args))
                tree.nodes.extend(map(as_shown, node._args))
        if tree.whole:
            break
    return tree


def labels(*exprs: Expr) -> dict[Hashable, str]:
    """Give each input a name of its own: x_1 and x_2 for two named x, and x1, x2 for unnamed."""
    return distinct_names(inputs_of(*exprs))


def distinct_names(inputs: Iterable[Input]) -> dict[Hashable, str]:
    """Label these inputs. The elements of one array share a stem, as in x[0] and x[1]."""
    parts = {node._key: _name_parts(node) for node in inputs}
    stems = {family: stem for family, stem, _ in parts.values()}
    uses = Counter(stems.values())
    taken = {stem.replace("_", "") for stem in uses}  # x1 and x_1 are typeset alike
    numbers = {stem: count(1) for stem in uses if not stem or uses[stem] > 1}
    for family, stem in stems.items():
        if stem in numbers:
            names = (f"{stem}_{n}" if stem else f"x{n}" for n in numbers[stem])
            stems[family] = next(name for name in names if name.replace("_", "") not in taken)
            taken.add(stems[family].replace("_", ""))
    return {key: stems[family] + index for key, (family, _, index) in parts.items()}


def _name_parts(node: Input) -> tuple[Hashable, str, str]:
    name = node._name or ""
    if not isinstance(node._key, tuple):
        return node._key, name, ""
    if isinstance(node._key[1], bytes):  # several elements of an array
        return node._key[0], name, ""
    stem, bracket, index = name.rpartition("[")
    return node._key[0], *((stem, bracket + index) if bracket else (name, f"[{node._key[1]}]"))


def text(expr: Expr, names: Labels | None = None) -> str:
    """Write a formula, with the `labels` of a larger one if they are given."""
    if names is None and isinstance(expr, Input):
        return expr._name or distribution(expr)
    tree = outline(expr, _WHOLE, _TOP)
    return _write(tree, _quoted(labels(expr) if names is None else names))


def representation(expr: Expr) -> str:
    """Write a formula with its shape and its inputs' values."""
    shape = f" of shape {expr._shape}" if expr._shape else ""
    if isinstance(expr, Input):
        value = distribution(expr)
        if expr._name:
            value = _name(expr._name) + (f" = {value}" if expr._kind != "symbol" else "")
        return f"<Expr{shape}: {value}>"
    tree, names = outline(expr, _WHOLE, _TOP), labels(expr)
    return f"<Expr{shape}: {_write(tree, _quoted(names))}{listed_inputs(tree.inputs, names)}>"


def listed_inputs(inputs: Iterable[Input], names: Labels) -> str:
    """Write the values of the first few inputs, to follow a formula."""
    known = [node for node in inputs if node._kind != "symbol"]
    values = [f"{_name(names[node._key])} = {distribution(node)}" for node in known[:_FEW]]
    values += ["…"] * (len(known) > _FEW)
    return "; " * bool(values) + ", ".join(values)


def describe(node: Expr) -> str:
    """Write a formula briefly, for a message. An unnamed input shows as its value."""
    if isinstance(node, Input):
        return _name(node._name) if node._name else distribution(node)
    tree = outline(node, _BRIEF, _BRIEF)
    names = _quoted(distinct_names(leaf for leaf in tree.inputs if leaf._name))
    return _write(tree, names)


def distribution(node: Input) -> str:
    """Write an input's distribution as the command line takes it."""
    lazy = is_lazy(node._mean) or is_lazy(node._scale)
    if node._kind == "symbol" or node.size > _FEW or node.ndim > 1 or lazy:
        return f"{node._kind}(…)"
    dof = [] if node.dof == np.inf else [f"dof={node.dof:g}"]
    if node._distribution.gaussian and not node._shape:
        return " ".join([format_measurement(node._mean, node._scale), *dof])
    parameters = [
        numbers(np.broadcast_to(x, node._shape)) if node._distribution.numeric else str(x)
        for key, x in node._parameters.items()
        if key != "dof"
    ]
    return f"{node._kind}({', '.join(parameters + dof)})"


def numbers(values: np.ndarray, write: Callable[[float], str] = format_number) -> str:
    """Write a number or a short list; of a larger array, only the shape."""
    if not is_lazy(values):
        if not np.ndim(values):
            return write(float(values))
        if values.ndim == 1 and values.size <= _FEW:
            return f"[{', '.join(map(write, values))}]"
    return f"array({'×'.join(map(str, values.shape))})"


def subscript(node: Expr) -> str | None:
    """Return the index that a `take` stands for; None if it only repeats or flattens."""
    indices, flat, size = (
        node._detail,
        node._detail.reshape(-1),
        sum(arg.size for arg in node._args),
    )
    joined = len(node._args) > 1
    shape = (size,) if joined else node._args[0]._shape
    if not shape:
        return None
    if not indices.ndim:
        return ", ".join(map(str, np.unravel_index(indices, shape)))
    step = int(flat[1] - flat[0]) if flat.size > 1 else 0
    if step and flat[-1] - flat[0] == step * (flat.size - 1) and (np.diff(flat) == step).all():
        first, rest = int(flat[0]), shape[1:]
        if step == 1 and flat.size == size and (joined or indices.ndim == 1):
            return None
        if step == 1 and indices.shape == rest and first % flat.size == 0:
            return str(first // flat.size)
        if indices.ndim == len(shape) == 1:
            stop = int(flat[-1]) + (1 if step > 0 else -1)
            return f"{first}:{stop if stop >= 0 else ''}" + (f":{step}" if step != 1 else "")
    return numbers(flat) if indices.ndim == len(shape) == 1 and flat.size <= _FEW else "…"


def source_of(node: Expr, args: list[Piece], join: str = "join") -> Piece:
    """Write what a `take` picks from: its one argument, a list of scalars, or joined arrays."""
    if len(args) == 1:
        return args[0]
    listed = ", ".join(arg.text for arg in args)
    return Piece(f"{join}({listed})" if any(arg._shape for arg in node._args) else f"[{listed}]")


def logic_of(node: Expr) -> tuple[int, tuple[int, ...]] | None:
    """Return how tightly a condition's operator binds, and how tightly each operand must."""
    if not getattr(node._detail, "sign", None):
        return None
    logical = {OR: (EITHER, (EITHER, BOTH)), AND: (BOTH, (BOTH, NEGATION))}
    return (logical | {NOT: (NEGATION, (ATOM,))}).get(node._detail, (COMPARISON, (SUM, SUM)))


def _name(name: str) -> str:
    """Quote a name that could be taken for a formula."""
    stem, _, index = name.partition("[")
    plain = stem.isidentifier() and not index.strip("0123456789, ]")
    return name if plain else repr(name)


def _quoted(names: Labels) -> Labels:
    return {key: _name(name) for key, name in names.items()}


def _held(piece: Piece, binding: int) -> str:
    return piece.text if piece.binding >= binding else f"({piece.text})"


def _write(tree: Outline, names: Labels) -> str:
    def piece(node: Expr, args: list[Piece]) -> Piece:
        if not isinstance(node, Input):
            return _operation(node, args)
        if node._key in names:
            return Piece(names[node._key])
        value = distribution(node)
        return Piece(value, SUM - 1 if "±" in value else ATOM)

    return tree.write(piece, "…")


def _operation(node: Expr, args: list[Piece]) -> Piece:
    op = node._op
    if op == "constant":
        written = "pi" if node is PI else numbers(node._detail)
        return Piece(written, SIGN if written[0] == "-" else ATOM)
    if op in _OPERATORS:
        sign, binding = _OPERATORS[op]
        right = _held(args[1], POWER if args[1].text[0] == "-" else binding + 1)
        return Piece(_held(args[0], binding) + sign + right, binding)
    if logic := logic_of(node):
        *before, last = map(_held, args, logic[1])
        return Piece(" ".join([*before, node._detail.sign, last]), logic[0])
    if op == "call" and (template := node._detail.text):
        bindings = (POWER if f"*#{k + 1}" in template else EITHER for k in range(len(args)))
        return Piece(filled(template, list(map(_held, args, bindings))))
    if op == "neg":
        return Piece("-" + _held(args[0], POWER), SIGN)
    if op == "pow" or node._detail is SQUARE:
        exponent = _held(args[1], POWER) if op == "pow" else "2"
        return Piece(f"{_held(args[0], ATOM)}**{exponent}", POWER)
    if op == "take":
        index, source = subscript(node), source_of(node, args)
        return source if index is None else Piece(f"{_held(source, ATOM)}[{index}]")
    arguments = [arg.text for arg in args] + ["axis=-1"] * (op in SUMS and node._args[0].ndim > 1)
    return Piece(f"{operation(node)}({', '.join(arguments)})")

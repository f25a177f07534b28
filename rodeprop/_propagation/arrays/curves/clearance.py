"""How far each channel of a curve is from a pole, a kink, a jump or the edge of a domain."""

from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np

from rodeprop._expression.arrays import taken
from rodeprop._expression.functions import GRAPH
from rodeprop._expression.node import SUMS, Expr, as_expression
from rodeprop._expression.walk import fold, walk
from rodeprop._functions.function import Composite, Singularity
from rodeprop._propagation.arrays.curves.evaluation import Parameters, evaluated, in_blocks
from rodeprop._propagation.arrays.hoisting import rebuilt
from rodeprop._singularities import policy

_AT_ZERO = Singularity("pole")


def clearances(root: Expr, parameters: Parameters, radius: float, *, scalars: bool) -> np.ndarray:
    """Return each element's rough distance in deviations, or infinity if it is over `radius`.

    What is singular in the `scalars`, and so in all the elements alike, may be left out.
    """
    root = _in_primitives(root)
    watched = [
        (node, arg, singularity)
        for node in walk(root)
        for arg, singularity in _singular_arguments(node)
        if arg._op != "constant" and (scalars or arg._shape)
    ]
    own: dict[int, Any] = {}
    centres: list[np.ndarray] = []
    points = parameters.at(parameters.probes(radius))
    for _, values in in_blocks([arg for _, arg, _ in watched], points) if watched else ():
        residuals = [s.residual(x) for (_, _, s), x in zip(watched, values, strict=True)]
        centres = centres or [x[0] for x in residuals]
        for (node, _, _), centre, x in zip(watched, centres, residuals, strict=True):
            with np.errstate(all="ignore"):
                crossed = (np.sign(centre) * np.sign(x) < 0) | ((centre == 0) & (x != 0))
                distance = np.where(crossed, radius * centre / (centre - x), np.inf)
            own[id(node)] = np.fmin(own.get(id(node), np.inf), np.fmin.reduce(distance))

    def nearest(node: Expr, args: list[Any]) -> Any:
        if node._op == "take":
            return taken(node, args)
        if node._op in SUMS:
            return np.min(args[0]) if scalars or node._shape else np.inf
        return reduce(np.fmin, args, own.get(id(node), np.inf))

    return np.broadcast_to(fold([root], nearest)[0], root._shape)


def is_clear(root: Expr, parameters: Parameters, radius: float) -> bool:
    """Whether nothing singular was found within so many deviations."""
    return bool(np.isinf(clearances(root, parameters, radius, scalars=True)).all())


def short_of_poles(root: Expr, parameters: Parameters, scores: np.ndarray) -> np.ndarray:
    """Mark the points that are clear of the tails cut off beside any pole of all the channels."""
    divisors = [
        arg
        for node in walk(root)
        if node._op == "div"
        for arg in _factors(node._args[1])
        if not any(x._shape for x in walk(arg))
    ]
    further = scores * (1 + policy.SHORT / np.linalg.norm(scores, axis=0))
    points = parameters.at(np.column_stack([0 * scores[:, 0], further]))
    kept = np.ones(scores.shape[1], bool)
    for values in evaluated(divisors, points) if divisors else ():
        kept &= np.sign(values[1:]) == np.sign(values[0])
    kept |= np.linalg.norm(further, axis=0) < policy.RARE_SCORE
    return kept


def _in_primitives(root: Expr) -> Expr:
    def visit(node: Expr, args: list[Expr]) -> Expr:
        if not isinstance(node._detail, Composite):
            return rebuilt(node, args)
        return _in_primitives(as_expression(node._detail.definition(GRAPH, *args)))

    return fold([root], visit)[0]


def _singular_arguments(node: Expr) -> Iterator[tuple[Expr, Singularity]]:
    places: list[tuple[Expr, Singularity]] = []
    if node._op == "div":
        places = [(node._args[1], _AT_ZERO)]
    elif node._op == "pow" and not _is_whole_and_positive(node._args[1]):
        places = [(node._args[0], _AT_ZERO)]
    elif node._op == "call":
        places = [(node._args[s.argument], s) for s in node._detail.singularities]
    for arg, singularity in places:
        at_zero = not (singularity.level or singularity.period)
        yield from ((x, singularity) for x in (_factors(arg) if at_zero else [arg]))


def _is_whole_and_positive(exponent: Expr) -> bool:
    values = exponent._detail
    return exponent._op == "constant" and bool(np.all((values >= 0) & (values % 1 == 0)))


def _factors(node: Expr) -> list[Expr]:
    """List what has a node's zeros. Those of a square show as no change in its own sign."""
    pending, found = [node], dict[int, Expr]()
    while pending:
        if id(node := pending.pop()) not in found:
            found[id(node)] = node
            if node._op in ("pow", "div", "neg") or (
                node._op == "call" and node._detail.keeps_zeros
            ):
                pending.append(node._args[0])
            pending += node._args if node._op == "mul" else ()
    return list(found.values())

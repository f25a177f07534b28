"""The two commonest shapes of scalar formula, read straight off the graph without compiling it.

Each gives what the rules would, or None for anything out of the ordinary, errors included.
"""

import math
from collections.abc import Hashable

from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr
from rodeprop._functions.registry import RECORDS
from rodeprop._namespaces import MATH
from rodeprop._program.floats import EPSILON, SMALLEST_VARIANCE
from rodeprop._program.precision import VISIBLE

Found = tuple[float, float, str] | None
"""A mean, a variance and a status."""

_RULES = frozenset(function.rule for function in RECORDS.values() if function.rule)


def chain(node: Expr) -> Found:
    """Carry a Gaussian input through built-in rules, of which the first is a forward rule."""
    rules = []
    while node._op == "call":
        rules.append(node._detail.rule)
        node = node._args[0]
    if type(node) is not Input or not node._distribution.gaussian or node._mean is None:
        return None
    mean, variance, last = node._mean, node._scale * node._scale, None
    if not (variance > 0 and _RULES.issuperset(rules)):
        return None
    try:
        for rule in reversed(rules):
            if (forward := rule.inverse_of) is not None and (
                last is None or last is forward or False in rule.domain(MATH, mean, variance)
            ):
                return None  # it may earn the status "inverse", or be out of its domain
            mean, variance = rule.moments(MATH, mean, variance)
            if not SMALLEST_VARIANCE < variance < 1e308:
                return None
            last = rule
    except (ArithmeticError, ValueError):
        return None
    return mean, variance, "exact" if len(rules) == 1 else "approximate"


def linear(node: Expr) -> Found:
    """Add up a tree of sums and differences of constants and multiples of independent inputs."""
    pending, seen = [(node, 1.0)], set[int]()
    weights: dict[Hashable, float] = {}
    inputs: dict[Hashable, Input] = {}
    means = []
    while pending:
        node, weight = pending.pop()
        while (op := node._op) == "add" or op == "sub":
            if (address := id(node)) in seen:
                return None
            seen.add(address)
            node, right = node._args
            pending.append((right, weight if op == "add" else -weight))
        if op == "mul":
            factor, node = node._args if node._args[0]._op == "constant" else node._args[::-1]
            if factor._op != "constant":
                return None
            weight *= factor._detail
        if type(node) is Input and node._detail is None and node._mean is not None:
            means.append(weight * node._mean)
            if (key := node._key) in weights:
                weights[key] += weight
                if inputs[key] is not node:
                    return None  # a copy, which the compiler checks against its original
            else:
                weights[key] = weight
                inputs[key] = node
        elif node._op == "constant":
            means.append(weight * node._detail)
        else:
            return None
    variances = [
        weight * x._variance * weight
        for x, weight in zip(inputs.values(), weights.values(), strict=True)
    ]
    variance, gross = sum(variances), sum(map(abs, means))
    if not (SMALLEST_VARIANCE < variance < 1e300 and EPSILON * gross < VISIBLE * variance**0.5):
        return None
    return math.fsum(means), math.fsum(variances), "exact"

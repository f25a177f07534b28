"""A formula as text: its value by NumPy, and where it may be rough."""

import ast
from functools import cache

import numpy as np


def _over_argument(function):
    return lambda u: np.where(u == 0, 1, function(u) / u)


_FUNCTIONS = (
    "sin cos tan sinh cosh tanh arcsin arccos arctan arctan2 exp log log10 log1p sqrt abs hypot"
)
_SCOPE = {name: getattr(np, name) for name in _FUNCTIONS.split()}
_SCOPE |= {"sinc": _over_argument(np.sin), "exprel": _over_argument(np.expm1)}


@cache
def _compiled(text):
    return compile(text, "formula", "eval")


def names_in(text):
    """Return the names of a formula's variables."""
    return set(_compiled(text).co_names) - set(_SCOPE)


def evaluate(text, values):
    """Evaluate a formula with NumPy. The text is our own."""
    with np.errstate(all="ignore"):
        return eval(_compiled(text), _SCOPE, values)


# The arguments at which a function is singular, or begins or ceases to vary.
_LEVELS = {
    "abs": [0], "sqrt": [0], "log": [0], "log10": [0], "arccos": [-1, 1], "arcsin": [-1, 1],
    "arctan": [0], "arctan2": [0], "hypot": [0], "tanh": [0, -18, 18], "cosh": [0, -36, 36],
    "exp": [-36, 36],
}  # fmt: skip


@cache
def break_formulas(text):
    """Return formulas that are zero wherever this one may be rough, the innermost first."""
    found = []
    for node in ast.walk(ast.parse(text)):
        match node:
            case ast.BinOp(op=ast.Div(), right=part) | ast.BinOp(op=ast.Pow(), left=part):
                found.append(ast.unparse(part))
            case ast.Call(func=ast.Name(id="cos"), args=[part]):
                # arccos(cos(u)) has kinks where cos(u) touches ±1, with no change of sign to find.
                found.append(f"sin({ast.unparse(part)})")
            case ast.Call(func=ast.Name(id=name), args=parts):
                found += [
                    ast.unparse(part) + (f" - {level}" if level else "")
                    for part in parts
                    for level in _LEVELS.get(name, [])
                ]
    return sorted(filter(names_in, dict.fromkeys(found)), key=len)

"""A derivation's result as the text of a Python module that needs neither rodeprop nor SymPy."""

import ast
import inspect
import keyword
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, combinations, count

import sympy

from rodeprop._errors import MethodError
from rodeprop._symbolic import python_runtime
from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.python_printer import PythonPrinter

Definitions = tuple[Sequence[tuple[Term, Term]], Term, Term]
"""Named intermediates in order, and then the mean and the variance."""

_WIDTH = 100
_INDENT = "    "
_OWN_NAMES = {"m", "mean", "variance", "sum", "ValueError"}

_MODULE = '''\
"""The mean and the variance of a formula, as rodeprop derived them."""

{imports}


{signature}
    """Return (mean, variance), to the last digits of a float.

    E_x is the mean of the input x, D_x its variance (not its standard deviation), and C_x_y its
    covariance with y. Each may be a number or an array. Where the formulas have no value, this
    raises ValueError.
    """
{call}


{formulas}


# The rest evaluates the formulas, with as many digits as their cancellation takes.


{runtime}
'''


def python_source(
    definitions: Definitions,
    inputs: Sequence[Term],
    conditions: Iterable[Term] = (),
    notes: Iterable[str] = (),
) -> str:
    """Return the text of a module with a function ``moments(*inputs)``.

    The function refuses numbers that break the `conditions`, which are inequalities in the inputs
    and the intermediates. The `notes`, such as the status and the assumptions, become comments.
    """
    steps = [(symbol, sympy.sympify(term, strict=True)) for symbol, term in definitions[0]]
    mean, variance = (sympy.sympify(term, strict=True) for term in definitions[1:])
    names = _identifiers(inputs, [symbol for symbol, _ in steps])
    parameters = [names[x] for x in inputs]
    printer = PythonPrinter(names)
    try:
        body = list(_body(printer, steps, inputs, [*conditions], (mean, variance)))
    except RecursionError:
        raise MethodError("this result is nested too deeply for Python; derive its parts") from None
    formulas = "\n".join([_bracketed("def _formulas(", ["m", *parameters], "):"), *body])
    arguments = ["_formulas", *(f"{name}={name}" for name in parameters)]
    call = _bracketed("return _evaluate(", arguments, ")", _INDENT)
    imports, runtime = _runtime(call + formulas)
    return _MODULE.format(
        imports=imports,
        signature="".join(map(_comment, notes)) + _signature(inputs, parameters),
        call=call,
        formulas=formulas,
        runtime=runtime,
    )


def _identifiers(inputs: Sequence[Term], intermediates: Sequence[Term]) -> dict[Term, str]:
    """Give each symbol a name of its own in Python. Inputs that need no change choose first."""
    names, taken = {}, {*_OWN_NAMES, *keyword.kwlist}
    for symbol in (*sorted(inputs, key=lambda x: _identifier(x.name) != x.name), *intermediates):
        stem = _identifier(symbol.name)
        choices = chain([stem], (f"{stem}_{k}" for k in count(2)))
        names[symbol] = next(name for name in choices if name not in taken)
        taken.add(names[symbol])
    return names


def _identifier(name: str) -> str:
    """Spell a name as Python reads it, in NFKC. A leading underscore is left to the runtime."""
    name = unicodedata.normalize("NFKC", name)
    if not name.isidentifier():
        marks = (x if f"_{x}".isidentifier() else "_" for x in name)
        name = re.sub("_+", "_", "".join(marks))
        name = name[:2] + name[2:].rstrip("_")  # the prefix, as D_, says what an input is
    if name.startswith("_") or not name.isidentifier():
        name = f"t_{name}"
    return unicodedata.normalize("NFKC", name)


def _comment(text: str) -> str:
    printable = "".join(x if x.isprintable() else ascii(x)[1:-1] for x in text)
    return "".join(f"# {line}\n" for line in textwrap.wrap(printable, _WIDTH - 2))


def _wrapped(text: str, indent: str, hanging: str = "") -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + hanging,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _bracketed(start: str, items: Sequence[str], end: str, indent: str = "") -> str:
    inside = ", ".join(items)
    if len(line := indent + start + inside + end) <= _WIDTH:
        return line
    return f"{indent}{start}\n{_wrapped(inside, indent + _INDENT)}\n{indent}{end}"


def _signature(inputs: Sequence[Term], parameters: list[str]) -> str:
    """Write the first line of `moments`, with the true name beside each that was respelt."""
    if parameters == [x.name for x in inputs]:
        return _bracketed("def moments(", parameters, "):")
    lines = (
        f"{_INDENT}{name}," + f"  # {x.name!r}" * (name != x.name)
        for x, name in zip(inputs, parameters, strict=True)
    )
    return "\n".join(["def moments(", *lines, "):"])


def _body(
    printer: PythonPrinter,
    steps: Sequence[tuple[Term, Term]],
    inputs: Sequence[Term],
    conditions: list[Term],
    results: tuple[Term, Term],
) -> Iterator[str]:
    """Assign what the results need, and test each condition as soon as its symbols are known."""
    needed = set().union(*(x.free_symbols for x in (*results, *conditions)))
    for symbol, term in reversed(steps):
        needed |= term.free_symbols if symbol in needed else set()
    waiting = {x: f"the formulas need {printer.in_words(x)}" for x in conditions}
    known = set(inputs)

    def tests() -> Iterator[str]:
        for condition in [x for x in waiting if x.free_symbols <= known]:
            yield _bracketed("if not (", [printer.doprint(condition)], "):", _INDENT)
            yield f"{_INDENT * 2}raise ValueError({waiting.pop(condition)!r})"

    yield from _check_of_covariances(printer, inputs)
    yield from tests()
    for symbol, term in steps:
        if symbol in needed:
            yield _assignment(printer.doprint(symbol), printer.value(term))
            known.add(symbol)
            yield from tests()
    assert not waiting, "a condition holds a symbol that is not defined"
    for name, term in zip(("mean", "variance"), results, strict=True):
        yield _assignment(name, printer.value(term))
    yield f"{_INDENT}return mean, variance"


def _check_of_covariances(printer: PythonPrinter, inputs: Sequence[Term]) -> Iterator[str]:
    """Test the covariances, which catches a correlation given in the place of one."""
    by_name = {x.name: x for x in inputs}
    pairs: dict[str, list[tuple[Term, ...]]] = {}
    if any(name.startswith("C_") for name in by_name):
        for a, b in combinations((x for x in inputs if x.name.startswith("D_")), 2):
            pairs.setdefault(f"C_{a.name[2:]}_{b.name[2:]}", []).append((a, b))
    entries = {  # C_a_b_c could belong to two pairs
        frozenset(owners[0]): by_name[name]
        for name, owners in pairs.items()
        if name in by_name and len(owners) == 1
    }
    variances = [x for x in inputs if any(x in pair for pair in entries)]
    matrix = (
        a if a == b else entries.get(frozenset((a, b)), 0) for a in variances for b in variances
    )
    if variances:
        arguments = ["m", *map(printer.doprint, matrix)]
        yield _bracketed("_require_covariances(", arguments, ")", _INDENT)


def _assignment(name: str, value: str) -> str:
    """Write one statement. A long one gets a line for each term of its outermost sum."""
    if len(line := f"{_INDENT}{name} = {value}") <= _WIDTH:
        return line
    terms, depth = [""], 0
    for piece in re.split(r"( [+-] )", value):
        if depth == 0 and piece in (" + ", " - "):
            terms.append("")
        terms[-1] += piece
        depth += piece.count("(") - piece.count(")")
    lines = (_wrapped(term.strip(), _INDENT * 2, _INDENT) for term in terms)
    return "\n".join([f"{_INDENT}{name} = (", *lines, f"{_INDENT})"])


def _runtime(user: str) -> tuple[str, str]:
    """Return the runtime's imports, and those of its definitions that some code leads to."""
    source = inspect.getsource(python_runtime)
    lines, nodes = source.splitlines(), ast.parse(source).body
    imports = [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    parts = {
        node.name: "\n".join(lines[node.lineno - 1 : node.end_lineno])
        for node in nodes
        if isinstance(node, ast.FunctionDef | ast.ClassDef)
    }
    used, unread = set[str](), [user]
    while unread:
        found = (set(re.findall(r"\b_\w+", unread.pop())) & parts.keys()) - used
        used |= found
        unread += (parts[name] for name in found)
    return (
        "\n".join(lines[imports[0].lineno - 1 : imports[-1].end_lineno]),
        "\n\n\n".join(text for name, text in parts.items() if name in used),
    )

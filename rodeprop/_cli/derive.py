"""``rodeprop derive``: write the derivation of a formula's mean and variance, or of a rule."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rodeprop._cli.formula import add_formula_arguments, read_formula
from rodeprop._cli.output import print_document, print_json, print_message
from rodeprop._errors import InputError, MethodError
from rodeprop._files.atomic import atomic_write
from rodeprop._rules.registry import REGISTRY

if TYPE_CHECKING:
    from rodeprop._symbolic.derivation import Derivation

_SUFFIXES = {".md": "markdown", ".markdown": "markdown"}


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_formula_arguments(parser)
    parser.epilog = "A name without a value stays a symbol. FORMULA may be a rule's name, as cos."
    parser.add_argument("-o", "--output", metavar="FILE", help="write to a .tex or .md file")
    parser.add_argument(
        "--format",
        choices=("latex", "fragment", "markdown"),
        help="a whole LaTeX document (the default, but for FILE.md), a part of one, or Markdown",
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def run(args: argparse.Namespace) -> int:
    """Derive each result, and print or write the document."""
    suffix = Path(args.output or "").suffix.lower()
    if suffix == ".pdf":
        raise InputError("derive writes LaTeX or Markdown; use -o FILE.tex, and then pdflatex")
    derivations, notes = _derive(args)
    if args.output or not args.json:
        text = _document(derivations, args.format or _SUFFIXES.get(suffix, "latex"))
        if args.output:
            with atomic_write(args.output) as file:
                file.write(text.encode())
        else:
            print_document(text)
    if args.json:
        print_json({"results": [_entry(*pair) for pair in derivations.items()], "notes": notes})
    else:
        for note in notes:  # not on standard output, which may be the document
            print_message("note", note)
    return 0


def _derive(args: argparse.Namespace) -> tuple[dict[str, "Derivation"], list[str]]:
    if args.formula in REGISTRY and not (args.inputs or args.data):
        subjects, notes = {"y": args.formula}, list[str]()
    else:
        formula = read_formula(args, symbols=True)
        subjects, notes = dict(formula.results), formula.notes
    from rodeprop._symbolic.derivation import derive  # bad input need not wait for SymPy

    return {name: derive(subject, name=name) for name, subject in subjects.items()}, notes


def _document(derivations: dict[str, "Derivation"], style: str) -> str:
    from rodeprop._symbolic.typeset.document import whole_document

    if style == "markdown":
        return "\n".join(each.markdown() for each in derivations.values())
    fragments = [each.latex(standalone=False) for each in derivations.values()]
    return whole_document(fragments) if style == "latex" else "\n".join(fragments)


def _entry(name: str, derivation: "Derivation") -> dict[str, Any]:
    try:
        moments = {"mean": str(derivation.mean), "variance": str(derivation.variance)}
    except MethodError as error:
        raise MethodError(f"{error}; leave --json out") from None
    return {
        "name": name,
        **moments,
        "status": derivation.status,
        "assumptions": derivation.assumptions,
        "values": {str(symbol): float(value) for symbol, value in derivation.values.items()},
    }

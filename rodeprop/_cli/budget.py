"""``rodeprop budget``: the GUM's uncertainty budget for each result of a formula."""

import argparse

from rodeprop._cli.formula import add_formula_arguments, read_formula
from rodeprop._cli.report import add_format_arguments, print_reports
from rodeprop._presentation.budget import budget


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    add_formula_arguments(parser)
    parser.add_argument(
        "-p", "--p", type=float, default=0.95, help="the coverage probability (0.95)"
    )
    add_format_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Print the budgets."""
    return print_reports(args, read_formula(args), lambda name, y: budget(y, args.p, name=name))

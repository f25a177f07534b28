"""``rodeprop fit``: a straight line through two columns of a table."""

import argparse
from collections.abc import Callable
from typing import Any

from rodeprop._cli.data import add_table_arguments, open_table
from rodeprop._cli.output import print_json
from rodeprop._cli.points import complete_rows, fitted
from rodeprop._errors import InputError
from rodeprop._estimation.line import METHODS, LineFit, fit_line
from rodeprop._expression.distributions.gaussian import measured
from rodeprop._expression.formatting import format_measurement
from rodeprop._expression.node import Expr
from rodeprop._expression.notation import read_measurement
from rodeprop._files.read.columns import Column, uncertainty_columns
from rodeprop._files.read.measuring import Measured, measure
from rodeprop._files.table import Table
from rodeprop._propagation.propagate import propagate


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.epilog = "Example: rodeprop fit calibration.csv --x t --y U --uy 0.02 --invert 1.5±0.02"
    parser.add_argument("file", metavar="FILE", help="a table of points")
    for axis in "xy":
        parser.add_argument(
            f"--{axis}",
            metavar="COLUMN",
            help=f"by name or position; by default the column called {axis}, or else one of "
            "the only two with numbers",
        )
        parser.add_argument(
            f"--u{axis}",
            metavar="U",
            help=f"the standard uncertainty of {axis}: 0.2 or 5%% for all points, or a column's "
            f"name; by default a column such as u_{axis}, if there is one",
        )
    parser.add_argument(
        "--method", choices=METHODS, help="york if there are uncertainties, and otherwise direct"
    )
    for option, what in ("predict", "y at this x"), ("invert", "x at this y"):
        parser.add_argument(
            f"--{option}",
            metavar="VALUE",
            action="append",
            default=[],
            help=f"give the line's {what}, such as 7.5 or 7.5±0.2; may be repeated",
        )
    parser.add_argument("--plot", metavar="FILE", help="draw the points and the line")
    parser.add_argument("--json", action="store_true", help="print JSON, at full precision")
    add_table_arguments(parser, units="a fit converts none")


def run(args: argparse.Namespace) -> int:
    """Fit the line, and print it with any calibrated values."""
    table = open_table(args, args.file, [name for name in (args.x, args.y) if name])
    axes = _axes(table, args)
    columns, notes = {}, []
    for axis, column, given in zip("xy", axes, (args.ux, args.uy), strict=True):
        source = _source(table, column, given, f"--u{axis}", axes)
        columns[axis], stds = source.read(table._reader.grid, table._block)
        if source.spread:
            columns[f"u{axis}"] = stds
        notes.append(f"{axis} is {source.describe()}.")
    if len(columns) == 2:
        notes = [f"x is {axes[0]} and y is {axes[1]}; the uncertainty comes from the scatter."]
    notes += table.notes
    points = complete_rows(table, columns)
    fit, summary = fitted(lambda: fit_line(**points, method=args.method))
    predicted = [_calibrated(fit.predict, text) for text in args.predict]
    inverted = [_calibrated(fit.invert, text) for text in args.invert]
    if args.plot:
        from rodeprop._presentation.fit_plots import plot_line
        from rodeprop._presentation.plots import save_plot

        save_plot(plot_line(fit, xlabel=axes[0].label, ylabel=axes[1].label), args.plot)
    if args.json:
        extras = {"predict": predicted, "invert": inverted, "notes": [*fit.notes, *notes]}
        print_json(_fields(fit) | extras)
        return 0
    print(summary)
    for found, given, results in ("y", "x", predicted), ("x", "y", inverted):
        for result in results:
            value = format_measurement(result["mean"], result["std"])
            print(f"{found} = {value} at {given} = {result['at']}, {result['status']}")
    print(*notes, sep="\n")
    return 0


def _axes(table: Table, args: argparse.Namespace) -> tuple[Column, Column]:
    """Choose the two columns, and guess only where there is no choice."""
    x, y = (
        table._find(given or axis, f"--{axis} COLUMN") if given or axis in table else None
        for axis, given in (("x", args.x), ("y", args.y))
    )
    if x and x == y:
        raise InputError(f"x and y are both the {x}; choose with --x and --y")
    taken = [column for column in (x, y) if column]
    free = [column for column in _candidates(table, (args.ux, args.uy)) if column not in taken]
    if len(taken) < 2 and len(taken) + len(free) != 2:
        raise InputError(
            f"choose the columns with --x COLUMN and --y COLUMN, from {', '.join(table.names)}"
        )
    return x or free[0], y or free[-1]


def _candidates(table: Table, uncertainties: tuple[str | None, ...]) -> list[Column]:
    """List the columns of numbers that are not another's uncertainty."""
    if len(table.names) == 2:
        return list(table._reader.grid.columns)
    grid = table._reader.grid
    columns = [grid.columns[i] for i in sorted(grid.numeric) if table.names[i] not in uncertainties]
    if len(columns) == 2:
        return columns
    own = [uncertainty_columns(columns, column, column.name) for column in columns]
    # A column that has an uncertainty is a quantity, even if it is called U.
    return [
        column
        for column, spreads in zip(columns, own, strict=True)
        if spreads or not any(column in others for others in own)
    ]


def _source(
    table: Table, column: Column, given: str | None, flag: str, axes: tuple[Column, Column]
) -> Measured:
    """Find where a coordinate's uncertainties are."""
    if given and given[0] in "0123456789.-" and given not in table.names:
        if given[0] == "-":
            raise InputError(f"{flag} is {given}, and an uncertainty must be 0 or more")
        given = f"±{given}"  # here 2 is never the second column, which is c2
    blocks = [table._block]
    flag = f"{flag} COLUMN"
    return measure(table._reader, lambda: blocks, column, column.name, given, flag=flag, taken=axes)


def _calibrated(function: Callable[[Any], Expr], text: str) -> dict[str, Any]:
    result = propagate(function(measured(*read_measurement(text))))
    return {"at": text} | {field: getattr(result, field) for field in ("mean", "std", "status")}


def _fields(fit: LineFit) -> dict[str, Any]:
    fields: dict[str, Any] = {"method": fit.method, "points": len(fit.x)}
    for name, expr in ("slope", fit.slope), ("intercept", fit.intercept):
        result = propagate(expr)
        fields[name] = {"mean": result.mean, "std": result.std, "dof": fit.slope.dof}
    return fields | {"correlation": fit._correlation(), "chi2": fit.chi2, "dof": fit.dof}

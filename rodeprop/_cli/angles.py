"""``rodeprop angles``: the result of a column of angles."""

import argparse
from dataclasses import asdict, fields
from typing import Any

from rodeprop._cli.data import add_table_arguments, open_table
from rodeprop._cli.output import print_json
from rodeprop._cli.points import complete_rows, fitted
from rodeprop._errors import InputError
from rodeprop._estimation.angles import TURNS, AngleFit, fit_angles
from rodeprop._files.read.columns import is_radians
from rodeprop._files.table import Table


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.epilog = "Example: rodeprop angles bearings.csv --column bearing --plot bearings.png"
    add = parser.add_argument
    add("file", metavar="FILE", help="a table with a column of angles")
    add("--column", metavar="COLUMN", help="by name or position, if several hold numbers")
    add("--unit", choices=tuple(TURNS), help="by default the column's own, or else deg")
    add("-p", "--p", type=float, default=0.95, help="the intervals' coverage probability (0.95)")
    add("--plot", metavar="FILE", help="draw the readings and the curve round a circle")
    add("--json", action="store_true", help="print JSON, at full precision")
    add_table_arguments(parser, units="")


def run(args: argparse.Namespace) -> int:
    """Fit the angles, and print the result."""
    table = open_table(args, args.file, [args.column] if args.column else [])
    name = args.column or _only_column(table)
    column = table._find(name, "--column COLUMN")
    unit = args.unit or _unit(table, name)
    values = complete_rows(table, {name: table._numbers(column, TURNS[unit])})[name]
    fit, summary = fitted(lambda: fit_angles(values, unit, args.p))
    notes = [f"The angles are {column}, in {unit}.", *table.notes]
    if args.plot:
        from rodeprop._presentation.fit_plots import plot_angles
        from rodeprop._presentation.plots import save_plot

        save_plot(plot_angles(fit), args.plot)
    if args.json:
        print_json(_fields(fit) | {"notes": [*fit.notes, *notes]})
    else:
        print(summary, *notes, sep="\n")
    return 0


def _only_column(table: Table) -> str:
    """Choose the one column of readings, or the one whose unit is an angle's."""
    counting = [name for name in table.numeric if table._counts_rows(table._find(name))]
    columns = [name for name in table.names if name not in counting]
    numeric = [name for name in columns if name in table.numeric]
    angular = [name for name in numeric if table.in_degrees(name) or _in_radians(table, name)]
    for names in columns, numeric, angular:
        if len(names) == 1:
            return names[0]
    raise InputError(f"choose the angles with --column COLUMN, from {', '.join(table.names)}")


def _in_radians(table: Table, name: str) -> bool:
    return is_radians(table.unit(name) or name)


def _unit(table: Table, name: str) -> str:
    if _in_radians(table, name):
        return "rad"
    if table.unit(name) and not table.in_degrees(name):
        raise InputError(
            f"{table._find(name)} is in {table.unit(name)!r}, which is neither degrees nor "
            "radians; convert it, or say which it is with --unit"
        )
    return "deg"


def _fields(fit: AngleFit) -> dict[str, Any]:
    public = {f.name: getattr(fit, f.name) for f in fields(fit) if not f.name.startswith("_")}
    count = len(public.pop("values"))
    direction = {"mean": fit.sample_mean, "std": fit.direction._scale, "dof": count - 1}
    return public | {
        "count": count,
        "direction": direction,
        "kuts_shengur": asdict(fit.kuts_shengur),
    }

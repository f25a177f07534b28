"""Describe the public interface as plain data, by using it as a program or a shell would."""

import contextlib
import inspect
import io
import json
import re
import runpy
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

import rodeprop as rp

PROTOCOLS = re.compile(
    r"__(r?(add|sub|mul|truediv|pow|matmul)|neg|pos|abs|len|iter|getitem|contains|call"
    r"|array_ufunc|array_function)__|_repr_[a-z]+_"
)
POINTS = "x,y,u_y\n0,1.1,0.1\n1,2.9,0.1\n2,5.1,0.1\n3,6.9,0.1\n"
ANGLES = np.random.default_rng(1).normal(90, 10, 50)
FORMULA = ["x*z", "x=2±0.1", "z=3±0.2"]
JSON_RUNS = {
    "eval": FORMULA,
    "derive": ["x**2", "x=3±0.5"],
    "verify": ["square"],
    "compare": [*FORMULA, "--trials", "1000"],
    "budget": FORMULA,
    "interval": ["2*x", "x=2±0.1"],
    "table": ["w = 2*y", "points.csv", "-o", "out.csv"],
    "fit": ["points.csv", "--predict", "1", "--invert", "4±0.1"],
    "angles": ["angles.csv"],
}


def parameters(function):
    """Return each parameter's name, kind and default, which is None for a required one."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def functions():
    """Return the parameters of every public function, and of the class that users construct."""
    public = {name: getattr(rp, name) for name in rp.__all__}
    return {
        name: parameters(value)
        for name, value in public.items()
        if not inspect.isclass(value) or value is rp.Rule
    }


def exceptions():
    """Return the public and built-in classes that catch each error and warning."""
    public = {getattr(rp, name): name for name in rp.__all__}
    return {
        name: [
            public.get(base, base.__name__)
            for base in kind.__mro__
            if base in public or base.__module__ == "builtins"
        ]
        for kind, name in public.items()
        if inspect.isclass(kind) and issubclass(kind, BaseException)
    }


def specimens():
    """Return one of each kind of object that public calls give back."""
    x = rp.measured(2, 0.1, name="x")
    budget, comparison = rp.budget(x**2), rp.compare(x**2, trials=1000)
    verification, angles = rp.verify("square"), rp.fit_angles(ANGLES)
    with tempfile.TemporaryDirectory() as folder:
        report = rp.propagate_table("w = 2*y", io.StringIO(POINTS), Path(folder, "out.csv"))
    return {
        "AccuracyWarning": rp.AccuracyWarning("a doubt"),
        "AngleFit": angles,
        "AngleFit.kuts_shengur": angles.kuts_shengur,
        "Budget": budget,
        "Budget.rows[0]": budget.rows[0],
        "Comparison": comparison,
        "Comparison.rows[0]": comparison.rows[0],
        "Derivation": rp.derive(x**2),
        "Expr": 2 * x,
        "LineFit": rp.fit_line([0, 1, 2, 3], [1.1, 2.9, 5.1, 6.9], uy=0.1),
        "Result": rp.propagate(x),
        "RodepropError": rp.RodepropError("a refusal"),
        "Rule": rp.rules()["cos"],
        "Table": rp.read_table(io.StringIO(POINTS)),
        "TableReport": report,
        "Verification": verification,
        "Verification.checks[0]": verification.checks[0],
        "measured()": x,
        "tree()": rp.tree(x**2),
    }


def members(specimen):
    """Return an object's public attributes and operators, with the parameters of its methods."""
    inherited = dir(Exception) if isinstance(specimen, Exception) else ()
    found = {}
    for name in dir(specimen):
        if PROTOCOLS.fullmatch(name):
            found[name] = None
        elif not (name.startswith("_") or name in inherited):
            value = getattr(specimen, name)
            found[name] = parameters(value) if inspect.ismethod(value) else None
    return found


def run(*arguments):
    """Return what ``python -m rodeprop`` prints, without starting a process."""
    printed = io.StringIO()
    with mock.patch.object(sys, "argv", ["rodeprop", *arguments]):
        try:
            with contextlib.redirect_stdout(printed):
                runpy.run_module("rodeprop", run_name="__main__")
        except SystemExit as done:
            if done.code:
                raise RuntimeError(f"rodeprop {' '.join(arguments)} failed") from None
    return printed.getvalue()


def commands():
    """Return the commands that the help lists."""
    listing = run("--help").partition("commands:\n")[2].partition("\n\n")[0]
    return [line.split()[0] for line in listing.splitlines()]


def usage(*command):
    """Return what a command's help says of its positional arguments and of each flag."""
    synopsis, _, body = run(*command, "--help").partition("\n\n")
    flags = {}
    for invocation in re.findall(r"^  (-\S+(?: \S+)*)", body, re.MULTILINE):
        spellings = [spelling.split() for spelling in invocation.split(", ")]
        values = " ".join(spellings[-1][1:])
        choices = values[1:-1].split(",") if values.startswith("{") else None
        for flag, *_ in spellings:
            flags[flag] = {"values": re.sub(r"[^][ .]+", "V", values), "choices": choices}
    while (bare := re.sub(r"\[[^][]*\]", "", synopsis)) != synopsis:
        synopsis = bare
    return {
        "positional": re.findall(r"^  ([A-Z][A-Z=]*)(?:  |$)", body, re.MULTILINE),
        "required": synopsis.split()[2 + len(command) :],
        "flags": flags,
    }


def json_keys(command):
    """Return the path of each key in a command's JSON, such as ``results[].mean``."""

    def paths(value, path):
        if isinstance(value, dict):
            for key, item in value.items():
                yield f"{path}.{key}".lstrip(".")
                yield from paths(item, f"{path}.{key}")
        elif isinstance(value, list):
            for item in value:
                yield from paths(item, f"{path}[]")

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("points.csv").write_text(POINTS)
        np.savetxt("angles.csv", ANGLES, "%.2f", header="angle", comments="")
        return sorted(set(paths(json.loads(run(command, *JSON_RUNS[command], "--json")), "")))


def describe():
    """Return the whole interface."""
    return {
        "names": sorted(rp.__all__),
        "rules": sorted(rp.rules()),
        "functions": functions(),
        "exceptions": exceptions(),
        "objects": {name: members(specimen) for name, specimen in specimens().items()},
        "commands": {"": usage()} | {command: usage(command) for command in commands()},
        "json": {command: json_keys(command) for command in JSON_RUNS},
    }

"""The package as a whole: its layers, what it loads, and the wheel."""

import ast
import subprocess
import sys
import zipfile
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import rodeprop as rp

ROOT = Path(__file__).parents[1]
LAYERS = [
    {"_errors", "_former_names", "_progress"},
    {"_normal_integrals", "_elementary", "_threads"},
    {"_namespaces"},
    {"_recording"},
    {"_rules"},
    {"_functions"},
    {"_expression"},
    {"_program"},
    {"_units"},
    {"_singularities", "_wrapping"},
    {"_compiler"},
    {"_equations"},
    {"_methods"},
    {"_propagation"},
    {"_symbolic"},
    {"_estimation"},
    {"_presentation", "_files", "_bridges", "testing"},
    {"_cli"},
    {"__main__"},
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "rodeprop").rglob("*.py")
    if path != ROOT / "rodeprop" / "__init__.py"
}


def imported_by(source):
    """Yield each module that some code imports, in functions and by a string too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import"
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                yield name if name in MODULES else node.module
        elif isinstance(node, ast.Constant) and str(node.value).startswith("rodeprop._"):
            named = [name for name in MODULES if name.startswith(node.value)]
            yield from named or [node.value.rpartition(".")[0]]


IMPORTS = {
    name: set(imported_by(path.read_text(encoding="utf-8"))) - {name}
    for name, path in MODULES.items()
}


def test_every_way_to_import_is_seen():
    source = (
        "import sympy\n"
        "def late(name):\n"
        "    from rodeprop._program import steps\n"
        "    return import_module(f'rodeprop._cli.{name}')"
    )
    assert {"sympy", "rodeprop._program.steps", "rodeprop._cli.fit"} <= set(imported_by(source))


def test_layers_import_one_way():
    for module, names in IMPORTS.items():
        layer = module.split(".")[1]
        for name in names & MODULES.keys():
            assert DEPTH[name.split(".")[1]] <= DEPTH[layer], f"{module} imports {name}"
        uses_sympy = any(name.partition(".")[0] == "sympy" for name in names)
        assert layer == "_symbolic" or not uses_sympy, f"{module} imports SymPy"


def test_no_import_runs_in_a_circle():
    order = list(TopologicalSorter(IMPORTS).static_order())  # which raises at a circle
    assert MODULES.keys() <= set(order)


def test_a_first_result_loads_nothing_heavy():
    code = (
        "import sys, rodeprop as rp; print(rp.propagate(rp.sqrt(rp.measured(40.45, 0.89))));"
        "print(*{name.partition('.')[0] for name in sys.modules})"
    )
    loaded = subprocess.run(
        [sys.executable, "-X", "utf8", "-c", code],
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    assert "numpy" in loaded.stdout.split()
    assert not {"sympy", "scipy", "mpmath", "matplotlib", "pandas", "dask"} & set(
        loaded.stdout.split()
    )


@pytest.mark.parametrize("name", rp.__all__)
def test_public_names_are_documented(name):
    assert getattr(rp, name).__doc__


def test_the_wheel_runs_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {"rodeprop/py.typed", "rodeprop/__init__.pyi"} <= set(wheel.namelist())
        wheel.extractall(tmp_path)
    code = "import rodeprop as rp; print(rp.__file__, rp.propagate(rp.normal(0, 3) ** 2).mean)"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.split() == [str(tmp_path / "rodeprop" / "__init__.py"), "9.0"]

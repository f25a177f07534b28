"""The package as a whole: its layers, what it loads, and the wheel."""

import ast
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import rodeprop as rp

ROOT = Path(__file__).parents[1]
LAYERS = [
    {"_errors"},
    {"_rules"},
    {"_expression"},
    {"_methods"},
    {"_symbolic"},
    {"_estimation"},
    {"_presentation", "_files", "_bridges"},
    {"_cli"},
    {"__init__", "__main__"},
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}


def imports():
    """Yield the layer of each module, with each name that it imports, in functions too."""
    for path in (ROOT / "rodeprop").rglob("*.py"):
        layer = path.relative_to(ROOT / "rodeprop").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, layer, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                yield from ((path, layer, f"{node.module}.{alias.name}") for alias in node.names)


def test_layers_import_one_way():
    for path, layer, name in imports():
        package, _, rest = name.partition(".")
        if package == "rodeprop" and rest != "__version__":
            assert DEPTH.get(rest.partition(".")[0], len(LAYERS)) <= DEPTH[layer], f"{path}: {name}"
        assert package != "sympy" or layer == "_symbolic", f"{path} imports SymPy"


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

"""Execute every notebook, and check what is stored in it."""

import json
import re
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def kinds(notebook):
    """List the formats of what is shown. A widget is dead without its kernel, so none is stored."""
    shown = (sorted(output.data) for output in outputs(notebook) if "data" in output)
    return [formats for formats in shown if not any("widget" in name for name in formats)]


@each_notebook
def test_it_runs_without_warnings_and_shows_what_is_stored(path, tmp_path, monkeypatch):
    for folder in "notebooks", "examples":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.delenv("MPLBACKEND")  # so that the kernel draws inline, as it does for users
    stored, fresh = (nbformat.read(path, as_version=4) for _ in range(2))
    NotebookClient(fresh, timeout=300).execute(cwd=tmp_path / "notebooks")
    stderr = "".join(output.text for output in outputs(fresh) if output.get("name") == "stderr")
    assert "Warning" not in stderr
    assert kinds(fresh) == kinds(stored)


@each_notebook
def test_it_is_small_and_holds_no_local_path(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    assert path.stat().st_size < 500_000
    for output in outputs(notebook):
        output.get("data", {}).pop("image/png", None)
    assert not re.findall(r"(?<![\w<.)}])/(?:home|Users|root|tmp|work|usr)/", json.dumps(notebook))


def test_a_long_run_shows_progress_in_a_kernel_and_a_short_one_does_not():
    run = "rp.propagate(rp.tanh(1e3 * rp.normal([0.1, 0.2], 1)));"
    sources = (
        f"import rodeprop as rp; from rodeprop import _progress; _progress.DELAY = 1e3; {run}",
        f"_progress.DELAY = 0; {run}",
    )
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    short, long = NotebookClient(notebook, timeout=60).execute(cwd=ROOT).cells
    assert not short.outputs
    *shown, wiped, rest = "".join(output.text for output in long.outputs).split("\r")
    assert any("One by one" in line and "/2 [" in line for line in shown)
    assert not (wiped + rest).strip()


def test_the_manual_lists_them_all():
    page = (ROOT / "docs" / "notebooks.md").read_text(encoding="utf-8")
    assert set(re.findall(r"\.\./notebooks/([\w-]+\.ipynb)", page)) == {p.name for p in NOTEBOOKS}

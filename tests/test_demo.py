"""``make demo``, with the optional libraries out of reach."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

EXTRAS = ("dask", "distributed", "ipywidgets", "matplotlib", "openpyxl", "pandas", "uncertainties")


def test_the_demo_needs_only_the_core_dependencies(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "examples", tmp_path / "examples")
    for name in EXTRAS:  # the commands run in this folder, so these are found first
        (tmp_path / f"{name}.py").write_text("raise ImportError")
    done = subprocess.run(
        [sys.executable, tmp_path / "examples" / "demo.py"],
        capture_output=True,
        encoding="utf-8",
        env={**os.environ, "PYTHONUTF8": "1"},
    )
    assert done.returncode == 0, done.stderr
    # These are the moments of the readings, each transformed with NumPy.
    for result in ("0.3338 ± 0.0070", "79.50 ± 0.98", "95.1 ± 1.7", "6.360 ± 0.081"):
        assert result in done.stdout
    assert r"\end{document}" in (tmp_path / "build" / "derivation.tex").read_text(encoding="utf-8")

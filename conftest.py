"""What the tests and the doctests share."""

import os
import shutil
import subprocess

import numpy as np
import pytest

import rodeprop as rp

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    doctest_namespace.update(rp=rp, np=np)


@pytest.fixture
def pdflatex(tmp_path):
    """Return a function that compiles a LaTeX document, and returns its log and its PDF."""
    if not shutil.which("pdflatex"):
        if os.environ.get("CI"):
            pytest.fail("CI must install pdflatex")
        pytest.skip("pdflatex is not installed")

    def compile_document(source):
        (tmp_path / "page.tex").write_text(source, encoding="utf-8")
        command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "page.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=300)
        log = (tmp_path / "page.log").read_text(errors="replace")
        assert done.returncode == 0, log[-3000:]
        return log, tmp_path / "page.pdf"

    return compile_document

"""Make a PDF of a LaTeX document with the pdflatex that is installed."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from rodeprop._errors import RodepropError

_SECONDS = 120  # a page takes about one, but a first run may have fonts to make
_ADVICE = "use -o FILE.tex for the source"


def find_pdflatex() -> str:
    """Return the program's full path."""
    if not (program := shutil.which("pdflatex")):
        raise RodepropError(
            f"a PDF needs pdflatex, which is not on the PATH; "
            f"install TeX Live or MiKTeX, or {_ADVICE}"
        )
    return os.path.abspath(program)


def compile_pdf(program: str, document: str) -> bytes:
    """Compile in a folder of its own, and allow the document no commands of the shell."""
    options = ["-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error"]
    with tempfile.TemporaryDirectory(prefix="rodeprop-") as folder:
        Path(folder, "page.tex").write_text(document, encoding="utf-8")
        try:
            done = subprocess.run(
                [program, *options, "page.tex"],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
                timeout=_SECONDS,
            )
        except subprocess.TimeoutExpired:
            raise RodepropError(f"pdflatex did not finish in {_SECONDS} s; {_ADVICE}") from None
        if done.returncode or not (pdf := Path(folder, "page.pdf")).exists():
            raise RodepropError(f"pdflatex failed ({_reason(done)}); {_ADVICE}")
        return pdf.read_bytes()


def _reason(done: "subprocess.CompletedProcess[str]") -> str:
    """Return TeX's first error, which it marks with "!", or else the last thing that it said."""
    errors = re.findall(r"^! ?(.+)", done.stdout, re.MULTILINE)
    lines = errors or done.stdout.strip().splitlines()[-1:] or [f"exit status {done.returncode}"]
    return str(lines[0]).strip().rstrip(".")

"""The series of order 2 for every smooth stored formula, in processor time.

SymPy's cache is emptied before each. Run as a script, this also compiles every page, and measures
how each error falls as the deviations shrink.
"""

import re
import statistics
import subprocess
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import sympy

import rodeprop as rp
from benchmarks.measure import Row, check
from tests.symbolic.everyday import SMOOTH, formula, slopes


def _derived(name: str) -> tuple[float, float, str]:
    """Return the seconds to the result written out, those to its page, and the page."""
    expr = formula(name)
    sympy.core.cache.clear_cache()
    start = time.process_time()
    derivation = rp.derive(expr)
    moments = derivation.mean, derivation.variance
    middle = time.process_time()
    page = derivation.latex()
    end = time.process_time()
    check(derivation.status == "exact" or derivation.order == 2, f"order 2 for {name}")
    check(all(x.free_symbols <= derivation.values.keys() for x in moments), "only inputs' moments")
    return middle - start, end - start, page


def rows() -> Iterator[Row]:
    """Time `derive` against the targets of 1 s for the median and 10 s for the slowest."""
    _derived(SMOOTH[0])  # loads the modules
    results, pages, _ = zip(*map(_derived, SMOOTH), strict=True)
    for work, times in (("`derive`", results), ("`derive` and its page", pages)):
        slowest, name = max(zip(times, SMOOTH, strict=True))
        answers = "each is exact or of order 2"
        yield Row(
            f"{work}, median of {len(SMOOTH)} formulas", "1 s", statistics.median(times), 1, answers
        )
        yield Row(f"{work}, the slowest ({name})", "1 s", slowest, 10, answers)


def _fits(page: str) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "page.tex").write_text(page, encoding="utf-8")
        command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "page.tex"]
        done = subprocess.run(command, cwd=folder, capture_output=True, check=False)
    return not (done.returncode or re.search(b"Overfull", done.stdout))


def _settled_slopes(name: str, order: int) -> list[float]:
    """Return how the error falls at the narrowest inputs at which integration can see it."""
    scales = (2.0**power for power in range(-4, 25))
    return next(filter(None, (slopes(name, order, scale) for scale in scales)), [])


def main() -> None:
    """Check every page and every error. Order n leaves an error of power 2n + 2 or more."""
    warnings.simplefilter("ignore", rp.AccuracyWarning)  # of tails beyond a domain, at full width
    for name in SMOOTH:
        check(_fits(_derived(name)[2]), f"the page of {name} to fit")
        for order in (1, 2):
            found = _settled_slopes(name, order)
            powers = ", ".join(f"{power:.1f}" for power in found)
            print(f"{name}, order {order}: {powers}", flush=True)
            check(found and min(found) > 2 * order + 1.5, f"the error of {name} to fall faster")


if __name__ == "__main__":
    main()

"""The proofs beside importing SymPy, and a symbolic variance beside `sympy.stats`.

Each job runs in a new process, since SymPy caches whatever it has worked out.
"""

import json
import math
import subprocess
import sys
from collections.abc import Iterator

from benchmarks.measure import Row, check, ratio

PATIENCE = 60.0  # seconds

_TIMED = """
import time, sympy, sympy.stats, rodeprop as rp
start = time.perf_counter()
{job}
elapsed = time.perf_counter() - start
numbers = dict(E_x=0.7, D_x=0.09, E_y=2.0, D_y=0.25)
print(elapsed, float(variance.subs({{s: numbers[s.name] for s in variance.free_symbols}})))
"""
_OURS = 'variance = rp.derive(rp.symbol("y") * rp.cos(rp.symbol("x"))).variance'
_THEIRS = """
x, y = (
    sympy.stats.Normal(
        n, sympy.Symbol("E_" + n, real=True), sympy.sqrt(sympy.Symbol("D_" + n, positive=True))
    )
    for n in "xy"
)
variance = sympy.stats.variance(y * sympy.cos(x))
"""


def _python(*arguments: str, timeout: float | None = None) -> str:
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, capture_output=True, check=True, text=True, timeout=timeout
    ).stdout


def _variance(job: str) -> tuple[float, float]:
    """Return the seconds that a job took, imports apart, and its variance at one point."""
    elapsed, value = _python("-c", _TIMED.format(job=job), timeout=PATIENCE + 2).split()
    return float(elapsed), float(value)


def rows() -> Iterator[Row]:
    """Time `rodeprop verify`, and the variance of y*cos(x)."""
    report = json.loads(_python("-m", "rodeprop", "verify", "--json"))
    check(report["proved"], "every rule to be proved")
    cost = ratio(
        lambda: _python("-m", "rodeprop", "verify"), lambda: _python("-c", "import sympy"), rounds=3
    )
    yield Row(
        "`rodeprop verify`", "`import sympy`", cost, 30, f"{len(report['checks'])} checks hold"
    )

    true = (
        4.25 * (1 + math.exp(-0.18) * math.cos(1.4)) / 2 - 4 * math.exp(-0.09) * math.cos(0.7) ** 2
    )
    ours, value = min(_variance(_OURS) for _ in range(3))
    check(math.isclose(value, true, rel_tol=1e-12), f"a variance of {true}")
    try:
        theirs, value = _variance(_THEIRS)
        check(math.isclose(value, true, rel_tol=1e-9), f"the peer's variance to be {true}")
        answers = "the two agree"
    except subprocess.TimeoutExpired:
        theirs, answers = PATIENCE, "ours is right; the peer did not finish"
    peer = f"`sympy.stats`, stopped at {PATIENCE:g} s"
    yield Row(
        "The symbolic variance of `y*cos(x)`", peer, ours / min(theirs, PATIENCE), 1 / 30, answers
    )

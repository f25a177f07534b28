"""`rodeprop table` on a long file, beside pandas reading and writing that file and nothing more.

Each side is a whole process. pandas is timed from after its import, and rodeprop from its start.
"""

import csv
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import Row, check

ROWS = 1_000_000
MOST_MEMORY = 300e6

PANDAS = """
import sys, time, pandas
start = time.perf_counter()
pandas.read_csv(sys.argv[1]).to_csv(sys.argv[2], index=False)
print(time.perf_counter() - start)
"""
# A child's peak memory starts from its parent's, so a small process stands between.
PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak if sys.platform == "darwin" else 1024 * peak)
"""


def _python(script: str, *arguments: object) -> float:
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return float(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def _table(source: Path, output: Path) -> tuple[float, float]:
    """Return the seconds and the peak bytes of one run."""
    start = time.perf_counter()
    command = (sys.executable, "-m", "rodeprop", "table", "cos(theta)", source, "-o", output)
    peak = _python(PEAK_MEMORY, *command)
    return time.perf_counter() - start, peak


def _check(output: Path, frame: pd.DataFrame, count: int) -> str:
    """Compare every row with the formulas as Rode printed them."""
    seen, worst = 0, 0.0
    mean, d = np.radians(frame["theta (deg)"].values), np.radians(frame["u_theta"].values) ** 2
    variance = (1 - np.exp(-d)) * (1 - np.exp(-d) * np.cos(2 * mean)) / 2
    for part in pd.read_csv(output, chunksize=ROWS):
        ratios = [part["y"] / (np.exp(-d / 2) * np.cos(mean)), part["u_y"] / np.sqrt(variance)]
        error = np.abs(np.array(ratios) - 1).max()
        check(error < 1e-9, "the moments of the cos rule")
        seen, worst = seen + len(part), max(worst, error)
    check(seen == count, f"{count:,} rows")
    return f"every row within {worst:.0e} of the printed rule"


def rows() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "id": np.arange(ROWS),
            "theta (deg)": rng.uniform(20, 80, ROWS).round(4),
            "u_theta": rng.uniform(0.1, 0.5, ROWS).round(3),
        }
    )
    header, body = frame.to_csv(index=False).split("\n", 1)
    with tempfile.TemporaryDirectory() as folder:
        short, long, output = (Path(folder, name) for name in ("1.csv", "10.csv", "out.csv"))
        short.write_text(f"{header}\n{body}", newline="")
        with long.open("w", newline="") as file:
            file.writelines([f"{header}\n", *[body] * 10])
        concise = [f"{x:.4f}({round(u * 1e4)})" for _, x, u in frame.itertuples(index=False)]
        others = {
            "quoted": frame.to_csv(index=False, quoting=csv.QUOTE_ALL),
            "`7.5(2)`": frame[["id"]].assign(**{"theta (deg)": concise}).to_csv(index=False),
        }
        runs = [(_python(PANDAS, short, output), *_table(short, output)) for _ in range(3)]
        theirs, ours, memory = map(min, zip(*runs, strict=True))
        work, peer = "`table` of `cos(theta)` on 1e6 rows", "pandas' read and write"
        yield Row(work, peer, ours / theirs, 2, _check(output, frame, ROWS))
        yield Row(f"{work}: memory", "300 MB", memory / MOST_MEMORY, 1, f"{memory / 1e6:.0f} MB")
        for kind, text in others.items():
            short.write_text(text, newline="")
            again = [(_python(PANDAS, short, output), *_table(short, output)) for _ in range(3)]
            theirs, ours, most = map(min, zip(*again, strict=True))
            remark = f"{_check(output, frame, ROWS)}; {most / 1e6:.0f} MB"
            yield Row(f"{work}, with {kind} cells", peer, ours / theirs, 3, remark)
        longer, more_memory = _table(long, output)
        # The long run is made once, so it is set against the mean of the short ones.
        usual = sum(seconds for _, seconds, _ in runs) / len(runs)
        yield Row(
            "`table` on 1e7 rows", "1e6 rows", longer / usual, 12, _check(output, frame, 10 * ROWS)
        )
        peak = f"{more_memory / 1e6:.0f} MB"
        yield Row("`table` on 1e7 rows: memory", "1e6 rows", more_memory / memory, 1.1, peak)

"""Run the benchmarks, or those named on the command line, and print a Markdown table."""

import sys
from importlib import import_module

TOPICS = (
    "engine",
    "everyday",
    "sweeps",
    "intervals",
    "moments",
    "scaling",
    "sums",
    "symbolic",
    "series",
    "montecarlo",
    "budget",
    "probability",
    "table",
    "fits",
    "equations",
    "black_boxes",
)


def _figure(ratio):
    return f"1/{1 / ratio:.0f}" if 0 < ratio < 0.105 else f"{ratio:.2g}"


def main(topics):
    if unknown := set(topics) - set(TOPICS):
        sys.exit(f"no benchmark {', '.join(unknown)}; choose from {', '.join(TOPICS)}")
    print("| Work | Peer | Ours / peer's | Target | Answers |\n|---|---|---|---|---|")
    for topic in topics or TOPICS:
        for row in import_module(f"benchmarks.{topic}").rows():
            target = "" if row.target is None else _figure(row.target)
            target += " **missed**" if target and row.ratio > row.target else ""
            cells = (row.work, row.peer, _figure(row.ratio), target, row.answers)
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

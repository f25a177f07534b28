"""Hold rodeprop's statuses and bounds against an oracle, on random formulas.

Monte Carlo's bound is stated at 99.9 %, so about one in a thousand of those may fail.
"""

import argparse
import json
import math
import sys
import zlib
from collections import Counter, defaultdict
from pathlib import Path

from tests.methods import judge, oracle, random_formulas
from tests.methods.oracle.answer import Truth
from tests.methods.random_formulas import FAMILIES
from tests.methods.reference import gap

ACCURACY = 1e-8
STATUSES = ("exact", "numerical", "approximate", "raised")
COLUMNS = ("cases", *STATUSES, "no variance", "no truth", "faults")


class Truths:
    """The oracle's answers, kept if there is a file: one JSON line each, keyed by the case."""

    def __init__(self, path):
        lines = path.read_text().split("\n")[:-1] if path and path.exists() else []
        self.path, self.known = path, dict(map(json.loads, lines))

    def of(self, family, seed, case):
        key = f"{family} {seed} {zlib.crc32(repr(case).encode()):08x}"
        if key not in self.known:
            self.known[key] = oracle.truth(case)
            if self.path:
                with self.path.open("a") as file:
                    print(json.dumps([key, self.known[key]]), file=file)
        return self.known[key] and Truth(*self.known[key])


def _count(tally, outcome, truth, fault):
    tally.update(["cases", "raised" if outcome.raised else outcome.status])
    tally.update({"faults": bool(fault), "no truth": truth is None})
    tally["no variance"] += truth is not None and truth.std == math.inf
    if truth and truth.doubt < ACCURACY * truth.std < math.inf:
        tally["known"] += 1
        tally["within"] += gap(outcome, truth.mean, truth.std) <= ACCURACY * truth.std


def _print_table(tallies):
    print(f"\n| Family | {' | '.join(COLUMNS)} | within {ACCURACY:g}, of those known so well |")
    print("|---" * (len(COLUMNS) + 2) + "|")
    for name in sorted(tallies, key=lambda name: name not in FAMILIES):
        tally = tallies[name]
        share = (
            f"{tally['within'] / tally['known']:.0%} of {tally['known']}" if tally["known"] else ""
        )
        print(f"| {name} | {' | '.join(str(tally[column]) for column in COLUMNS)} | {share} |")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.honesty", description=__doc__)
    parser.add_argument("count", type=int, help="how many cases; the families take turns")
    parser.add_argument(
        "--families",
        nargs="+",
        choices=FAMILIES,
        default=list(FAMILIES),
        metavar="NAME",
        help=", ".join(FAMILIES),
    )
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument(
        "--every",
        type=int,
        default=5,
        help="run each so many seeds as an array and by Monte Carlo too; 0 for none",
    )
    parser.add_argument("--truths", type=Path, help="a file that keeps the oracle's answers")
    parser.add_argument("--truths-only", action="store_true", help="only fill that file")
    options = parser.parse_args()
    truths, tallies = Truths(options.truths), defaultdict(Counter)
    for index in range(options.count):
        turn, position = divmod(index, len(options.families))
        family, seed = options.families[position], options.first_seed + turn
        case = random_formulas.case(family, seed)
        truth = truths.of(family, seed, case)
        if options.truths_only:
            continue
        sampled = options.every and seed % options.every == 0
        for way in ("scalar", "array", "montecarlo") if sampled else ("scalar",):
            outcome = judge.run(case, way, seed)
            if fault := judge.fault(outcome, truth, way):
                print(f"{family} {seed} {way}: {fault}")
                print(
                    *(f"    {part}" for part in (case.text, case.inputs, outcome, truth)),
                    sep="\n",
                    flush=True,
                )
            for row in [f"all, {way}", family] if way == "scalar" else [f"all, {way}"]:
                _count(tallies[row], outcome, truth, fault)
    if tallies:
        _print_table(tallies)
    return any(tally["faults"] for tally in tallies.values())


if __name__ == "__main__":
    sys.exit(main())

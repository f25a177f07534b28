"""`auto` on everyday formulas, beside first order in gvar and `uncertainties`.

``python -m benchmarks.everyday --help`` shows how to print each formula's ratio, or run a few.
"""

import argparse
import itertools
import json
import math
import operator
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

import gvar
import numpy as np
import uncertainties
from uncertainties import umath

import rodeprop as rp
from benchmarks.measure import Row, check, ratio
from rodeprop._propagation.plans import forget_plans

FORMULAS = Path(__file__).parents[1] / "tests" / "methods" / "formulas.json"
ELEMENTS = 10_000
SCATTER = 0.25
"""The means differ from those on file by up to this share of each input's width."""
NARROWEST = 0.5
"""Where the widths differ too, they are between this share of those on file and the whole."""

_NAMES = "sqrt exp log log10 sin cos tan sinh cosh tanh arcsin arccos arctan arctan2".split()  # noqa: SIM905
SCOPES = {
    "rodeprop": {name: getattr(rp, name) for name in _NAMES},
    "gvar": {name: getattr(gvar, name, None) for name in _NAMES}
    | {"log10": lambda x: gvar.log(x) / math.log(10), "abs": gvar.fabs},
    "uncertainties": {name: getattr(umath, name.replace("arc", "a")) for name in _NAMES},
}
_LONG_ENOUGH = 0.05  # seconds in one round, for the clock and the caches
_TO_PLAN = 0.15  # seconds of calls before the timing, in which a shape gets its plans


class Case:
    """One formula, as the same Python function for every tool."""

    def __init__(self, stored):
        self.stored, self.name = stored, stored["id"]
        source = f"lambda {', '.join(stored['inputs'])}: {stored['formula']}"
        # The source is this repository's own test data.
        self.formulas = {tool: eval(source, own | {"pi": np.pi}) for tool, own in SCOPES.items()}
        self.makers = [(getattr(rp, kind), rest) for kind, _, *rest in stored["inputs"].values()]
        self.means = np.array([mean for _, mean, *_ in stored["inputs"].values()], float)
        self.stds = [rp.propagate(x).std for x in self._inputs(self.means.tolist())]
        *names, self.correlation = stored.get("correlation", [0.0])
        self.pair = [list(stored["inputs"]).index(name) for name in names]

    def scattered(self, count):
        """Return a row of means for each input. The first column is that of the reference."""
        shifts = np.random.default_rng(0).uniform(-SCATTER, SCATTER, (len(self.means), count))
        shifts[:, 0] = 0
        return self.means[:, None] + shifts * [rest[:1] for _, rest in self.makers]

    def narrowed(self, count):
        """Return a row of factors on each input's width. The first column is all ones."""
        factors = np.random.default_rng(1).uniform(NARROWEST, 1, (len(self.means), count))
        factors[:, 0] = 1
        return factors

    def _inputs(self, means, factors=None):
        if factors is None:
            return [make(x, *rest) for (make, rest), x in zip(self.makers, means, strict=True)]
        each = zip(self.makers, means, factors, strict=True)
        return [make(x, factor * width, *rest) for (make, (width, *rest)), x, factor in each]

    def _stds(self, factors):
        return self.stds if factors is None else list(map(operator.mul, self.stds, factors))

    def _formula(self, tool, inputs, means, factors=None):
        """Mix a pair of inputs so that they are correlated, as any tool can for an array."""
        if self.pair:
            (a, b), r, stds = self.pair, self.correlation, self._stds(factors)
            shared = (inputs[a] - means[a]) * (r * stds[b] / stds[a])
            inputs[b] = means[b] + shared + (inputs[b] - means[b]) * math.sqrt(1 - r * r)
        return self.formulas[tool](*inputs)

    def ours(self, means, factors=None):
        result = rp.propagate(
            self._formula("rodeprop", self._inputs(means, factors), means, factors)
        )
        return result.mean, result.std, result

    def by_gvar(self, means, factors=None):
        pairs = zip(means, self._stds(factors), strict=True)
        inputs = [gvar.gvar(mean, np.full(len(mean), std)) for mean, std in pairs]
        y = self._formula("gvar", inputs, means, factors)
        return gvar.mean(y), gvar.sdev(y)

    def by_uncertainties(self, means):
        y = self._formula("uncertainties", list(map(uncertainties.ufloat, means, self.stds)), means)
        return y.nominal_value, y.std_dev

    def check(self, result, index=()):
        """Hold the answer for the means on file against the reference."""
        mean, std, error = (
            np.broadcast_to(x, np.shape(result.mean))[index]
            for x in (result.mean, result.std, result.error)
        )
        gap = max(abs(mean - self.stored["mean"]), abs(std - self.stored["std"]))
        allowed = error + self.stored["accuracy"] * self.stored["std"]
        check(gap <= allowed < math.inf, f"{self.name} within its error of the reference")


def _on_arrays(case, elements, *, own_widths=False):
    """Return both jobs, once a few elements agree with the reference or with their runs alone."""
    means, answers = list(case.scattered(elements)), []
    factors = case.narrowed(elements) if own_widths else None

    def theirs():
        gvar.switch_gvar()  # or its table of covariances would grow from one round to the next
        case.by_gvar(means, factors)
        gvar.restore_gvar()

    def verify():
        mean, std, result = answers[0]
        case.check(result, 0)
        check(np.isfinite(mean + std).all(), f"{case.name} to have every element")
        for i in {elements // 2, elements - 1}:
            own = factors[:, i].tolist() if own_widths else None
            *moments, alone = case.ours([float(row[i]) for row in means], own)
            gap = max(abs(mean[i] - moments[0]), abs(std[i] - moments[1]))
            allowed = np.broadcast_to(result.error, elements)[i] + alone.error + 1e-12 * std[i]
            check(gap <= allowed, f"element {i} of {case.name} to agree with its run alone")

    return lambda: answers.__setitem__(slice(None), [case.ours(means, factors)]), theirs, verify


def _on_one_value(case, elements, *, seen):
    """Return both jobs, which take new numbers on each call."""
    columns = case.scattered(200).T.tolist()
    our_means, their_means = itertools.cycle(columns[1:]), itertools.cycle(columns[1:])

    def ours():
        if not seen:
            forget_plans()
        return case.ours(next(our_means))

    def verify():
        if not seen:
            forget_plans()
        case.check(case.ours(columns[0])[2])

    return ours, lambda: case.by_uncertainties(next(their_means)), verify


WAYS = {
    "array": _on_arrays,
    "widths": partial(_on_arrays, own_widths=True),
    "seen": partial(_on_one_value, seen=True),
    "new": partial(_on_one_value, seen=False),
}


def compare(case, way, elements=ELEMENTS, clock=time.perf_counter):
    """Return our time over the peer's. A job that takes seconds runs only once."""
    ours, theirs, verify = WAYS[way](case, elements)
    start = clock()
    ours()
    first = clock() - start
    if first > 1:
        start = clock()
        theirs()
        found = first / (clock() - start)
    else:
        deadline = clock() + _TO_PLAN * (way == "seen")
        while clock() < deadline:
            ours()
        calls = 1 if way in ("array", "widths") else max(3, min(100, round(_LONG_ENOUGH / first)))
        found = ratio(ours, theirs, rounds=3, calls=calls, clock=clock)
    verify()
    return found


def _cases(path=FORMULAS):
    warnings.simplefilter("ignore")  # a few formulas reach outside a domain, and say so
    return [Case(stored) for stored in json.loads(Path(path).read_text())]


def _summary(way, ratios, elements=ELEMENTS) -> Iterator[Row]:
    values, worst = list(ratios.values()), max(ratios, key=ratios.get)
    answers = "each within its error of the reference"
    if way == "array":
        work = f"{len(values)} everyday formulas by `auto`, {elements:,} elements"
        yield Row(f"{work}: the median", "gvar", median(values), 1 / 5, answers)
        behind, far_behind = (np.mean(np.greater(values, limit)) for limit in (1, 10))
        yield Row("The share of them on which gvar leads", "all", behind, 0.25)
        yield Row("The share of them over ten times gvar", "all", far_behind, 0.04)
        yield Row(f"The worst of them, {worst}", "gvar", ratios[worst])
    elif way == "widths":
        work = "The same with deviations that differ too: the median"
        yield Row(work, "gvar", median(values), None, answers)
        yield Row("The share of those on which gvar leads", "all", np.mean(np.greater(values, 1)))
    else:
        shape, target = ("a shape seen before", 5) if way == "seen" else ("a new shape", 30)
        work = f"{len(values)} everyday formulas on one value, {shape}"
        yield Row(f"{work}: the median", "uncertainties", median(values), target, answers)
        yield Row(f"The worst of them, {worst}", "uncertainties", ratios[worst])


def rows() -> Iterator[Row]:
    with warnings.catch_warnings():
        cases = _cases()
        for way in WAYS:
            yield from _summary(way, {case.name: compare(case, way) for case in cases})


def main():
    parser = argparse.ArgumentParser(description="Print each formula's time over the peer's.")
    parser.add_argument("names", nargs="*", help="run only the formulas with these names")
    parser.add_argument("--skip", nargs="+", default=[], metavar="NAME")
    parser.add_argument("--ways", nargs="+", choices=WAYS, default=list(WAYS))
    parser.add_argument("--elements", type=int, default=ELEMENTS)
    parser.add_argument("--formulas", default=FORMULAS, help="another file of the same form")
    parser.add_argument("--cpu", action="store_true", help="use CPU time, for a busy machine")
    given = parser.parse_args()
    cases = {case.name: case for case in _cases(given.formulas)}
    if unknown := {*given.names, *given.skip} - set(cases):
        parser.error(f"no formula {', '.join(unknown)}; choose from {', '.join(cases)}")
    clock = time.process_time if given.cpu else time.perf_counter
    ratios = {way: {} for way in given.ways}
    print(f"{'':28}", *(f"{way:>9}" for way in ratios))
    for name in (name for name in given.names or cases if name not in given.skip):
        for way, found in ratios.items():
            found[name] = compare(cases[name], way, given.elements, clock)
        print(f"{name:28}", *(f"{found[name]:9.3g}" for found in ratios.values()), flush=True)
    for way, found in ratios.items():
        for row in _summary(way, found, given.elements):
            print(f"{row.work}: {row.ratio:.3g}")


if __name__ == "__main__":
    main()

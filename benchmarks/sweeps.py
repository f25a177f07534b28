"""`auto` on formulas that are swept over their whole working range, beside first order in gvar.

A sweep runs through resonances, thresholds and noise floors, so about half of these have elements
beside a singularity. ``python -m benchmarks.sweeps [NAME ...]`` prints each formula's ratio.
"""

import json
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

import gvar
import numpy as np

import rodeprop as rp
from benchmarks.everyday import ELEMENTS, SCOPES
from benchmarks.measure import Row, check, ratio

SWEEPS = Path(__file__).with_suffix(".json")
_CHECKED = (0, ELEMENTS // 4, ELEMENTS // 2, ELEMENTS - 1)
_BOTH = {"pi": np.pi, "maximum": np.maximum}  # as in the formulas' text


def _columns(stored):
    """Return each input's means and deviations. An input that is one number is shared."""
    generator = np.random.default_rng(0)

    def counts(rates):
        found = generator.poisson(rates).astype(float)
        return found, np.sqrt(np.maximum(found, 1))

    scope = vars(np) | {
        "linear": partial(np.linspace, num=ELEMENTS),
        "geometric": partial(np.geomspace, num=ELEMENTS),
        "level": partial(np.full, ELEMENTS, dtype=float),
        "relative": lambda x, share, floor=0.0: (x, share * abs(x) + floor),
        "noisy": lambda x, std: (x + std * generator.standard_normal(ELEMENTS), std),
        "counts": counts,
    }
    # The text is this repository's own data.
    return {name: eval(text, scope) for name, text in stored["inputs"].items()}


def _ours(formula, columns):
    inputs = {name: rp.measured(*column) for name, column in columns.items()}
    result = rp.propagate(eval(formula, SCOPES["rodeprop"] | _BOTH, inputs), on_error="nan")
    return result.mean, result.std, result.error


def _by_gvar(formula, columns):
    gvar.switch_gvar()  # or its table of covariances would grow from one round to the next
    inputs = {name: gvar.gvar(mean, std + 0 * mean) for name, (mean, std) in columns.items()}
    y = eval(formula, SCOPES["gvar"] | _BOTH, inputs)
    gvar.mean(y), gvar.sdev(y)
    gvar.restore_gvar()


def compare(stored):
    """Return our time over gvar's, once a few elements agree with their runs alone."""
    formula, columns = stored["formula"], _columns(stored)
    inside = dict(columns)
    for name, ends in stored.get("clipped for gvar", {}).items():  # it fails at a domain's edge
        inside[name] = np.clip(columns[name][0], *ends), columns[name][1]
    means, stds, errors = _ours(formula, columns)
    for i in _CHECKED:
        own = {name: [x[i] if np.ndim(x) else x for x in pair] for name, pair in columns.items()}
        mean, std, error = _ours(formula, own)
        gap = max(abs(means[i] - mean), abs(stds[i] - std))
        agree = np.isnan(means[i]) if np.isnan(mean) else gap <= errors[i] + error + 1e-12 * std
        check(agree, f"element {i} of {stored['id']} to agree with its run alone")
    return ratio(partial(_ours, formula, columns), partial(_by_gvar, formula, inside), rounds=3)


def _ratios(names=()):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # many sweeps reach outside a domain, and say so
        for stored in json.loads(SWEEPS.read_text()):
            if stored["id"] in names or not names:
                yield stored["id"], compare(stored)


def rows() -> Iterator[Row]:
    ratios = dict(_ratios())
    values, worst = list(ratios.values()), max(ratios, key=ratios.get)
    work = f"{len(values)} other formulas, swept over their working range: the median"
    yield Row(
        work, "gvar", median(values), None, "four elements of each agree with their runs alone"
    )
    behind, far_behind = (np.mean(np.greater(values, limit)) for limit in (1, 10))
    yield Row("The share of them on which gvar leads", "all", behind)
    yield Row("The share of them over ten times gvar", "all", far_behind)
    yield Row(f"The worst of them, {worst}", "gvar", ratios[worst])


if __name__ == "__main__":
    for name, found in _ratios(sys.argv[1:]):
        print(f"{name:24}{found:9.3g}", flush=True)

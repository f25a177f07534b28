"""`auto` on nonlinear formulas with known moments, beside Monte Carlo and chaospy."""

import json
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import chaospy
import numpy as np

import rodeprop as rp
from benchmarks.measure import Row, check, ratio

TESTED = Path(__file__).parents[1] / "tests" / "methods" / "moments.json"
OTHERS = Path(__file__).with_name("formulas.json")
ACCURACY = 1e-8

_NAMES = ("cos", "sin", "exp", "sqrt", "arcsin", "log10", "radians")
_SAMPLERS = {
    "normal": lambda generator, count: generator.standard_normal(count),
    "uniform": lambda generator, count: generator.uniform(-1, 1, count),
    "triangular": lambda generator, count: generator.triangular(-1, 0, 1, count),
    "arcsine": lambda generator, count: np.cos(generator.uniform(0, np.pi, count)),
}
_DISTRIBUTIONS = {
    "normal": chaospy.Normal,
    "uniform": lambda: chaospy.Uniform(-1, 1),
    "triangular": lambda: chaospy.Triangle(-1, 0, 1),
    "arcsine": lambda: chaospy.Beta(0.5, 0.5, -1, 1),
}


def _cases():
    """Yield each case with its formula as a Python function, the same for every tool."""
    for case in json.loads(TESTED.read_text()) + json.loads(OTHERS.read_text()):
        source = f"lambda {', '.join(case['inputs'])}: {case['formula']}"
        # The source is this repository's own test data.
        scopes = ({name: getattr(m, name) for name in _NAMES} | {"pi": np.pi} for m in (rp, np))
        graph, plain = (eval(source, scope) for scope in scopes)
        if "mean" not in case:
            case["mean"], case["std"] = _chaospy(case, plain, 24)
            settled = _error(case, _chaospy(case, plain, 20)) < ACCURACY / 100
            check(settled, f"two high orders of quadrature to agree on {case['id']}")
        yield case, graph, plain


def _ours(case, formula):
    inputs = {
        name: getattr(rp, kind)(*numbers) for name, (kind, *numbers) in case["inputs"].items()
    }
    if "correlation" in case:
        a, b, r = case["correlation"]
        (_, mean_a, std_a), (_, mean_b, std_b) = case["inputs"][a], case["inputs"][b]
        covariance = [[std_a**2, r * std_a * std_b], [r * std_a * std_b, std_b**2]]
        inputs[a], inputs[b] = rp.correlated([mean_a, mean_b], covariance)
    result = rp.propagate(formula(**inputs))
    return result.mean, result.std


def _values(case, formula, standard):
    z = dict(zip(case["inputs"], standard, strict=True))
    if "correlation" in case:
        a, b, r = case["correlation"]
        z[b] = r * z[a] + (1 - r * r) ** 0.5 * z[b]
    return formula(
        **{name: mean + width * z[name] for name, (_, mean, width) in case["inputs"].items()}
    )


def _monte_carlo(case, formula):
    generator = np.random.default_rng(0)
    y = _values(
        case, formula, [_SAMPLERS[kind](generator, 10**6) for kind, *_ in case["inputs"].values()]
    )
    return y.mean(), y.std()


def _chaospy(case, formula, order):
    joint = chaospy.J(*(_DISTRIBUTIONS[kind]() for kind, *_ in case["inputs"].values()))
    nodes, weights = chaospy.generate_quadrature(order, joint, rule="gaussian")
    y = _values(case, formula, nodes)
    mean = weights @ y
    return mean, np.sqrt(weights @ (y - mean) ** 2)


def _error(case, answer):
    return max(abs(answer[0] - case["mean"]), abs(answer[1] - case["std"])) / case["std"]


def _lowest_order(case, formula):
    """Find, outside the timing, the cheapest rule that is accurate, which a user cannot know."""
    errors = {}
    for order in [*range(1, 13), 16, 20, 24, 32, 40]:
        with np.errstate(all="ignore"):
            errors[order] = np.fmin(_error(case, _chaospy(case, formula, order)), np.inf)
        if errors[order] <= ACCURACY:
            break
    return min(errors, key=errors.get)


def _compare(case, graph, plain):
    """Return our error, then the ratio and the error for each peer."""
    ours, order = (lambda: _ours(case, graph)), _lowest_order(case, plain)
    figures = [_error(case, ours())]
    check(figures[0] <= ACCURACY, f"{case['id']} within {ACCURACY} of its deviation")
    for peer in (lambda: _monte_carlo(case, plain), lambda: _chaospy(case, plain, order)):
        batch = ratio(lambda: [ours() for _ in range(20)], peer)
        figures += [batch / 20, _error(case, peer())]
    return figures


def rows() -> Iterator[Row]:
    ours, *peers = zip(*(_compare(*case) for case in _cases()), strict=True)
    work = f"`auto` on {len(ours)} nonlinear formulas, median"
    for name, target, ratios, errors in [
        ("NumPy Monte Carlo, 1e6 samples", 1 / 20, *peers[:2]),
        ("chaospy at its lowest accurate order", 1 / 50, *peers[2:]),
    ]:
        answers = f"worst error {max(ours):.0e} σ, against {max(errors):.0e} σ"
        yield Row(work, name, median(ratios), target, answers)

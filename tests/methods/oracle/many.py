"""Moments in many inputs: precisely where the formula's structure allows, or else by sampling."""

from functools import reduce

import numpy as np

from tests.methods.oracle.answer import Truth
from tests.methods.oracle.quadrature import Integral
from tests.methods.oracle.text import evaluate, names_in
from tests.methods.oracle.variables import gauss_rule, sobol_points


def sum_of_pairs(case, run):
    """Hoeffding's decomposition: each input's main effect, and what is left of each term."""
    rules = {name: gauss_rule(variable, 32 + 12 * run) for name, variable in case.inputs.items()}
    effects, mean, variance = dict.fromkeys(case.inputs, 0.0), 0.0, 0.0
    for term in case.terms:
        pair = {name: case.inputs[name] for name in sorted(names_in(term))}
        centre = evaluate(term, {name: np.float64(pair[name][1]) for name in pair})
        for name in pair:
            x, weights = rules[name]
            _, first, second, _ = Integral(term, pair, centre).given({name: x}, run)
            effect = first - weights @ first
            effects[name] += effect
            variance -= weights @ effect**2
        # Either input's rule gives the whole term's moments.
        mean += centre + weights @ first
        variance += weights @ second - (weights @ first) ** 2
    variance += sum(rules[name][1] @ effect**2 for name, effect in effects.items())
    return Truth(mean, np.sqrt(variance))


def ring_product(case, run):
    """The expectation of a product round a ring is the trace of its transfer matrices."""
    rules = [
        (name, *np.longdouble(gauss_rule(v, 40 + 12 * run))) for name, v in case.inputs.items()
    ]
    following = rules[1:] + rules[:1]
    links = [
        (weights[:, None] / weights.sum(), evaluate(factor, {a: x[:, None], b: y}))
        for factor, (a, x, weights), (b, y, _) in zip(case.ring, rules, following, strict=True)
    ]
    first, second = (np.trace(reduce(np.matmul, [w * f**n for w, f in links])) for n in (1, 2))
    return Truth(first, np.sqrt(second - first**2))


def power_of_sum(case, run):
    """Γ(p) E[S^-p] = ∫ t^(p-1) E[exp(-tS)] dt, and that expectation is a product."""
    (terms, p), step = case.power, np.longdouble(0.2 - 0.04 * run)
    t = np.exp(np.arange(-90, 8, step))  # The trapezium rule in log t, for Γ(p) too.
    transform = 1
    for term, (name, variable) in zip(terms, case.inputs.items(), strict=True):
        x, weights = np.longdouble(gauss_rule(variable, 50 + 20 * run))
        transform *= np.exp(-t[:, None] * evaluate(term, {name: x})) @ weights / weights.sum()
    first, second = (t**q @ transform / (t**q @ np.exp(-t)) for q in (p, 2 * p))
    return Truth(first, np.sqrt(second - first**2))


def by_sampling(text, variables, repeats=12, power=14):
    """Return the moments on Sobol points, with a doubt from their independent scramblings."""
    y = np.array([evaluate(text, sobol_points(variables, power, seed)) for seed in range(repeats)])
    mean, std = np.nanmean(y), np.nanstd(y)
    each = np.nanmean(y, axis=1), np.nanmean((y - mean) ** 2, axis=1) / (2 * std)
    # Six standard errors, and what a few more of the most extreme points would add.
    doubt = 6 * np.std(each, axis=1, ddof=1).max() / repeats**0.5
    unseen = 4 * np.nanmax((y - mean) ** 2) / (std * np.isfinite(y).sum())
    outside = np.isnan(y).sum()  # A few such points may be chance, so claim what they prove.
    return Truth(mean, std, doubt + unseen, max(outside - 3 * outside**0.5, 0) / y.size)

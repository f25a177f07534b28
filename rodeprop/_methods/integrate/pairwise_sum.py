"""A sum of many terms in a few inputs each: its variance needs them only two at a time."""

from collections import Counter
from itertools import combinations

from rodeprop._methods.batches import NO_VALUE
from rodeprop._methods.independent_parts import Part, Solver, separately
from rodeprop._methods.integrate.smooth import meets
from rodeprop._program.floats import EPSILON, std_error
from rodeprop._program.steps import Program, Sum, pruned
from rodeprop._program.structure import leaves_under
from rodeprop._singularities.policy import is_on_a_cut, is_on_a_domain

_FEWEST_LEAVES = 7  # fewer are as quick on one grid
_WIDEST = 12  # leaves under one term
_GOOD_ENOUGH = 1e-6  # of the standard deviation; the whole sum at once would do no better
_MOST_TERMS = 400
_MOST_PAIRS = 1000


def by_pairs(program: Program, tolerance: float, solve: Solver) -> Part | None:
    """Integrate a scalar sum by its terms and by each two that share an input, or return None."""
    root = program.steps[-1]
    if (
        not isinstance(root, Sum)
        or not 3 <= len(root.args) <= _MOST_TERMS
        or len(program.leaves) < _FEWEST_LEAVES
    ):
        return None
    under, terms = leaves_under(program), range(len(root.args))
    pairs = [(i, j) for i, j in combinations(terms, 2) if under[root.args[i]] & under[root.args[j]]]
    if len(pairs) > _MOST_PAIRS or max(len(under[arg]) for arg in root.args) > _WIDEST:
        return None
    # Var Σ = Σ Var(a + b) over the pairs, less each term's variance as often as it is in excess.
    partners = Counter(i for pair in pairs for i in pair)
    counts = {(i,): 1 - partners[i] for i in terms} | dict.fromkeys(pairs, 1)
    whole, doubt = Part(root.offset, 0.0), 0.0
    for chosen, count in counts.items():
        weights, args = zip(*((root.weights[i], root.args[i]) for i in chosen), strict=True)
        steps = [*program.steps[:-1], Sum(0, weights, args, root.node)]
        try:
            few = pruned(steps, [len(steps) - 1], None)
            part = separately(few, solve, tolerance / len(terms))
        except NO_VALUE:  # the whole sum may have a value where a term has none
            return None
        # A cut or a domain would condition the other terms too.
        conditioned = part.kept < 1 - 1e-14 or part.cut_effect > 1e-10 * part.variance**0.5
        part.error += part.cut_effect
        noted = any(not (is_on_a_domain(r) or is_on_a_cut(r)) for r in part.notes)
        is_good = part.faint or meets(part, max(tolerance, _GOOD_ENOUGH), 0.0)
        if conditioned or noted or not is_good:
            return None
        if len(chosen) == 1:
            whole.mean += part.mean
            whole.error += part.error + EPSILON * abs(whole.mean)
        whole.variance += count * part.variance
        doubt += abs(count) * part.error * (2 * part.variance**0.5 + part.error)
    if not whole.variance > doubt:  # the terms cancel
        return None
    whole.error = max(whole.error, std_error(doubt, whole.variance))
    return whole if meets(whole, max(tolerance, _GOOD_ENOUGH), 0.0) else None

"""The uncertainty budget of the GUM (JCGM 100, 5 and annex G)."""

import math
from collections import defaultdict
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from rodeprop._compiler.compile import compile_program
from rodeprop._compiler.joint_samples import by_covariance
from rodeprop._errors import InputError, RodepropError, collected_warnings, warn
from rodeprop._expression.arrays import missing
from rodeprop._expression.distributions.frozen import Frozen
from rodeprop._expression.distributions.gaussian import NORMAL
from rodeprop._expression.formatting import format_measurement
from rodeprop._expression.inputs import Input
from rodeprop._expression.node import Expr, as_expression
from rodeprop._expression.printing import labels
from rodeprop._expression.scalarise import scalars
from rodeprop._expression.walk import inputs_of, substitute
from rodeprop._methods.taylor.series import sensitivities, taylor
from rodeprop._presentation.tables import Grid, Name, Tabular, percent, rounded
from rodeprop._program.steps import Program
from rodeprop._propagation.dask.refusal import refuse_lazy
from rodeprop._propagation.interval.coverage import checked_probability
from rodeprop._propagation.propagate import propagate

_MOST_ROWS = 40
_CLOSE = 5e-4
_MUCH = 0.1  # of the variance: about 5 % of the deviation, which changes its second digit


@dataclass(frozen=True, slots=True)
class BudgetRow:
    """One input. Its `contribution` is |sensitivity|·std, and `share` is that squared, over u².

    The `sensitivity` is None for an exact input in which the formula has no derivative.
    """

    name: str
    value: float
    std: float
    distribution: str
    dof: float
    sensitivity: float | None
    contribution: float
    share: float


@dataclass(frozen=True, slots=True, repr=False)
class Budget(Tabular):
    """An uncertainty budget. It prints as a table, and has `markdown`, `latex` and `html`.

    Attributes
    ----------
    name : str
    rows : tuple of BudgetRow
        One for each input, in the formula's order.
    value, std : float
        The estimate and its combined standard uncertainty, to first order.
    dof : float
        The effective degrees of freedom, by Welch and Satterthwaite.
    p, k, expanded : float
        The coverage probability, the coverage factor, and ``k * std``.
    correlation_share : float
        The share of ``std**2`` that is due to correlations; with the rows' shares it makes 1.
    missed_share : float or None
        The share of the true variance that first order misses: negative if it overstates it,
        and None if the true variance is not known.
    notes : tuple of str

    Examples
    --------
    >>> report = rp.budget(rp.measured(0, 3, dof=4) + rp.measured(0, 4))
    >>> report.std, round(report.dof, 1), round(report.rows[0].share, 2)
    (5.0, 30.9, 0.36)
    """

    name: str
    rows: tuple[BudgetRow, ...]
    value: float
    std: float
    dof: float
    p: float
    k: float
    expanded: float
    correlation_share: float
    missed_share: float | None
    notes: tuple[str, ...]

    def _grid(self) -> Grid:
        ranked = sorted(range(len(self.rows)), key=lambda i: -self.rows[i].contribution)
        shown = [self.rows[i] for i in sorted(ranked[:_MOST_ROWS])]
        lines = [
            [
                Name(row.name),
                rounded(row.value, row.std),
                f"{row.std:.3g}",
                row.distribution,
                _dof(row.dof),
                "none" if row.sensitivity is None else f"{row.sensitivity:z.4g}",
                f"{row.contribution:.3g}",
                percent(row.share),
            ]
            for row in shown
        ]
        if rest := [self.rows[i] for i in ranked[_MOST_ROWS:]]:
            together = math.hypot(*(row.contribution for row in rest))
            share = percent(sum(row.share for row in rest))
            lines.append([f"{len(rest):,} others", *[""] * 5, f"{together:.3g}", share])
        if self.correlation_share:
            lines.append(["correlations", *[""] * 6, percent(self.correlation_share)])
        total = [Name(self.name), rounded(self.value, self.std), f"{self.std:.3g}", ""]
        total += [_dof(self.dof), "", "", percent(1) if self.std else ""]
        statement = (
            f"{self.name} = {format_measurement(self.value, self.expanded)}, expanded with "
            f"k = {self.k:.3g} for a coverage of {100 * self.p:.10g} %."
        )
        header = ["Quantity", "Value", "Std", "Distribution", "dof"]
        header += ["Sensitivity", "Contribution", "Share"]
        return Grid(header, [*lines, total], "lrrlrrrr", (statement, *self.notes), totals=1)


def _dof(dof: float) -> str:
    return "∞" if dof == math.inf else f"{dof:.4g}"


def one_result(expr: Any, call: str) -> Expr:
    """Return a scalar formula as a graph of scalars, for a report."""
    refuse_lazy(expr := as_expression(expr), call)
    if expr._shape:
        raise InputError(f"{call} takes one result, not an array; pick an element, as in y[0]")
    if missing(expr):
        raise InputError(f"{call} needs every value, and one in this formula is NaN")
    return scalars(expr)[0]


def budget(expr: Any, p: float = 0.95, *, name: str = "y") -> Budget:
    """Draw up the GUM's first-order budget, and check it against the true variance.

    Parameters
    ----------
    expr : Expr
    p : float
        The coverage probability of the expanded uncertainty.
    name : str
        What the result is called in the table.

    Examples
    --------
    >>> length, angle = rp.measured(100, 0.02, name="L"), rp.measured(0, 0.05, name="theta")
    >>> report = rp.budget(length * rp.cos(angle))
    >>> print(f"{report.std:.2f}, which misses {report.missed_share:.0%} of the variance")
    0.02, which misses 99% of the variance
    """
    from scipy.special import stdtrit

    p, graph = checked_probability(p), one_result(expr, "budget")
    program = compile_program([graph])
    first = taylor(program)
    variance, rows = first.variance, _rows(graph, first.variance)
    dof = _effective_dof(by_covariance(program), variance)
    # G.4.1 truncates; the allowance keeps a whole number that rounding has lowered.
    whole = math.floor(dof * (1 + 1e-12)) if 1 <= dof < math.inf else dof
    k = -float(stdtrit(whole, (1 - p) / 2))
    inputs = inputs_of(graph)
    joints = [node._detail[0].key for node in inputs if node._detail]
    correlated = len(set(joints)) < len(joints) and variance > 0
    across = 1 - math.fsum(row.share for row in rows)
    across = across if correlated and abs(across) > 1e-14 else 0.0
    missed, notes = _missed(graph, first.mean, variance)
    for remark in first.notes:
        if remark.warn:
            warn(str(remark))
            notes.append(str(remark))
    if any("dof" in node._parameters for node in inputs):
        notes.append("A declared Student's t has a known deviation, so it counts as ∞ dof.")
    std = math.sqrt(variance)
    return Budget(
        str(name), rows, first.mean, std, dof, p, k, k * std, across, missed, tuple(notes)
    )


def _sensitivities(graph: Expr, *, of_exact: bool) -> dict[Hashable, float]:
    """Differentiate in the inputs themselves, and not in the leaves of their correlations."""

    def apart(leaf: Expr) -> Expr:
        if not isinstance(leaf, Input):
            return leaf
        scale = leaf._scale or float(of_exact)
        return Input(NORMAL, leaf._mean, scale, leaf._dof, leaf._name, leaf._key)

    program = compile_program(substitute([graph], apart))
    slopes = zip(program.leaves, sensitivities(program), strict=True)
    return {leaf.node._key: slope + 0.0 for leaf, slope in slopes}


def _rows(graph: Expr, variance: float) -> tuple[BudgetRow, ...]:
    inputs, names = inputs_of(graph), labels(graph)
    slopes: dict[Hashable, float | None] = {
        node._key: 0.0 if node._scale else None for node in inputs
    }
    if None in slopes.values():
        with suppress(RodepropError):
            slopes = {**dict.fromkeys(slopes, 0.0), **_sensitivities(graph, of_exact=True)}
    slopes |= _sensitivities(graph, of_exact=False)
    rows = []
    for node in inputs:
        std, slope = math.sqrt(node._variance) if node._scale else 0.0, slopes[node._key]
        contribution = abs(slope) * std if slope else 0.0  # a std may be infinite
        share = contribution**2 / variance if variance else 0.0
        described = (names[node._key], node._mean, std, _family_name(node) if std else "exact")
        rows.append(BudgetRow(*described, node._dof, slope, contribution, share))
    return tuple(rows)


def _family_name(node: Input) -> str:
    """Name a distribution for the table: ``from_samples`` as samples, and SciPy's as SciPy does."""
    first, *_ = node._parameters.values()
    return first.name if isinstance(first, Frozen) else node._kind.removeprefix("from_")


def _effective_dof(program: Program, variance: float) -> float:
    """Apply G.2b, with inputs that were estimated together as one term."""
    shares: dict[tuple[Hashable, float], float] = defaultdict(float)
    for leaf, slope in zip(program.leaves, sensitivities(program), strict=True):
        shares[leaf.group, leaf.dof] += float(slope * leaf.variance**0.5) ** 2 / (variance or 1)
    total = math.fsum(shares.values()) or 1
    inverse = math.fsum((share / total) ** 2 / dof for (_, dof), share in shares.items())
    return 1 / inverse if inverse else math.inf


def _missed(graph: Expr, value: float, variance: float) -> tuple[float | None, list[str]]:
    """Return the share of the true variance that first order misses, and what to say of it."""
    unknown = "What first order misses is not known"
    try:
        with collected_warnings() as caught:
            true = propagate(graph)
    except RodepropError as error:
        return None, [f"{unknown}: {error}."]
    for warning in caught:
        warn(warning)
    if true.status == "approximate":
        return None, [f"{unknown}, since no method gives the true variance.", *true.notes]
    share = 1 - variance / true.variance if true.variance else 0.0
    blur, shift = (x / (true.std or math.inf) for x in (true.error, abs(true.mean - value)))
    within = max(_CLOSE, 2 * blur)
    said = f"misses {percent(share)} of the variance"
    if abs(share) < within:
        said = f"gives the true variance to within {100 * within:.2g} %"
    elif share < 0:
        said = f"overstates the variance by {percent(-share)}"
    biased = shift > max(_MUCH / 2, blur) and not math.isclose(true.mean, value, rel_tol=1e-14)
    if biased:
        said += f", and its value is off by {shift:.2g} deviations"
    if biased or abs(share) >= within:
        said += f": the mean and deviation are {true} ({true.status})"
    notes = [f"First order {said}.", *map(str, caught)]
    if biased or abs(share) > _MUCH:
        notes.append("For an interval that allows for this, use rp.interval.")
    return share, notes

"""Plots of a formula: its variance, its distribution and its budget. Each returns its axes."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from rodeprop._errors import InputError, collected_warnings, require
from rodeprop._expression.formatting import format_measurement
from rodeprop._expression.node import Expr
from rodeprop._expression.printing import describe, labels, text
from rodeprop._files.atomic import atomic_write
from rodeprop._methods.batches import NO_VALUE
from rodeprop._methods.montecarlo.sampler import sample
from rodeprop._presentation.axes import add_legend, axes_for, brief, keep_as_text, label, leave_room
from rodeprop._presentation.budget import Budget, budget, one_result
from rodeprop._presentation.sweep import sweep, sweep_values, swept_input
from rodeprop._presentation.tables import percent, rounded
from rodeprop._propagation.interval.coverage import interval
from rodeprop._propagation.propagate import propagate

FORMATS = ("png", "pdf", "svg", "jpg", "jpeg", "tif", "tiff", "webp")
_BINS = 120
_MOST_BARS = 15


def plot_format(path: str | os.PathLike[str]) -> str:
    """Return the format that a file's name asks for, once it is known that plots can be drawn."""
    require("matplotlib", "plot")
    suffix = Path(path).suffix.lower()[1:]
    if suffix not in FORMATS:
        raise InputError(f"{path}: a plot's name must end in one of .{', .'.join(FORMATS)}")
    return suffix


def save_plot(ax: Any, path: str | os.PathLike[str]) -> None:
    """Write the figure of these axes, whole or not at all."""
    suffix = plot_format(path)
    with atomic_write(path) as file:
        ax.figure.savefig(file, format=suffix, dpi=150)


def plot_variance(
    expr: Any,
    x: Any = None,
    *,
    means: Any = None,
    variances: Any = None,
    method: str = "auto",
    name: str | None = None,
    ax: Any = None,
) -> Any:
    """Draw a result's variance against one input's mean, to plan where to measure.

    There is one curve for each variance of the input, with first order dashed beside it. A curve
    is dotted where the result is approximate or comes with a warning, and stops where it has none.

    Parameters
    ----------
    expr : Expr
    x : input or str, optional
        The input to vary, or its name; needed if there are several. It may be a `symbol`.
    means : (float, float) or array, optional
        The range of its mean, or three or more points. By default it surrounds the input's own.
    variances : sequence of float, optional
        By default those of half, once and twice the input's own deviation.
    method : str
        As for `propagate`.
    name : str, optional
        What to call the result; its formula by default.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> y = rp.cos(rp.symbol("x"))
    >>> rp.plot_variance(y, means=(0, np.pi), variances=[0.01, 0.1]).get_ylabel()
    'Variance of cos(x)'
    """
    lines = require("matplotlib.lines", "plot")
    expr = one_result(expr, "a plot")
    varied = swept_input(expr, x)
    means, variances = sweep_values(varied, means, variances)
    curves = [sweep(expr, varied, means, variance, method) for variance in variances]
    values, sound = np.array([c.variances for c in curves]), np.array([c.sound for c in curves])
    if np.isnan(values).all():
        raise curves[0].first_failure or InputError("the formula has no variance at these means")
    ax, entries, highest = axes_for(ax), [], 0.0
    for variance, curve in zip(variances, curves, strict=True):
        (line,) = ax.plot(means, np.where(curve.sound, curve.variances, np.nan))
        entries.append((line, f"D = {variance:.3g}"))
        doubtful = np.convolve(~curve.sound, [1, 1, 1], "same") > 0  # so that the pieces meet
        ax.plot(means, np.where(doubtful, curve.variances, np.nan), ":", color=line.get_color())
        first = sweep(expr, varied, means, variance, "taylor").variances
        ax.plot(means, first, "--", color=line.get_color(), linewidth=1)
        highest = np.fmax.reduce(first, initial=highest)
    entries.append((lines.Line2D([], [], color="0.3", linestyle="--", linewidth=1), "first order"))
    if (~sound & ~np.isnan(values)).any():
        entries.append((lines.Line2D([], [], color="0.3", linestyle=":"), "approximate or cut"))
    # What runs off to infinity at a pole or an edge must not flatten the rest.
    top = values[sound].max() if sound.any() else np.nanquantile(values, 0.9)
    top = np.nanmax(values) if np.nanmax(values) < 6 * top else top
    leave_room(ax, highest if top < highest < 2 * top else top, math.ceil(len(entries) / 3))
    ax.set_xlim(means[0], means[-1])
    result, cause = brief(name or describe(expr)), brief(labels(expr)[varied._key])
    label(
        ax, f"Mean of {cause}", f"Variance of {result}", f"One curve for each variance D of {cause}"
    )
    add_legend(ax, entries, loc="upper center", ncols=3)
    return ax


def _first_order(expr: Expr, ax: Any) -> tuple[tuple[Any, str], float]:
    """Draw the Gaussian of the GUM's law of propagation; return its legend entry and its peak."""
    try:
        with collected_warnings():  # of what first order misses, which the plot shows
            first = propagate(expr, "taylor")
    except NO_VALUE:
        return (ax.plot([], [], " ")[0], "first order has no value here"), 0.0
    if not first.std:
        return (ax.axvline(first.mean, color="C1", linestyle="--"), f"first order: {first}"), 0.0
    view = ax.get_xlim()
    width = view[1] - view[0]
    low = np.clip(first.mean - 3 * first.std, view[0] - width / 2, view[0])
    high = np.clip(first.mean + 3 * first.std, view[1], view[1] + width / 2)
    ax.set_xlim(low, high)
    y = np.union1d(np.linspace(low, high, 400), first.mean + first.std * np.linspace(-5, 5, 201))
    peak = 1 / first.std / math.sqrt(math.tau)
    (line,) = ax.plot(y, peak * np.exp(-(((y - first.mean) / first.std) ** 2) / 2), "--C1")
    return (line, f"first-order Gaussian: {first}"), peak


def plot_distribution(
    expr: Any,
    p: float = 0.95,
    kind: str = "symmetric",
    *,
    trials: int = 400_000,
    seed: int | None = 0,
    name: str | None = None,
    ax: Any = None,
) -> Any:
    """Draw a result's real distribution, its coverage interval, and the first-order Gaussian.

    Parameters
    ----------
    expr : Expr
    p, kind
        As for `interval`.
    trials, seed : int
        Of the sample that the histogram shows. The interval does not depend on them.
    name : str, optional
        What to call the result; its formula by default.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> rp.plot_distribution(rp.normal(1, 0.5, name="x") ** 2).get_xlabel()
    'x**2'
    """
    require("matplotlib", "plot")
    expr = one_result(expr, "a plot")
    low, high = interval(expr, p, kind)
    (values,) = sample([expr], trials, seed, student=True)
    values = values[~np.isnan(values)]
    if not (values.size and low < high):
        raise InputError(
            f"{describe(expr)} has no spread that a float can show: give an input an uncertainty, "
            "or subtract the mean from a result whose spread is below its last digit"
        )
    # A heavy tail is cut where the bulk would become a spike.
    lowest, left, right, highest = np.quantile(values, [0.0005, 0.025, 0.975, 0.9995])
    reach = right - left
    lowest, highest = min(max(lowest, left - reach), low), max(min(highest, right + reach), high)
    edges = np.unique(np.linspace(lowest, highest, min(_BINS, math.isqrt(values.size)) + 1))
    density = np.histogram(values, edges)[0] / values.size / np.diff(edges)
    ax = axes_for(ax)
    bars = ax.stairs(density, edges, fill=True, color="C0", alpha=0.55)
    span = ax.axvspan(low, high, color="0.88", zorder=0)
    ax.set_xlim(lowest - 0.1 * reach, highest + 0.1 * reach)
    ends = " to ".join(rounded(end, high - low) for end in (low, high))
    gaussian, peak = _first_order(expr, ax)
    entries = [
        (bars, f"real distribution ({values.size:,} trials)"),
        (span, f"{100 * p:g} % {kind} interval: {ends}"),
        gaussian,
    ]
    leave_room(ax, np.clip(peak, density.max(), 2 * density.max()), len(entries))
    result = brief(name or describe(expr))
    label(ax, result, "Probability density", f"Distribution of {result}")
    add_legend(ax, entries, loc="upper right")
    return ax


def _missed(table: Budget) -> str:
    if table.missed_share is None:
        return ",\nand what it misses is not known"
    if abs(table.missed_share) < 0.0005:
        return ""
    if table.missed_share < 0:
        return f",\nand overstates the variance by {percent(-table.missed_share)}"
    return f",\nand misses {percent(table.missed_share)} of the variance"


def plot_budget(expr: Any, *, name: str | None = None, ax: Any = None) -> Any:
    """Draw each input's share of the first-order variance, the largest first.

    The correlations have a bar of their own, which may be negative. The title says how much of
    the true variance first order misses.

    Parameters
    ----------
    expr : Expr or Budget
    name : str, optional
        What to call the result.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> ax = rp.plot_budget(rp.normal(1, 0.3, name="a") + rp.normal(1, 0.4, name="b"))
    >>> [round(float(bar.get_width())) for bar in ax.patches]
    [64, 36]
    """
    require("matplotlib", "plot")
    if isinstance(expr, Budget):
        table, result = expr, name or expr.name
    else:
        table = budget(expr := one_result(expr, "a plot"))
        result = name or text(expr, labels(expr))  # which calls the inputs what the bars do
    if not table.std:
        raise InputError(
            f"first order gives {result} no variance to share out; plot its distribution instead"
        )
    rows = sorted(table.rows, key=lambda row: -row.share)
    bars = [(brief(row.name, 24), row.share, "C0") for row in rows]
    if len(rows) > _MOST_BARS:
        rest = rows[_MOST_BARS - 1 :]
        bars[_MOST_BARS - 1 :] = [(f"{len(rest)} others", sum(row.share for row in rest), "0.6")]
    if table.correlation_share:
        bars.append(("correlations", table.correlation_share, "C1"))
    names, shares, colours = zip(*bars, strict=True)
    ax = axes_for(ax, height=1.8 + 0.3 * len(bars))
    drawn = ax.barh(range(len(bars)), 100 * np.array(shares), color=colours)
    ax.bar_label(drawn, list(map(percent, shares)), padding=3, fontsize="small")
    ax.set_yticks(range(len(bars)), names)
    keep_as_text(ax.get_yticklabels())
    ax.set_ylim(len(bars) - 0.4, -0.6)
    ax.margins(x=0.22)
    ax.axvline(0, color="0.3", linewidth=0.8)
    first = format_measurement(table.value, table.std)
    title = f"Budget of {brief(result, 36)}\nFirst order gives {first}{_missed(table)}"
    label(ax, "Share of the first-order variance, %", "Input", title)
    return ax

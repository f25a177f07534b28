"""What every plot shares: axes to draw on, and labels in which a user's text stays text."""

from collections.abc import Iterable
from typing import Any

from rodeprop._errors import InputError, require


def axes_for(ax: Any, *, polar: bool = False, height: float = 4.8) -> Any:
    """Return the given axes, or those of a new pyplot figure."""
    kind = require("matplotlib.axes", "plot").Axes
    if ax is None:
        figure = require("matplotlib.pyplot", "plot").figure(
            figsize=(6.4, height), layout="constrained"
        )
        return figure.add_subplot(polar=polar)
    if not isinstance(ax, kind):
        raise InputError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}")
    if polar and ax.name != "polar":
        raise InputError("this plot needs polar axes; make them with plt.subplot(polar=True)")
    return ax


def detached_axes(height: float = 4.8) -> Any:
    """Return axes on a figure that pyplot does not know, so that no window or notebook shows it."""
    figure = require("matplotlib.figure", "plot").Figure((6.4, height), layout="constrained")
    return figure.add_subplot()


def brief(name: object, longest: int = 44) -> str:
    """Return a name on one line that is short enough for a label; an index at its end stays."""
    line = "".join(mark if mark.isprintable() else " " for mark in str(name))
    end = longest // 3
    return line if len(line) <= longest else f"{line[: longest - 1 - end]}…{line[-end:]}"


def keep_as_text(texts: Iterable[Any]) -> None:
    """Keep Matplotlib from reading a pair of $ as mathematics, or handing a label to TeX."""
    for text in texts:
        text.set(parse_math=False, usetex=False)


def label(ax: Any, xlabel: str, ylabel: str, title: str) -> None:
    """Label the axes and the plot."""
    keep_as_text([ax.set_xlabel(xlabel), ax.set_ylabel(ylabel)])
    keep_as_text([ax.set_title(title, fontsize="medium")])


def add_legend(ax: Any, entries: list[tuple[Any, str]], **placement: Any) -> None:
    """Add a legend of (artist, text) pairs, and keep the entries of an earlier plot's."""
    earlier = ax.get_legend()
    if earlier:
        texts = [text.get_text() for text in earlier.get_texts()]
        kept = zip(earlier.legend_handles, texts, strict=True)
        entries = [entry for entry in kept if entry[1] not in {t for _, t in entries}] + entries
    legend = ax.legend(*zip(*entries, strict=True), fontsize="small", framealpha=0.9, **placement)
    keep_as_text(legend.get_texts())


def leave_room(ax: Any, top: float, rows: int) -> None:
    """Show from 0 to `top`, under a band that holds a legend of so many rows."""
    inches = ax.get_position().height * ax.figure.bbox.height / ax.figure.dpi
    band = min((0.2 * rows + 0.25) / inches, 0.5)
    ax.set_ylim(0, (top or 1) / (1 - band))

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import rodeprop as rp


@pytest.fixture
def ax():
    return Figure().add_subplot()


def points(drawn):
    return drawn[0].get_xydata()


def half_lengths(bars):
    return [np.ptp(ends, axis=0).max() / 2 if len(ends) else 0 for ends in bars.get_segments()]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_bars_are_true_deviations_times_k(ax):
    t = rp.normal([1, 2], [0.5, 0], name="t")
    assert rp.plot_errorbars(t**2, t, k=2, name="run 1", ax=ax) is ax
    (drawn,) = ax.containers
    assert_allclose(points(drawn), [[1, 1.25], [2, 4]])
    assert_allclose(list(map(half_lengths, drawn[2])), [[1, 0], [2 * np.sqrt(1.125), 0]])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("t", "t**2")
    assert legend(ax) == ["run 1, mean ± 2 standard uncertainties"]


def test_results_expressions_and_numbers_mix(ax):
    x = rp.normal(1, 0.1)
    rp.plot_errorbars([rp.propagate(x), 2 * x, 3, np.nan], ax=ax)
    rp.plot_errorbars(rp.propagate(x * [5, 6]), [10, 20], ylabel="U", ax=ax)
    rp.plot_errorbars([7, 8], ax=ax)
    first, second, exact = ax.containers
    assert_allclose(points(first), [[0, 1], [1, 2], [2, 3]])
    assert_allclose(half_lengths(second[2][0]), [0.5, 0.6])
    assert not exact.has_yerr
    assert ax.get_ylabel() == "U"


def test_an_approximate_point_looks_different(ax):
    with pytest.warns(rp.AccuracyWarning, match="no finite variance"):
        rp.plot_errorbars(1 / rp.normal([5, 0.2, 4], 0.1), ax=ax)
    sure, rough = ax.containers
    assert (list(points(sure)[:, 0]), list(points(rough)[:, 0])) == ([0, 2], [1])
    assert rough[0].get_markerfacecolor() == "white"
    assert rough[0].get_color() == sure[0].get_color()
    assert legend(ax)[1] == "approximate"


def test_names_stand_along_the_axis_as_text(ax):
    x = rp.normal(1, 0.1)
    rp.plot_errorbars({"PTB": x, r"$\frac{$": 2 * x}, ax=ax)
    rp.plot_errorbars([3 * x, 4 * x], ["NPL", "PTB"], name=r"_$\frac{$", ax=ax)
    assert [text.get_text() for text in ax.get_xticklabels()] == ["PTB", r"$\frac{$", "NPL"]
    assert_allclose(points(ax.containers[1]), [[2, 3], [0, 4]])
    ax.figure.savefig(io.BytesIO(), dpi=20)


def test_columns_pair_by_label(ax):
    y = rp.to_series(rp.normal([1, 2], 0.1), index=[10, 20]).rename("U")
    rp.plot_errorbars(y, ax=ax)
    rp.plot_errorbars(y, pd.Series([0.2, 0.1], [20, 10], name="I"), ax=ax)
    assert_allclose([points(drawn)[:, 0] for drawn in ax.containers], [[10, 20], [0.1, 0.2]])
    assert ax.get_ylabel() == "U"


def test_dates(ax):
    days = pd.to_datetime(["1970-01-03", "1970-01-11"])
    rp.plot_errorbars(rp.to_series(rp.normal([1, 2], 0.1), index=days), ax=ax)
    assert_allclose(points(ax.containers[0]), [[2, 1], [10, 2]])
    assert "1970-01-05" in [text.get_text() for text in ax.get_xticklabels()]


def test_no_formula_labels_an_axis_that_shows_another_too(ax):
    t = rp.normal([1, 2], 0.1, name="t")
    rp.plot_errorbars(2 * t, t, name="a", ax=ax)
    rp.plot_errorbars(3 * t, t, name="b", ax=ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("t", "")
    assert [text[0] for text in legend(ax)] == ["a", "b"]


@pytest.mark.parametrize(
    ("args", "options", "words"),
    [
        (([1, 2], [1, 2, 3]), {}, "x has 3 values and y has 2"),
        ((np.ones((2, 2)),), {}, "one row"),
        (([],), {}, "no points"),
        (([1, 2],), {"k": 0}, "positive"),
        ((rp.propagate(1j * rp.normal([1, 2], 1)),), {}, "z.real"),
        (([rp.propagate(rp.normal([1, 2], 1))],), {}, "must hold scalars"),
    ],
)
def test_bad_input(args, options, words, ax):
    with pytest.raises(rp.InputError, match=words):
        rp.plot_errorbars(*args, **options, ax=ax)

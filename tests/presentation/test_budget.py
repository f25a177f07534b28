import math

import numpy as np
import pytest

import rodeprop as rp


def test_the_end_gauge_of_gum_h1(end_gauge):
    report = rp.budget(end_gauge, 0.99)
    found = (report.value, report.std, report.dof, report.k, report.expanded)
    assert found == pytest.approx((50000838, 31.663879, 16.75186, 2.920782, 92.4833), rel=5e-7)
    contributions = {row.name: row.contribution for row in report.rows}
    expected = {"ls": 25, "d0": 5.8, "d1": 3.9, "d2": 6.7, "da": 2.88679, "dtheta": 16.59903}
    assert contributions == pytest.approx(
        {**expected, "alpha": 0, "theta": 0, "Delta": 0}, abs=1e-5
    )
    assert report.missed_share == pytest.approx(1 - (31.663879 / 33.80655) ** 2, abs=1e-5)
    assert report.correlation_share == 0


def test_correlated_readings_of_gum_h2(impedance):
    for y, std in zip(impedance, (0.0710714, 0.2955817, 0.2363361), strict=True):
        report = rp.budget(y)
        assert (report.std, report.dof, report.k) == pytest.approx((std, 4, 2.776445), rel=1e-6)
    voltage, current = report.rows
    assert voltage.sensitivity == pytest.approx(1 / 0.019661)
    assert current.sensitivity == pytest.approx(-4.999 / 0.019661**2)


def test_the_share_of_a_correlation_and_its_dof():
    a, b = rp.correlated([0, 0], [[1, -0.5], [-0.5, 4]], dof=5)
    report = rp.budget(a + b + rp.normal(0, 2, dof=10))
    assert [row.share for row in report.rows] == pytest.approx([1 / 8, 4 / 8, 4 / 8])
    assert report.correlation_share == pytest.approx(-1 / 8)
    assert report.dof == pytest.approx(8**2 / (4**2 / 5 + 4**2 / 10))
    assert "correlations" in str(report)


def test_an_input_used_twice_counts_once():
    x = rp.normal(5, 0.2, dof=6)
    for y in (x + x, 2 * x):
        report = rp.budget(y)
        assert (report.value, report.std, report.dof) == pytest.approx((10, 0.4, 6))
        assert report.k == pytest.approx(2.446912)


def test_what_first_order_misses(mass_calibration):
    missed = rp.budget(mass_calibration).missed_share
    assert missed == pytest.approx(1 - (0.0538516 / 0.0754797) ** 2, abs=1e-5)
    stationary = rp.budget(rp.normal(0, 3) ** 2)
    assert (stationary.std, stationary.missed_share, stationary.k) == pytest.approx(
        (0, 1, 1.959964)
    )
    assert "overstates" in str(rp.budget(rp.sin(rp.normal(0, 1))))
    with pytest.warns(rp.AccuracyWarning, match="no finite variance"):
        assert rp.budget(1 / rp.normal(1, 0.5)).missed_share is None


def test_exact_and_cancelled_inputs_keep_their_rows():
    x, g, gone = rp.normal(2, 0.1), rp.normal(9.81, 0), rp.normal(1, 1)
    assert [r.sensitivity for r in rp.budget(x * g + gone - gone).rows] == [9.81, 2, 0]
    report = rp.budget(x + rp.sqrt(rp.normal(0, 0)))
    assert [row.sensitivity for row in report.rows] == [1, None]
    assert "none" in str(report)
    assert rp.budget(3).expanded == 0


def test_a_declared_t_is_not_widened_twice():
    report = rp.budget(rp.student_t(0, 1, 10))
    assert (report.std, report.dof) == (pytest.approx(1.25**0.5), math.inf)


def test_a_long_budget_prints_its_largest_rows():
    report = rp.budget(rp.measured(0, np.arange(1, 101), name="x").sum())
    assert len(report.rows) == 100
    assert "x[99]" in str(report)
    assert "x[59]" not in str(report)
    assert "60 others" in str(report)


def test_every_format(end_gauge, pdflatex):
    report = rp.budget(end_gauge + rp.normal(0, 1, name=r"<b>\bad & $|"), name="%l")
    assert "| ls | 50000623.0 | 25 | normal | 18 | 1 | 25 |" in report.markdown()
    assert "<b>" not in report._repr_html_()
    assert "Overfull" not in pdflatex(report.latex())[0]
    assert report.latex(standalone=False).startswith(r"\begin{tabular}")


def test_bad_input():
    with pytest.raises(rp.InputError, match="pick an element"):
        rp.budget(rp.normal([1, 2], 1))
    with pytest.raises(rp.InputError, match="NaN"):
        rp.budget(rp.normal(math.nan, 1))
    with pytest.raises(rp.InputError, match="between 0 and 1"):
        rp.budget(rp.normal(1, 1), 95)
    with pytest.raises(rp.InputError, match="no value"):
        rp.budget(rp.symbol("x"))
    with pytest.raises(rp.DomainError, match="no derivative"):
        rp.budget(abs(rp.normal(0, 1)))


def test_a_right_variance_does_not_hide_a_wrong_mean():
    squares = (rp.measured([0] * 1000, 0.02) ** 2).sum()  # 0.4 ± 0.018, all missed by first order
    report = rp.budget(rp.measured(0, 1) + squares)
    assert "within 0.05 %, and its value is off by 0.4 deviations" in report.notes[0]
    assert not report.validated


def test_the_table_tells_of_a_distribution_that_was_cut():
    with pytest.warns(rp.AccuracyWarning):
        assert "31 %" in str(rp.budget(rp.sqrt(rp.measured(0.1, 0.2))))


def test_rounding_is_not_a_correlation():
    fit = rp.fit_line([0, 1, 2, 3, 4], [1.1, 2.9, 5.1, 6.9, 9.2])
    assert "correlations" not in str(rp.budget(fit.predict(2.5)))

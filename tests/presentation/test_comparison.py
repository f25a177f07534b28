import math

import numpy as np
import pytest

import rodeprop as rp

ANGLES = [70.5 + 0.08 * k for k in range(10)] + [70.5 - 0.08 * k for k in range(10)]


def test_every_method_on_the_cosine_of_a_square():
    report, true = rp.compare(rp.cos(rp.normal(0.7, 0.3) ** 2)), 0.29456850146538754
    assert {row.method: row.status for row in report} == {
        **dict.fromkeys(["auto", "exact"], "exact"),
        **dict.fromkeys(["integrate", "montecarlo"], "numerical"),
        **dict.fromkeys(["rules", "taylor", "taylor2"], "approximate"),
    }
    for row in report:
        assert abs(row.std - true) <= row.error + 1e-10
    assert report["rules"].std / true == pytest.approx(0.82, abs=0.005)
    assert report["taylor"].std == pytest.approx(math.sin(0.49) * 1.4 * 0.3)


def test_refusals_and_warnings_stand_beneath_the_table(pdflatex):
    report = rp.compare(rp.sqrt(rp.normal(0, 0.04, name="<i>&$_")), trials=10_000)
    assert (report["taylor"].status, report["taylor"].std) == ("refused", None)
    assert "no derivative" in report["taylor"].notes[0]
    assert "taylor, taylor2: sqrt(" in str(report)
    assert "50 %" in report.markdown()
    assert "<i>" not in report.html()
    assert "Overfull" not in pdflatex(report.latex())[0]


def test_rodes_check_on_his_angles():
    theta = rp.readings(ANGLES, of="reading", name="theta")
    for key in (theta, "theta"):
        report = rp.compare(rp.cos(rp.radians(theta)), readings={key: ANGLES}, trials=5000)
        assert report["readings"].mean == pytest.approx(0.33379759, abs=1e-8)
        assert report["readings"].std ** 2 == pytest.approx(4.93694e-5, abs=1e-10)
        assert report["rules"].std ** 2 == pytest.approx(4.93685e-5, abs=1e-10)


def test_means_of_readings_get_the_uncertainty_of_a_mean(impedance, impedance_readings):
    voltage, current, _ = map(np.array, impedance_readings.values())
    y = impedance[2] + rp.normal(0, 1, name="offset")
    row = rp.compare(y, readings=impedance_readings, trials=5000)["readings"]
    assert row.std == pytest.approx(np.std(voltage / current, ddof=1) / 5**0.5)
    assert "leaves out the uncertainty of offset" in row.notes[0]


def test_a_reading_outside_the_domain():
    values = [9, 10, -1, 11]
    report = rp.compare(rp.sqrt(rp.readings(values, name="x")), readings={"x": values}, trials=5000)
    assert "first at number 3" in report["readings"].notes[0]


def test_bad_input():
    x = rp.normal(1, 0.1, name="x")
    for options, words in (
        ({"readings": [1, 2]}, "mapping"),
        ({"readings": {"z": [1, 2]}}, "check the names"),
        ({"readings": {"x": [1, math.nan]}}, "none missing"),
        ({"trials": 0}, "whole number"),
    ):
        with pytest.raises(rp.InputError, match=words):
            rp.compare(x, **options)
    with pytest.raises(rp.InputError, match="no value"):
        rp.compare(rp.symbol("x"))

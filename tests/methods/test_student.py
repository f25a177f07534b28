"""Monte Carlo with `student=True` (JCGM 101, 6.4.9, and JCGM 102, 5.3.2)."""

import math

import numpy as np
import pytest
from scipy import stats

import rodeprop as rp

OPTIONS = {"method": "montecarlo", "student": True, "seed": 1, "trials": 200_000}
ROWS = np.random.default_rng(0).normal(size=(12, 3)) @ [[1, 0.5, 0], [0, 1, 0.3], [0, 0, 1]]
COLUMNS = dict(zip("abc", ROWS.T, strict=True))
# M/(n·(ν − 2)), with ν = n − N
COVARIANCE = np.cov(ROWS.T) * 11 / (12 * (12 - 3 - 2))


def assert_moments(y, mean, std):
    result = rp.propagate(y, **OPTIONS)
    assert result.error < 0.05 * std
    assert (result.mean, result.std) == pytest.approx((mean, std), abs=result.error)
    assert not any("ignore" in note for note in result.notes)


def test_five_readings():
    assert_moments(rp.readings([10.1, 10.3, 9.9, 10.2, 10.0]), 10.1, 0.1)


def test_ignored_dof_are_noted():
    x, flat = rp.measured(0, 1, dof=4, name="x"), rp.uniform(0, 1, dof=2, name="flat")
    first, second, _ = rp.propagate(x + flat, "montecarlo", trials=10_000).notes
    assert "degrees of freedom of x" in first
    assert "student=True" in first
    assert "degrees of freedom of flat" in second
    assert "curvilinear" in rp.propagate(flat, **OPTIONS).notes[0]
    assert len(rp.propagate(rp.student_t(0, 1, 9), "montecarlo", trials=10_000).notes) == 1


def test_joint_readings_lose_a_degree_for_each_column(tmp_path):
    a, b, c = rp.joint_readings(COLUMNS).values()
    np.testing.assert_allclose(rp.covariance([a, b, c], **OPTIONS), COVARIANCE, atol=0.002)
    rp.save(tmp_path / "c.json", {"c": c})
    assert_moments(rp.load(tmp_path / "c.json")["c"], ROWS[:, 2].mean(), COVARIANCE[2, 2] ** 0.5)


def test_a_group_shares_one_estimated_variance():
    x = rp.correlated([0, 0, 0], np.eye(3), dof=20)
    assert_moments(sum(each**2 for each in x) / 3, stats.f.mean(3, 20), stats.f.std(3, 20))
    # Uncorrelated members are not independent: their squares correlate by 1/(ν − 1).
    assert rp.correlation([x[0] ** 2, x[2] ** 2], **OPTIONS)[0, 1] == pytest.approx(
        1 / 19, abs=0.01
    )


def test_six_sets_of_readings_of_jcgm_102(impedance_readings):
    six = {name: [*values, np.mean(values)] for name, values in impedance_readings.items()}
    voltage, current, phi = rp.joint_readings(six).values()
    result = rp.propagate(voltage / current * rp.sin(phi), **OPTIONS | {"trials": 10**6})
    assert result.std == pytest.approx(0.536, rel=0.05)


def test_too_few_readings_have_no_variance(impedance_readings):
    voltage = rp.joint_readings(impedance_readings)["V"]
    for y, cause in [(voltage, "5 readings less 3 quantities"), (rp.readings([1, 2, 4]), "2 dof")]:
        with pytest.warns(rp.AccuracyWarning, match=f"no finite variance.*{cause}"):
            result = rp.propagate(y, **OPTIONS)
        assert (result.status, result.error) == ("approximate", math.inf)
    three = rp.joint_readings({name: values[:3] for name, values in impedance_readings.items()})
    with pytest.raises(rp.UndefinedMomentsError, match="3 readings less 3 quantities"):
        rp.propagate(three["V"], **OPTIONS)


def test_a_bounded_formula_has_a_variance_all_the_same():
    mean, square = math.exp(-1), (1 + math.exp(-2)) / 2  # from Cauchy's characteristic function
    assert_moments(rp.cos(rp.measured(0, 1, dof=1)), mean, (square - mean**2) ** 0.5)


def test_arrays_and_their_sums():
    x = rp.measured([1, 2], [1, 3], dof=10)
    np.testing.assert_allclose(rp.propagate(x, **OPTIONS).variance, [1.25, 11.25], rtol=0.02)
    total = rp.measured(np.zeros(400), 1, dof=6).sum()
    assert rp.propagate(total, **OPTIONS | {"trials": 5000}).variance == pytest.approx(600, rel=0.1)


def test_dask_arrays():
    da = pytest.importorskip("dask.array")
    a, b, _ = rp.joint_readings(COLUMNS).values()
    eager, lazy = (
        rp.measured(make([1.0, 2.0]), 0.3, dof=8) + a - b for make in (np.array, da.array)
    )
    expected = rp.propagate(eager, **OPTIONS).std
    np.testing.assert_array_equal(rp.propagate(lazy, **OPTIONS).std.compute(), expected)


def test_bad_options():
    x = rp.measured(0, 1, dof=4)
    for call in (rp.propagate, rp.covariance, rp.correlation):
        with pytest.raises(rp.InputError, match="option of the method 'montecarlo'"):
            call(x, student=True)
    with pytest.raises(rp.InputError, match="True or False"):
        rp.propagate(x, "montecarlo", student=4)

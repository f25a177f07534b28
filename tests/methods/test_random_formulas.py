"""Statuses and bounds hold on random formulas. `benchmarks.honesty` runs thousands more."""

import pytest

from tests.methods import judge, oracle, random_formulas

HARD = {
    "a peak on a curve far out": ("narrow", 4),
    "a peak that is 0 near the centre": ("narrow", 6),
    "a step far out": ("narrow", 17),
    "a peak past nine deviations": ("narrow", 31),
    "a kink that curves round the centre": ("radial", 12),
    "rounding that differs between rules": ("removable", 76),
    "an angle whose x is exactly 0": ("jump", 1037),
    "a bounded ratio at the origin": ("nested_ratio", 1089),
    "a domain in fifty slivers": ("bounded_tree", 1104),
}
QUICK = ["nested_ratio", "textbook_ratio", "removable", "straight_pole", "missed_pole", "growth"]


def assert_honest(family, seed, way):
    case = random_formulas.case(family, seed)
    assert judge.fault(judge.run(case, way, seed), oracle.truth(case), way) is None, case


@pytest.mark.parametrize("family", random_formulas.FAMILIES)
def test_each_family(family):
    assert_honest(family, 0, "scalar")


@pytest.mark.parametrize("way", ["scalar", "array", "montecarlo"])
@pytest.mark.parametrize("family", QUICK)
def test_ratios_poles_and_growth_in_each_way(family, way):
    for seed in range(1, 4):
        assert_honest(family, seed, way)


@pytest.mark.parametrize("name", HARD)
def test_what_is_easy_to_miss(name):
    assert_honest(*HARD[name], "scalar")


def test_a_kink_in_bounded_inputs_leaves_monte_carlo_a_bound():
    outcome = judge.run(random_formulas.case("rough_branches", 1104), "montecarlo", 1104)
    assert outcome.status == "numerical"
    assert 0 < outcome.error < 0.05 * outcome.std

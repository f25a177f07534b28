"""The oracle against closed forms and mpmath, and the judge against planted faults."""

import math
from dataclasses import replace

import mpmath
import numpy as np
import pytest

import rodeprop as rp
from tests.methods import judge, oracle, random_formulas
from tests.methods.judge import Outcome
from tests.methods.oracle.answer import Truth
from tests.methods.oracle.text import evaluate, names_in
from tests.methods.random_formulas.parts import Case
from tests.methods.reference import gap

STANDARD = ("normal", 0.0, 1.0)
PLANE = {"x": STANDARD, "y": STANDARD}
SPACE = {**PLANE, "z": STANDARD}
PI = math.pi


def holds(case, mean, std, target=1e-9):
    found = oracle.truth(case)
    assert gap(found, mean, std) <= found.doubt <= target * std
    return found


@pytest.mark.parametrize(
    ("case", "mean", "square", "outside"),
    [
        (Case("abs(x - y)", PLANE), 2 / PI**0.5, 2, 0),
        (Case("hypot(x, y)", PLANE), (PI / 2) ** 0.5, 2, 0),
        (Case("arctan2(y, x)", PLANE), 0, PI**2 / 3, 0),
        (Case("arctan(x/y)", PLANE), 0, PI**2 / 12, 0),
        (Case("sqrt(x**2 + y**2 - 1)", PLANE), (PI / 2) ** 0.5, 2, 1 - math.exp(-0.5)),
        (Case("exp(-(1e5*(x + y))**2)", PLANE), (1 + 4e10) ** -0.5, (1 + 8e10) ** -0.5, 0),
        (Case("exp(5*x)", {"x": STANDARD}, reach=30), math.exp(12.5), math.exp(50), 0),
        (Case("abs(x + y + 2*z)", SPACE), (12 / PI) ** 0.5, 6, 0),
        (Case("log(x)", {"x": ("uniform", 0, 1)}), -1, 2, 0.5),
        (Case("abs(x)", {"x": ("triangular", 0, 1)}), 1 / 3, 1 / 6, 0),
        (Case("arccos(x)", {"x": ("arcsine", 0, 1)}), PI / 2, PI**2 / 3, 0),
        (Case("1/x", {"x": ("lognormal", 1, 1)}), 2, 8, 0),
        (Case("abs(x)", {"x": ("student_t", 0, 1, 4)}), 1, 2, 0),
        (Case("x**2", {"x": ("chi", 0, 1, 19)}), 19, 19 * 21, 0),
    ],
    ids=lambda value: getattr(value, "text", ""),
)
def test_closed_forms(case, mean, square, outside):
    found = holds(case, mean, (square - mean**2) ** 0.5, target=1e-7)
    assert found.outside == pytest.approx(outside, abs=1e-8)


def test_a_far_pole_is_cut_half_a_deviation_short():
    mass, first, second = (
        mpmath.quad(lambda x, n=n: mpmath.npdf(x, 5, 1) / x**n, [0.5, 2, 5, 9, 20])
        for n in range(3)
    )
    case = Case("1/(x + y)", {"x": ("normal", 2, 0.6), "y": ("normal", 3, 0.8)}, pole="x + y")
    holds(case, first / mass, mpmath.sqrt(second / mass - (first / mass) ** 2))
    assert oracle.truth(replace(case, curved=True)).doubt > 1e-5


def test_a_narrow_peak_is_found():
    case = Case("1/cosh(1e9*(x - 1.000244140625))", {"x": ("normal", 1.0, 2.0**-12)})
    z = mpmath.mpf(1e9) / 2**12  # The peak is one deviation out, and 1/z of a deviation wide.
    first, second = (
        mpmath.quad(lambda u, n=n: mpmath.npdf(1 + u / z) / z * mpmath.sech(u) ** n, [-50, 0, 50])
        for n in (1, 2)
    )
    holds(case, first, mpmath.sqrt(second - first**2), target=1e-7)


def test_a_formula_that_has_hardly_ever_a_value_has_no_truth():
    assert oracle.truth(Case("sqrt(x - 6)", {**SPACE, "w": STANDARD})) is None


def test_a_near_pole_leaves_no_variance():
    assert oracle.truth(Case("1/x", {"x": ("normal", 4, 1)}, pole="x")).std == math.inf


def test_structure_and_sampling_agree_with_closed_forms():
    terms = ("abs(x - y)", "abs(y - z)")  # The differences have a correlation of -1/2.
    covariance = 4 / PI * (0.75**0.5 + PI / 12 - 1)
    moments = 4 / PI**0.5, (2 * (2 - 4 / PI) + 2 * covariance) ** 0.5
    holds(Case(" + ".join(terms), SPACE, terms=terms), *moments)
    holds(Case(" + ".join(terms), {**SPACE, "w": STANDARD}), *moments, target=1e-2)
    ring = ("x*y", "y*z", "z*x")
    holds(Case("*".join(ring), SPACE, ring=ring), 1, 26**0.5)


def test_a_power_of_a_sum_agrees_with_quadrature():
    case = Case("(exp(x/3) + 1 + y**2/9)**-0.5", PLANE)
    holds(replace(case, power=(("exp(x/3)", "1 + y**2/9"), 0.5)), *oracle.truth(case)[:2])


@pytest.mark.parametrize("family", random_formulas.FAMILIES)
def test_cases_are_repeatable_and_parse(family):
    for seed in range(3):
        case = random_formulas.case(family, seed)
        assert case == random_formulas.case(family, seed)
        rp.parse(case.text)
        assert names_in(case.text) == set(case.inputs)


@pytest.mark.parametrize("family", ["nested_ratio", "textbook_ratio", "removable", "three_way"])
def test_the_well_behaved_form_equals_the_text(family):
    for seed in range(60):
        case = random_formulas.case(family, seed)
        point = {
            n: np.longdouble(mean + 0.37 * width) for n, (_, mean, width) in case.inputs.items()
        }
        point.setdefault("y", sum(value for name, value in point.items() if name[0] == "y"))
        text, form = (evaluate(f, point) for f in (case.text, case.form or case.text))
        assert form == pytest.approx(text, rel=1e-8, nan_ok=True)


@pytest.mark.parametrize(
    ("family", "seed"), [("jump", 0), ("edge", 0), ("curved_pole", 0), ("kink", 67), ("narrow", 2)]
)
def test_the_order_of_integration_matters_less_than_the_doubt(family, seed):
    case = random_formulas.case(family, seed)
    variables = dict(reversed((case.variables or case.inputs).items()))
    swapped = replace(case, variables=variables, reach=1.1 * case.reach)
    first, second = oracle.truth(case), oracle.truth(swapped)
    assert gap(first, second.mean, second.std) <= first.doubt + second.doubt <= 1e-6 * first.std


@pytest.mark.parametrize(
    "family", ["smooth_sum", "ring_product", "power_of_sum", "radial", "long_combination"]
)
def test_the_hints_describe_the_text(family):
    case = random_formulas.case(family, 1)
    hinted, sampled = oracle.truth(case), oracle.truth(Case(case.text, case.inputs))
    assert gap(hinted, sampled.mean, sampled.std) <= sampled.doubt + hinted.doubt


@pytest.mark.parametrize("way", ["scalar", "array", "montecarlo"])
def test_a_planted_wrong_answer_is_caught(way):
    case = Case("tanh(x)*y", {"x": ("normal", 0.5, 0.2), "y": ("uniform", 2.0, 0.3)})
    outcome, truth = judge.run(case, way), oracle.truth(case)
    assert judge.fault(outcome, truth, way) is None
    for field in ("mean", "std"):
        wrong = outcome._replace(**{field: getattr(truth, field) + 1.1 * outcome.error + 1e-10})
        assert judge.fault(wrong, truth, way).startswith("false bound")


@pytest.mark.parametrize(
    ("outcome", "truth", "fault"),
    [
        (Outcome("exact", 1, 1 + 1e-10, 0), Truth(1, 1, 1e-12), "false status"),
        (Outcome("numerical", 1, 1, 1e-3), Truth(math.nan, math.inf, 0), "false status"),
        (Outcome("numerical", 1, math.nan, 1e-3), Truth(1, 1, 0), "false bound"),
        (Outcome("numerical", 1, 1, 1e-3), Truth(1, 1, 0, outside=1e-4), "no warning"),
        (Outcome("approximate", 1, 1, math.inf), None, "no warning"),
        (Outcome("DomainError", raised=rp.DomainError("x")), Truth(1, 1, 0), "unexpected"),
        (Outcome("IndexError", raised=IndexError()), None, "unexpected"),
    ],
)
def test_other_broken_promises_are_caught(outcome, truth, fault):
    assert judge.fault(outcome, truth).startswith(fault)

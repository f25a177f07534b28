"""`verify` proves what is right, refutes what is wrong, and admits what it cannot decide."""

import math
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import pytest
import sympy

import rodeprop as rp
from rodeprop._functions.registry import RECORDS
from rodeprop._rules import slopes
from rodeprop._rules.registry import JOINT, UNLISTED
from rodeprop._symbolic.algebra.deadline import within
from rodeprop._symbolic.algebra.identities import equal

RULES = dict(rp.rules())
FORWARD = [name for name, rule in RULES.items() if not rule.inverse_of]
INVERSE = [name for name, rule in RULES.items() if rule.inverse_of]


def outcomes(rule, **options):
    return {check.name: check.outcome for check in rp.verify(rule, **options)}


def planted(name, change):
    """A rule whose moments are `change(m, E, D, mean, variance)`, and which prints them so."""
    rule = RULES[name]
    return replace(
        rule, moments=lambda m, E, D: change(m, E, D, *rule.moments(m, E, D)), printed=None
    )


@pytest.mark.parametrize("name", [*(x.rule.name for x in RECORDS.values() if x.rule), *JOINT])
def test_every_rule_is_proved(name):
    report = rp.verify(name)
    assert [(check.name, check.kind, check.outcome) for check in report] == [
        ("Gaussian integral", "symbolic proof", "proved"),
        ("Taylor expansion", "symbolic proof", "proved"),
        ("Printed form", "symbolic proof", "proved"),
        ("Limit", "symbolic proof", "proved"),
        ("Numbers", "numerical test", "passed"),
    ]
    assert report.passed
    assert report.proved


def test_the_report_gives_the_first_term_in_which_an_inverse_rule_differs():
    detail = rp.verify("sqrt").checks[1].detail
    assert "D^2 in the variance: 1/(32*E**3), against a Gaussian's 7/(32*E**3)" in detail


PLANTS = {
    "sign": lambda m, E, D, mean, variance: (-mean, variance),
    "factor": lambda m, E, D, mean, variance: (mean, 1.001 * variance),
    "third order": lambda m, E, D, mean, variance: (mean, variance + D**3 / 1000),
}


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize("name", RULES)
def test_a_planted_fault_fails_both_the_proof_and_the_numbers(name, plant):
    found = outcomes(planted(name, PLANTS[plant]))
    assert found["Gaussian integral"] == found["Numbers"] == "failed"
    if name in FORWARD or plant != "third order":
        assert found["Taylor expansion"] == "failed"


@pytest.mark.parametrize("name", [name for name in INVERSE if name != "log"])
def test_a_wrong_branch_fails_though_the_forward_rule_undoes_it(name):
    other = (lambda m, x: m.pi - x) if name == "arcsin" else (lambda m, x: -x)
    found = outcomes(planted(name, lambda m, E, D, mean, variance: (other(m, mean), variance)))
    assert found["Gaussian integral"] == found["Limit"] == found["Numbers"] == "failed"


def test_the_wrong_sign_before_the_root_in_arccos_fails():
    def moments(m, E, D):
        f = E**2 - m.sqrt((1 - E**2) ** 2 - 2 * D)
        return m.arccos(E / m.sqrt(f)), -m.log(f)

    assert not rp.verify(replace(RULES["arccos"], moments=moments, printed=None))


def test_a_branch_that_is_declared_too_wide_fails():
    assert outcomes(replace(RULES["arccos"], branch=(0, 2 * math.pi)))["Numbers"] == "failed"


@pytest.mark.parametrize(
    ("domain", "words"),
    [(lambda m, E, D: (E >= 0,), "takes in"), (lambda m, E, D: (E > 1, D < E**2), "leaves out")],
)
def test_a_wrong_domain_fails(domain, words):
    assert words in rp.verify(replace(RULES["sqrt"], domain=domain)).checks[-1].detail


def test_the_misprint_in_equation_27_fails_as_a_printed_form():
    def printed(m, E, D):
        f = E**2 + m.sqrt((1 - E) ** 2 - 2 * D)
        return m.arccos(E / m.sqrt(f)), -m.log(f)

    found = outcomes(replace(RULES["arccos"], printed=printed))
    assert [name for name in found if found[name] == "failed"] == ["Printed form"]


def test_a_fault_too_small_for_the_numbers_is_still_not_proved():
    tiny = planted("square", lambda m, E, D, mean, var: (mean, var + D**9 / 10**200))
    report = rp.verify(tiny)
    assert report.checks[0].outcome == "unproved"
    assert not report.proved
    assert "not proved" in str(report)


def hyperbolic(name, sign):
    return rp.Rule(
        name=f"my_{name}",
        function=lambda m, x: getattr(m, name)(x),
        moments=lambda m, E, D: (
            m.exp(0.5 * D) * getattr(m, name)(E),
            m.expm1(D) * (m.exp(D) * m.cosh(2 * E) + sign) / 2,
        ),
    )


def of_exp2(m, E, D):
    q = D * m.log(2) ** 2
    return 2**E * m.exp(q / 2), 4**E * m.exp(q) * m.expm1(q)


def of_log2(m, E, D):
    q = m.log1p(D / E**2)
    return (m.log(E) - q / 2) / m.log(2), q / m.log(2) ** 2


def of_arsinh(m, E, D):
    w = m.sqrt((1 + E**2) ** 2 + 2 * D) - E**2
    s = E / m.sqrt(w)
    return m.log(s + m.sqrt(s * s + 1)), m.log(w)


def of_bell(m, E, D, sign=-1):
    """The moments of exp(∓x²)."""
    mean, square = (
        m.exp(s * E**2 / (1 - 2 * s * D)) / m.sqrt(1 - 2 * s * D) for s in (sign, 2 * sign)
    )
    return mean, square - mean**2


SINH = hyperbolic("sinh", 1)
EXP2 = rp.Rule(name="exp2", function=lambda m, x: 2**x, moments=of_exp2)
USERS = [
    rp.Rule(
        name="cube",
        function=lambda m, x: x**3,
        moments=lambda m, E, D: (E**3 + 3 * E * D, 9 * E**4 * D + 36 * E**2 * D**2 + 15 * D**3),
    ),
    SINH,
    hyperbolic("cosh", -1),
    EXP2,
    rp.Rule(name="bell", function=lambda m, x: m.exp(-(x**2)), moments=of_bell),
    rp.Rule(
        name="log2",
        function=lambda m, x: m.log(x) / m.log(2),
        moments=of_log2,
        domain=lambda m, E, D: (E > 0,),
        inverse_of=EXP2,
    ),
    rp.Rule(
        name="arsinh",
        function=lambda m, x: m.log(x + m.sqrt(x * x + 1)),
        moments=of_arsinh,
        inverse_of=SINH,
    ),
]


@pytest.mark.parametrize("rule", USERS, ids=lambda rule: rule.name)
def test_a_users_rule_is_proved_and_typeset_like_ours(rule, pdflatex):
    assert list(outcomes(rule).values()) == ["proved", "proved", "skipped", "proved", "passed"]
    derivation = rp.derive(rule)
    assert derivation.status == ("inverse" if rule.inverse_of else "exact")
    assert "Overfull" not in pdflatex(derivation.latex())[0]


def test_a_rule_whose_integral_can_diverge_needs_a_domain():
    rule = rp.Rule(
        name="steep", function=lambda m, x: m.exp(x**2), moments=partial(of_bell, sign=1)
    )
    assert "declare domain=" in rp.verify(rule, time_limit=0.1).checks[-1].detail
    assert rp.verify(replace(rule, domain=lambda m, E, D: (4 * D < 1,)), time_limit=0.1).passed


@pytest.mark.parametrize("name", INVERSE)
def test_an_inverse_rule_without_its_domain_fails(name):
    assert "declare domain=" in rp.verify(replace(RULES[name], domain=None)).checks[-1].detail


@pytest.mark.parametrize(
    "rule",
    [
        planted("square", lambda m, E, D, mean, var: (mean + m.abs(E - 100) + E - 100, var)),
        planted("square", lambda m, E, D, mean, var: (mean, var + m.abs(D - 2) + D - 2)),
        replace(RULES["sqrt"], branch=(-0.001, math.inf)),
    ],
)
def test_a_fault_far_out_or_at_an_edge_fails(rule):
    assert outcomes(rule)["Gaussian integral"] == "failed"


def test_a_right_rule_does_not_fail_far_out():
    assert rp.verify(replace(RULES["square"], domain=lambda m, E, D: (E > 100,))).proved
    one = planted("square", lambda m, E, D, a, b: (a * (m.cosh(E) ** 2 - m.sinh(E) ** 2), b))
    assert outcomes(one)["Gaussian integral"] == "proved"


def test_an_integral_that_sympy_cannot_do_is_given_up_and_not_proved():
    first_order = rp.Rule(
        name="squash",
        function=lambda m, x: m.tanh(x),
        moments=lambda m, E, D: (m.tanh(E), D / m.cosh(E) ** 4),
    )
    found = outcomes(first_order, time_limit=0.3)
    assert found["Gaussian integral"] == "unproved"
    assert found["Numbers"] == "failed"


def test_a_rule_that_bypasses_the_namespace_is_told_so():
    rule = replace(RULES["exp"], name="e", function=lambda m, x: math.exp(x))
    report = rp.verify(rule)
    assert not report.passed
    assert "functions of m" in report.checks[0].detail


def test_by_default_every_rule_is_checked(monkeypatch):
    wrong = replace(planted("square", PLANTS["factor"]), name="mine")
    monkeypatch.setattr("rodeprop._symbolic.verification.REGISTRY", {"mine": wrong})
    monkeypatch.setattr("rodeprop._symbolic.verification.UNLISTED", {"sign": UNLISTED["sign"]})
    monkeypatch.setattr("rodeprop._symbolic.verification.JOINT", {"minimum": JOINT["minimum"]})
    report = rp.verify()
    assert {check.rule for check in report} == {"mine", "sign", "minimum", "dorozhovets"}
    assert not report
    assert str(report).splitlines()[-1].startswith("FAILED: 3 failed")


def test_the_report_keeps_text_as_text_in_html():
    def broken(m, x):
        raise ValueError("<script>")

    html = rp.verify(replace(RULES["square"], function=broken))._repr_html_()
    assert "&lt;script&gt;" in html
    assert "<script>" not in html


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"rule": "cso"}, "no rule named"),
        ({"rule": 3}, "takes a Rule"),
        ({"time_limit": 0}, "time"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(rp.InputError, match=words):
        rp.verify(**arguments)


def test_a_function_stands_for_its_rule():
    assert {check.rule for check in rp.verify(rp.square)} == {"square"}
    assert str(rp.derive(rp.square).mean) == "D_x + E_x**2"


def test_dorozhovets_slope_is_proved():
    assert list(outcomes("dorozhovets").values()) == ["proved"] * (1 + len(slopes.SPECIAL_SLOPES))


def test_a_wrong_equation_13_fails(monkeypatch):
    right = slopes.dorozhovets
    monkeypatch.setattr(slopes, "dorozhovets", lambda *args: right(*args) * 1001 / 1000)
    assert set(outcomes("dorozhovets").values()) == {"failed"}


@pytest.mark.parametrize("name", slopes.SPECIAL_SLOPES)
def test_a_special_slope_that_is_wrong_for_falling_lines_fails(name, monkeypatch):
    right = slopes.SPECIAL_SLOPES[name]
    monkeypatch.setitem(slopes.SPECIAL_SLOPES, name, lambda *args: abs(right(*args)))
    assert outcomes("dorozhovets")[f"{name.capitalize()} case"] == "failed"


x = sympy.Symbol("x", real=True)


@pytest.mark.parametrize(
    ("left", "right", "true_on", "false_on"),
    [
        (sympy.sqrt(1 - sympy.cos(x) ** 2), sympy.sin(x), (0, sympy.pi), (0, 4)),
        (sympy.acos(sympy.cos(x)), x, (0, sympy.pi), (-1, 1)),
        (sympy.atan2(sympy.sin(x), sympy.cos(x)), x, (-3, 3), (0, 4)),
        (sympy.sqrt((1 - x**2) ** 2), 1 - x**2, (-1, 1), (0, 2)),
    ],
)
def test_an_identity_is_proved_only_where_it_holds(left, right, true_on, false_on):
    assert equal(left, right, {x: sympy.Interval.open(*true_on)})
    assert not equal(left, right, {x: sympy.Interval.open(*false_on)})


def test_the_time_limit_stops_a_job_in_any_thread_and_leaves_nothing_behind():
    def endless():
        while True:
            pass

    seen = []

    def work():
        with pytest.raises(TimeoutError):
            within(0.05, endless)
        seen.append(within(5, lambda: sum(range(10**6))))

    thread = threading.Thread(target=work)
    thread.start()
    thread.join()
    assert seen == [499999500000]


@pytest.mark.skipif(not hasattr(time, "pthread_getcpuclockid"), reason="needs a thread's clock")
def test_the_time_limit_leaves_out_what_other_threads_do():
    def work():
        while time.thread_time() < 0.4:
            pass

    def wait_for_another():
        other = threading.Thread(target=work)
        other.start()
        other.join()
        return "finished"

    assert within(0.1, wait_for_another) == "finished"


def test_jobs_on_several_threads_take_turns():
    running = []

    def job():
        running.append(None)
        time.sleep(0.01)
        together = len(running)
        running.pop()
        return together

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(within, [5] * 8, [job] * 8)) == {1}


def test_the_time_limit_works_under_a_debugger_or_profiler():
    script = """
import sys
from rodeprop._symbolic.algebra.deadline import within

def endless():
    while True:
        pass

sys.setprofile(lambda *_: None)
print(within(5, lambda: 1))
try:
    within(0.05, endless)
except TimeoutError:
    print(within(5, lambda: 2))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert done.stdout.split() == [b"1", b"2"]

import pytest

import rodeprop as rp
from rodeprop._expression.notation import read_asymmetric, read_measurement


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *[(text, (7.5, 0.2)) for text in ("7.5±0.2", "7.5+-0.2", "7,5+/-0,2", "7.5(2)", "7,5(2)")],
        (" 7.5\N{NO-BREAK SPACE}± .2 ", (7.5, 0.2)),
        ("−7.5 ± 0.2", (-7.5, 0.2)),
        ("-40±5%", (-40, 2)),
        ("48.6(13)", (48.6, 1.3)),
        ("48.6(1.3)", (48.6, 1.3)),
        ("1234(56)", (1234, 56)),
        ("1.200(5)e3", (1200, 5)),
        ("(1.2±0.1)e-3", (1.2e-3, 1e-4)),
        ("(1.2 ± 0.1)×10⁻³", (1.2e-3, 1e-4)),
        ("1.2e-3+-1E−4", (1.2e-3, 1e-4)),
        ("6.674 30(15) x 10^-11", (6.6743e-11, 1.5e-15)),
        ("1,250±0,003", (1.25, 0.003)),
        ("0,250±3", (0.25, 3)),
        ("1,2500±3", (1.25, 3)),
        ("3", (3, 0)),
        *[(f"7.5±0.6{k}", (7.5, 0.2)) for k in (" k=3", ", k = 3", " (k=3)", "; k=3,0")],
        ("(1.2±0.2)e-3 k=2", (1.2e-3, 1e-4)),
        ("80±5% k=2", (80, 2)),
        ("7.5(4) k=2", (7.5, 0.2)),
    ],
)
def test_spellings(text, expected):
    assert read_measurement(text) == expected


@pytest.mark.parametrize("text", ["1,250±3", "1,250", "12,500±1,200", "1,250(3)", "1,250±0.5"])
def test_a_comma_that_may_mark_thousands_is_refused(text):
    with pytest.raises(rp.InputError, match=r"comma .* is ambiguous"):
        rp.measured(text)


def test_a_known_decimal_comma_is_not_ambiguous():
    assert read_measurement("1,250±3", decimal_comma=True) == (1.25, 3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1±-0.1", "negative"),
        ("1±inf", "finite"),
        ("nan±1", "finite"),
        ("1±1e999", "range of floats"),
        ("1±1e-999", "range of floats"),
        ("1e999999±1e999999%", "range of floats"),
        ("1" * 2000, "limit"),
        *[(text, "must be positive, and follow") for text in ("1±1 k=0", "1±1 k=-2", "1 k=2")],
        ("1±1 k=1,960", "ambiguous"),
        ("5.0+0.3-0.1", r"use rp.asymmetric\(5, 0.3, 0.1\)"),
        ("1,250+3-1", "ambiguous"),
        *[(text, "cannot read") for text in ("", "7.5±", "±1", "1,250.5±3", "1 250±3", "7.5±.2 V")],
        *[(text, "cannot read") for text in ("1±2±3", "7.5(2", "1_0±1", "٣±1", "7.5-0.2")],
    ],
)
def test_bad_values_are_refused(text, cause):
    with pytest.raises(rp.RodepropError, match=cause):
        read_measurement(text)


@pytest.mark.parametrize(
    "text",
    [
        *("5.0+0.3-0.1", "5.0-0.1+0.3", "5,0 +0,3 −0,1", "5 +.3/-.1"),
        *("5e+0+3e-1-1e-1", "0.5e1-1e-1+0.03e+1", "(50+3-1)e-1", "(500 -10 +30)×10⁻²"),
    ],
)
def test_two_deviations(text):
    assert read_asymmetric(text) == (5, 0.3, 0.1)


@pytest.mark.parametrize(
    "text", ["5+-0.3", "5+3e-1", "5e+3-1", "-5-1", "5+1+2", "5+1-2-3", "5+1+-2"]
)
def test_what_only_looks_like_two_deviations(text):
    assert read_asymmetric(text) is None

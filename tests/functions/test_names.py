"""A new function takes no name away from a user, and loads no library before it is needed."""

import subprocess
import sys

import pytest

import rodeprop as rp


@pytest.mark.parametrize("name", ["gamma", "sign", "j0"])
def test_a_functions_name_may_be_an_inputs(name):
    inputs = {name: rp.normal(3, 0.1)}
    assert rp.propagate(rp.parse(f"2*{name} + 1", inputs)).mean == 7
    both = rp.propagate(rp.parse(f"{name}({name})*{name}", inputs))
    assert both.nominal == pytest.approx({"gamma": 2, "sign": 1, "j0": -0.260051955}[name] * 3)
    assert str(rp.parse(f"2*{name}")) == f"2*{name}"


@pytest.mark.parametrize("name", ["exp2", "log2", "erf", "log1p"])
def test_a_users_rule_wins_in_formula_text(name):
    def value():
        return rp.propagate(rp.parse(f"{name}(x)", {"x": rp.normal(2, 0.1)})).nominal

    built_in = getattr(rp, name)(2.0)
    rp.register(
        rp.Rule(name=name, function=lambda m, x: 7 * x, moments=lambda m, E, D: (7 * E, 49 * D))
    )
    try:
        assert value() == 14
        assert rp.propagate(getattr(rp, name)(rp.normal(2, 0.1))).nominal == pytest.approx(built_in)
    finally:
        rp.unregister(name)
    assert value() == pytest.approx(built_in)


def test_no_library_is_loaded_to_write_a_formula():
    script = (
        "import sys, rodeprop as rp\n"
        "rp.parse('erf(x) + gamma(x) + j0(x) + ellipk(x)')\n"
        "print(sorted({'scipy', 'mpmath', 'sympy'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "[]\n", done.stderr

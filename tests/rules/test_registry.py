import pickle

import pytest

import rodeprop as rp
from rodeprop._rules.registry import BUILT_IN, UNLISTED


@pytest.fixture
def cube():
    yield rp.register(
        rp.Rule(
            name="cube",
            function=lambda m, x: x**3,
            moments=lambda m, E, D: (E**3 + 3 * E * D, 9 * E**4 * D + 36 * E**2 * D**2 + 15 * D**3),
        )
    )
    rp.unregister("cube")


@pytest.mark.parametrize("method", ["rules", "auto", "exact", "integrate"])
def test_a_declared_rule_works_with_each_method(cube, method):
    x = rp.normal(0, 1)
    result = rp.propagate(cube(x) + x, method)  # E[x⁶] + 2·E[x⁴] + E[x²] = 15 + 6 + 1
    assert (result.mean, result.variance) == pytest.approx((0, 22), abs=1e-9)


def test_a_result_says_that_it_rests_on_a_declared_rule(cube):
    assert "rp.verify" in rp.propagate(cube(rp.normal(2, 1)), "rules").notes[0]


def test_a_registered_rule_is_pickled_by_name(cube):
    y = cube(rp.normal(2, 1))
    assert pickle.loads(pickle.dumps(y)) == y
    assert cube(2.0) == 8


@pytest.mark.parametrize("rule", [*BUILT_IN.values(), *UNLISTED.values()], ids=repr)
def test_a_built_in_rule_is_itself_after_pickling(rule):
    assert pickle.loads(pickle.dumps(rule)) is rule


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda: rp.register(rp.Rule(name="cos", function=max, moments=max)), "built-in"),
        (lambda: rp.unregister("cos"), "built-in"),
        (lambda: rp.unregister("nothing"), "no rule named"),
        (lambda: rp.Rule(name="a b", function=max, moments=max), "name"),
        (lambda: rp.Rule(name="a", function=max, moments=3), "moments"),
        (lambda: rp.Rule(name="a", function=max, moments=max, inverse_of="cos"), "forward rule"),
    ],
)
def test_bad_declarations(action, cause):
    with pytest.raises(rp.InputError, match=cause):
        action()

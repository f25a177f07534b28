import copy
import hashlib
import json
import operator
import os
import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rodeprop as rp
from rodeprop._expression.functions import FUNCTIONS
from rodeprop._functions.registry import PUBLIC
from tests.each_record import point_of

VERSION_1 = Path(__file__).parent / "saved" / "version1.json"
VERSION_2 = VERSION_1.with_name("version2.json")


def cube_rule(name="cube"):
    return rp.Rule(
        name=name,
        function=lambda m, x: x**3,
        moments=lambda m, E, D: (E**3 + 3 * E * D, 9 * E**4 * D + 36 * E**2 * D**2 + 15 * D**3),
    )


@pytest.fixture
def cube():
    yield rp.register(cube_rule())
    rp.unregister("cube")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.json"


def moments(expr):
    result = rp.propagate(expr, method="rules")
    return result.mean, result.variance


def write_sealed(path, document):
    """Write a document with the checksum that docs/format.md defines."""
    content = {key: value for key, value in document.items() if key != "checksum"}
    digest = hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode())
    path.write_text(json.dumps({**content, "checksum": f"sha256:{digest.hexdigest()}"}))


def test_a_version_1_file_loads_for_ever(cube):
    """Never write this file again: it stands for those that users hold."""
    loaded = rp.load(VERSION_1)
    expected = {
        "chain": (0.3, 0.0025),
        "difference": (1, 0.04 + 0.09 - 2 * 0.03),
        "average": (3, 0.25**2),
        "scaled": ([2, np.nan, 12], [0.09, np.nan, 1.44]),
        "stacked": ([1, 2, 0.3], [0.04, 0.09, 0.0025]),
        "mixed": (15, 3 + 6 + 2 + 1 + 2),
        "cubed": (14, 303),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(moments(loaded[name]), values, rtol=1e-12)
    assert (loaded["x"].name, loaded["x"].dof) == ("x", 6)
    assert str(loaded["symbolic"]) == (
        "-abs(tan(s))**pi/hypot(arctan(s), log10(s)) + arctan2(sinh(s), cosh(s))"
        "*tanh(radians(degrees(s))) - sqrt(exp(log(sin(arcsin(s**2)))))"
    )


def random_expression(rng):
    array = rp.measured([[0.4, 0.5, 0.6], [0.3, np.nan, 0.7]], 0.001, name="v")
    makers = [rp.measured, rp.normal, rp.lognormal, rp.uniform, rp.triangular, rp.arcsine]
    pool = [rng.choice(makers)(rng.uniform(0.2, 0.8), 0.001, dof=rng.choice([3, np.inf]))]
    pool += [*rp.correlated([0.3, 0.6], [[1e-6, 5e-7], [5e-7, 2e-6]]), rp.student_t(0.5, 0.001, 30)]
    pool += [rp.joint_readings({"a": [0.5, 0.501, 0.503], "b": [0.4, 0.402, 0.401]})["b"]]
    pool += [rng.choice([array, array[0], array[1, 2], np.nanmean(array), array.mean(1)[0]])]
    pool[-1] = rng.choice([pool[-1], np.stack([pool[-1], pool[-1] / 2])])
    for _ in range(rng.randint(1, 6)):
        name = rng.choice(list(FUNCTIONS))
        arguments = rng.choices(pool[:6], k=len(PUBLIC[name].arguments))
        value = FUNCTIONS[name](*(x + 1 if point_of(name)[0] > 1 else x for x in arguments))
        join = rng.choice([operator.add, operator.sub, operator.mul, operator.truediv])
        pool.append(join(rng.choice([pool[-1], -pool[-1], rng.random(), 2 ** pool[0]]), value))
    return pool[-1]


@pytest.mark.parametrize("seed", range(60))
def test_any_expression_comes_back_as_itself(path, seed):
    expr = random_expression(random.Random(seed))
    rp.save(path, {"y": expr})
    loaded = rp.load(path)["y"]
    assert loaded == expr
    assert repr(loaded) == repr(expr)
    np.testing.assert_array_equal(moments(loaded), expected := moments(expr))
    np.testing.assert_array_equal(moments(loaded - expr), np.where(np.isnan(expected), np.nan, 0))


def test_values_from_two_files_stay_correlated_in_another_process(tmp_path):
    a, b = rp.correlated([1, 2], [[0.04, 0.03], [0.03, 0.09]])
    rp.save(tmp_path / "a.json", {"a": a})
    rp.save(tmp_path / "b.json", {"b": b})
    script = (
        "import rodeprop as rp\n"
        "print(rp.propagate(rp.load('b.json')['b'] - rp.load('a.json')['a']).variance)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)
    assert float(printed) == pytest.approx(0.07)


def test_deep_and_shared_graphs_stay_linear(path):
    y = rp.measured(1, 0.1)
    for _ in range(3000):
        y = (y + y) / 2
    rp.save(path, {"y": y})
    assert rp.load(path)["y"] == y
    assert path.stat().st_size < 500_000


def test_odd_but_valid_contents(path):
    x = rp.measured(1, 0.1, name='"\n\\ кут \ud800')
    rp.save(path, {"x": x})
    exprs = {"": x - rp.load(path)["x"], "empty": rp.measured([], []), "nan": x * np.nan, "two": 2}
    rp.save(path, exprs)
    loaded = rp.load(path)
    assert [repr(loaded[name]) for name in ("", "empty", "nan")] == [
        repr(exprs[name]) for name in ("", "empty", "nan")
    ]
    assert moments(loaded["two"]) == (2, 0)
    rp.save(path, {})
    assert rp.load(path) == {}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_layout_and_encoding_are_free(path, cube, encoding):
    text = json.dumps(json.loads(VERSION_1.read_text()), indent=4, sort_keys=True)
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert rp.load(path)["chain"] == rp.load(VERSION_1)["chain"]


def test_an_unknown_rule_is_named():
    with pytest.raises(rp.InputError, match=r"no rule named 'cube'.*rp\.register"):
        rp.load(VERSION_1)


def test_a_rule_cannot_pass_for_another(path):
    with pytest.raises(rp.InputError, match="two different ones are named cos"):
        rp.save(path, {"y": cube_rule("cos")(rp.symbol("x"))})


def test_a_dask_array_is_not_computed_by_saving_or_printing(path):
    import dask.array

    def unreachable(block):
        raise AssertionError

    lazy = dask.array.ones(3).map_blocks(unreachable, meta=np.ones(0))
    expr = rp.measured(lazy, 0.1, name="x") * lazy
    assert repr(expr) == "<Expr of shape (3,): x*array(3); x = measured(…)>"
    with pytest.raises(rp.InputError, match="Dask"):
        rp.save(path, {"y": expr})


def test_every_truncation_is_refused(path):
    rp.save(path, {"y": rp.cos(rp.measured(1, 0.1))})
    content = path.read_bytes().rstrip()
    for length in range(len(content)):
        path.write_bytes(content[:length])
        with pytest.raises(rp.InputError, match=r"truncated|empty"):
            rp.load(path)


def test_an_edit_is_refused(path):
    rp.save(path, {"y": rp.measured(1, 0.125)})
    path.write_text(path.read_text().replace("0.125", "0.025"))
    with pytest.raises(rp.InputError, match=r"run\.json: it was edited"):
        rp.load(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"x,y\n1,2\n", "not written by rp.save"),
        (b"\x80\x04cos\nsystem\n", "not written by rp.save"),
        (b'{"a": 1}', "not written by rp.save"),
        (b'{"format": "rodeprop", "version": 3}', "version 3 is newer.*upgrade"),
        (b'{"format": "rodeprop", "version": true}', "no valid format version"),
        (b'{"a": 1, "a": 2}', "one key twice"),
        (b'{"a": NaN}', "NaN is not JSON"),
        (b'{"a": "\xff"}', "damaged"),
        pytest.param(b'{"a":' + b"[" * 100_000, "damaged", id="deep"),
    ],
)
def test_foreign_files(path, content, message):
    path.write_bytes(content)
    with pytest.raises(rp.InputError, match=message):
        rp.load(path)


X = {"op": "normal", "id": "a1", "mean": 1, "scale": 0.1}
PAIR = {"c": {"shape": [2, 2], "values": [1, 0.5, 0.5, 1]}}


@pytest.mark.parametrize(
    ("nodes", "groups", "message"),
    [
        ([{"op": "neg", "args": [1]}, {"op": "neg", "args": [0]}], {}, "node 0, .* cycle"),
        ([X, {"op": "neg", "args": [1]}], {}, "node 1, .* cycle"),
        ([X, {"op": "neg", "args": [-1]}], {}, "node numbers, 1 in all"),
        ([X, {**X, "mean": 2}], {}, "two distributions"),
        ([{**X, "scale": -1}], {}, "0 or more"),
        ([{**X, "op": "lognormal", "mean": 0}], {}, "positive"),
        ([{**X, "dof": {"shape": [2], "values": [3, 4]}}], {}, "one number"),
        ([{**X, "mean": "1"}], {}, "not a number"),
        ([{**X, "mean": {"shape": [10**12], "values": [1]}}], {}, "fill a shape"),
        ([X, {"op": "take", "args": [0], "indices": 1}], {}, "index is outside"),
        ([X, {"op": "sum", "args": [0]}], {}, "needs an array"),
        ([{"op": "make_input"}], {}, "no operation"),
        ([{**X, "group": "c", "row": 2}], PAIR, "does not exist"),
        ([{**X, "op": "uniform", "group": "c", "row": 0}], PAIR, "only scalar Gaussian"),
        ([{**X, "id": id, "group": "c", "row": 0} for id in "ab"], PAIR, "identity of node 0"),
        ([X], {"c": {"shape": [2, 2], "values": [1, 1.5, 1.5, 1]}}, "indefinite"),
        ([], {}, "number of a node"),
    ],
)
def test_a_valid_checksum_excuses_nothing(path, nodes, groups, message):
    graph = {"results": {"y": 0}, "groups": groups, "nodes": nodes}
    write_sealed(path, {"format": "rodeprop", "version": 1, **graph})
    with pytest.raises(rp.InputError, match=message) as caught:
        rp.load(path)
    assert "checksum" not in str(caught.value).replace(str(path), "")


@pytest.mark.parametrize(("file", "tries"), [(VERSION_1, 500), (VERSION_2, 200)])
def test_no_damage_escapes_as_another_error(path, cube, file, tries):
    rng, original = random.Random(4), json.loads(file.read_text())
    junk = [
        None,
        True,
        -1,
        0,
        2,
        10**400,
        0.5,
        "",
        "cos",
        [],
        [0],
        [[0]],
        {},
        {"shape": [], "values": []},
    ]
    refused = 0
    for _ in range(tries):
        parent = document = copy.deepcopy(original)
        key = rng.choice(["nodes"] * 8 + ["groups", "results"])
        while isinstance(parent[key], dict | list) and parent[key] and rng.random() < 0.9:
            parent = parent[key]
            key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        parent[key] = rng.choice(junk)
        write_sealed(path, document)
        try:
            repr(rp.load(path))
        except rp.InputError:
            refused += 1
    assert refused > 0.7 * tries


def test_a_failed_save_leaves_the_old_file(path, monkeypatch):
    x = rp.measured(1, 0.1)
    rp.save(path, {"x": x})
    for bad in (x, {1: x}, {"x": x, "result": rp.propagate(x)}):
        with pytest.raises(rp.InputError):
            rp.save(path, bad)

    def full(_):
        raise OSError("no space left")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="no space"):
        rp.save(path, {"x": 2 * x})
    assert rp.load(path) == {"x": x}
    assert list(path.parent.iterdir()) == [path]

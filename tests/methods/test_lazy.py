import numpy as np
import pytest

import rodeprop as rp

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")

MEANS = np.linspace(1, 2, 24).reshape(4, 6)


def chunked(values):
    return da.from_array(np.asarray(values, float), chunks=2)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("auto", {}),
        ("rules", {}),
        ("taylor", {"order": 2}),
        ("montecarlo", {"seed": 1, "trials": 5000}),
    ],
)
def test_lazy_results_are_the_eager_ones(method, options):
    a, b = rp.correlated([1, 2], [[0.01, 0.005], [0.005, 0.01]], names=["a", "b"])
    offsets = rp.measured([1, 2], 0.1, name="o")

    def result(array):
        x = rp.measured(array(MEANS), np.linspace(0.01, 0.06, 6), name="x")
        y = a * rp.cos(x) * array(MEANS[:, :1]) + x * b + offsets.mean()
        return rp.propagate(y, method, **options)

    lazy, eager = result(chunked), result(np.asarray)
    for field in ("mean", "variance", "std", "error", "nominal"):
        values = getattr(lazy, field)
        assert isinstance(values, da.Array)
        for computed in (values.compute(), (values + 0).compute()):
            np.testing.assert_allclose(computed, getattr(eager, field), rtol=1e-12)
    assert lazy.status == eager.status
    reasons = [[note.rpartition(": ")[2] for note in r.notes[:1]] for r in (lazy, eager)]
    assert reasons[0] == reasons[1]


def test_only_what_is_asked_for_is_computed():
    read = []

    def block(block_id=None):
        read.append(block_id)
        return np.ones(1000)

    means = da.map_blocks(block, chunks=((1000,) * 1000,), meta=np.empty(0))
    result = rp.propagate(rp.measured(means, 0.1) ** 2)
    assert "lazy" in repr(result)
    assert not read
    assert result.mean[5500].compute() == pytest.approx(1.01)
    assert read == [(5,)]


def test_errors_and_warnings_are_those_of_the_whole_array():
    means = MEANS.copy()
    means[1, 0] = means[0, 5] = means[3, 3] = -1  # the first chunk does not hold the first
    means[0, 0] = np.nan

    def result(array, **options):
        return rp.propagate(rp.log(rp.measured(array(means), 0.01, name="x")), **options)

    with pytest.raises(rp.DomainError, match=r"3 of 24 elements, first at index \(0, 5\)") as eager:
        result(np.asarray)
    for read in (lambda r: np.asarray(r.std), lambda r: r.status):
        with pytest.raises(rp.DomainError) as lazy:
            read(result(chunked))
        assert str(lazy.value) == str(eager.value)
    with pytest.warns(rp.AccuracyWarning) as caught:
        both = [np.asarray(result(a, on_error="nan").mean) for a in (chunked, np.asarray)]
    np.testing.assert_allclose(*both)
    assert len(caught) == 2
    assert str(caught[0].message) == str(caught[1].message)
    with pytest.warns(rp.AccuracyWarning, match=r"index \(3, 3\)"):
        result(chunked, on_error="nan").mean[2:].compute()


def test_each_chunk_is_checked():
    for y, words in (
        (rp.measured(1, chunked([1, 1, 1, -1, 1]), name="x"), "index 3: .* of x is -1"),
        (rp.lognormal(chunked([1, 1, 0]), 1), "index 2: .* positive"),
        (rp.measured(1, 1) * chunked([[1, 1], [1, np.inf]]), r"index \(1, 1\): .* infinite"),
    ):
        with pytest.raises(rp.InputError, match=words):
            rp.propagate(y).mean.compute()


def test_an_unseeded_run_gives_the_same_trials_each_time():
    mean = rp.propagate(rp.normal(chunked([1, 2]), 1), "montecarlo", trials=5000).mean
    np.testing.assert_array_equal(mean.compute(), mean.compute())


def test_scalars_and_empty_arrays():
    result = rp.propagate(2 * rp.measured(chunked([1, 3]).mean(), 0.1), "taylor")
    assert dask.compute(result.mean, result.std) == pytest.approx((4, 0.2))
    assert np.asarray(result.mean) == 4
    assert rp.propagate(rp.cos(rp.measured(chunked([]), 0.1))).mean.compute().shape == (0,)


def test_what_would_join_chunks_is_refused():
    x, plain = rp.measured(chunked([1, 2, 3]), 0.1), rp.measured([1, 2, 3], 0.1)
    for y in (x.cumsum(), x[1], x + plain[::-1], x + plain - plain[0]):
        with pytest.raises(rp.OperationError, match="elementwise"):
            rp.propagate(y)
    for call in (rp.covariance, rp.interval, rp.budget, rp.compare):
        with pytest.raises(rp.OperationError, match="Dask"):
            call(x)


def test_options_are_checked_at_once():
    x = rp.measured(chunked([1, 2, 3]), 0.1)
    with pytest.raises(rp.InputError, match="order"):
        rp.propagate(x, "taylor", order=3)
    with pytest.raises(rp.InputError, match="leave client= out"):
        rp.propagate(x, "montecarlo", client=object())


@pytest.mark.parametrize("call", ["tree", "to_series", "to_uncertainties"])
def test_what_needs_every_number_refuses(call):
    with pytest.raises(rp.OperationError, match="does not take Dask arrays"):
        getattr(rp, call)(rp.measured(da.ones(3), 0.1))


def test_a_result_can_be_assigned_to_like_any_dask_array():
    mean = rp.propagate(rp.measured(da.ones(3), 0.1)).mean
    mean[0] = 5
    assert mean.compute().tolist() == [5, 1, 1]

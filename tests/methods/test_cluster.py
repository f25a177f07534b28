"""Work on a real cluster of worker processes, all on loopback."""

import itertools
import os
import signal
import socket
import threading
import time

import numpy as np
import pytest

import rodeprop as rp
from rodeprop._errors import warn
from rodeprop._methods import cluster
from rodeprop._methods.cluster import ordered_map

distributed = pytest.importorskip("distributed")
da = pytest.importorskip("dask.array")


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def moments(expr, **options):
    result = rp.propagate(expr, "montecarlo", seed=7, **options)
    return np.ravel([result.mean, result.variance, result.error]).tolist(), result.notes


def test_items_keep_their_order_and_are_taken_lazily(client):
    def slow_at_first(i):
        time.sleep(0.2 * (i == 3))
        return i * i, os.getpid()

    source = itertools.count()
    results = list(itertools.islice(ordered_map(slow_at_first, source, client), 12))
    assert [square for square, _ in results] == [i * i for i in range(12)]
    assert os.getpid() not in {pid for _, pid in results}
    assert next(source) <= 12 + 6


@pytest.mark.parametrize("remote", [False, True])
def test_warnings_and_errors_come_in_order(client, remote):
    def work(i):
        warn(f"item {i}")
        return rp.propagate(rp.log(rp.normal([9, 9 if i < 2 else -9], 0.1)), "rules").std[0]

    def items():
        yield from range(4)
        raise OSError("a later failure")

    with pytest.warns(rp.AccuracyWarning) as caught, pytest.raises(rp.DomainError) as raised:
        list(ordered_map(work, items(), client if remote else None))
    assert [str(warning.message) for warning in caught] == ["item 0", "item 1", "item 2"]
    assert raised.value.index == 1
    with pytest.raises(OSError, match="later"):
        list(ordered_map(abs, items(), client if remote else None))
    with pytest.raises(ZeroDivisionError):
        list(ordered_map(lambda i: 1 / i, items(), client if remote else None))


@pytest.mark.parametrize("trials", [None, 300_001])
def test_a_seeded_run_is_the_same_on_a_cluster(client, mass_calibration, trials):
    alone = moments(mass_calibration, trials=trials)
    assert moments(mass_calibration, trials=trials, client=client) == alone
    assert moments(mass_calibration, trials=trials, client=client.scheduler.address) == alone


def test_arrays_and_matrices_are_the_same_on_a_cluster(client, impedance):
    y = rp.sqrt(rp.normal([90, 0, -90, 80], 1))
    with pytest.warns(rp.AccuracyWarning) as caught:
        here, there = (moments(y, trials=9000, on_error="nan", client=c) for c in (None, client))
    np.testing.assert_equal(here, there)
    assert [warning.message.index for warning in caught] == [1, 2, 1, 2]
    options = {"method": "montecarlo", "seed": 1, "trials": 200_000}
    np.testing.assert_allclose(
        rp.covariance(impedance, **options, client=client),
        rp.covariance(impedance, **options),
        1e-12,
    )


def test_an_interrupt_cancels_the_work(client, tmp_path):
    def work(i):
        (tmp_path / str(i)).touch()
        time.sleep(0.3 * (i > 0))

    def items():
        yield from range(6)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(ordered_map(work, items(), client))
    until(lambda: not client.cluster.scheduler.tasks)
    time.sleep(0.7)
    assert len(list(tmp_path.iterdir())) < 6


def test_lazy_results_report_from_workers(client):
    means = np.full(12, 50.0)
    means[[7, 10]] = -50
    y = rp.log(rp.normal(da.from_array(means, chunks=3), 0.1))
    with pytest.raises(rp.DomainError, match="2 of 12 elements, first at index 7"):
        rp.propagate(y, "rules").mean.compute(scheduler=client)
    with pytest.raises(rp.DomainError, match="first at index 10"):
        rp.propagate(y, "rules").mean[9:].sum().compute(scheduler=client)
    part = rp.propagate(y, "rules", on_error="nan").std[9:]
    with pytest.warns(rp.AccuracyWarning, match="index 10") as caught:  # noqa: PT031
        assert np.isnan(part.compute(scheduler=client)).tolist() == [False, True, False]
        until(lambda: len(caught))


def test_a_worker_killed_in_the_middle_changes_nothing(client):
    y, trials = rp.cos(rp.normal(1, 0.3)), 10**7
    scheduler, victim = client.cluster.scheduler, client.cluster.workers[0]
    address, pid, before = victim.worker_address, victim.pid, scheduler.n_tasks
    submitted = []

    def kill():
        until(lambda: scheduler.n_tasks > before + 20 and scheduler.workers[address].processing)
        os.kill(pid, signal.SIGKILL if hasattr(signal, "SIGKILL") else signal.SIGTERM)
        submitted.append(scheduler.n_tasks)

    killer = threading.Thread(target=kill)
    killer.start()
    survived = moments(y, trials=trials, client=client)
    killer.join()
    assert submitted[0] < scheduler.n_tasks
    assert address not in scheduler.workers
    assert survived == moments(y, trials=trials)


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_scheduler_gets_a_message(monkeypatch, listens):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listens:  # and never answers
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        with pytest.raises(rp.InputError, match=f"no Dask scheduler answers at '{address}'"):
            moments(rp.normal(0, 1), client=address)


def test_a_cluster_without_workers_or_scheduler_gets_a_message(local_cluster, monkeypatch):
    with (
        local_cluster(0) as empty,
        distributed.Client(empty.scheduler_address, timeout=1, set_as_default=False) as client,
    ):
        with monkeypatch.context() as patch:
            patch.setattr(cluster, "IDLE_SECONDS", 0.8)
            with pytest.raises(rp.RodepropError, match="no workers"):
                list(ordered_map(abs, [1], client))
        closer = threading.Timer(0.3, empty.close)
        closer.start()
        with pytest.raises(rp.RodepropError, match="scheduler was lost"):
            list(ordered_map(abs, [1], client))
        closer.join()
    with pytest.raises(rp.InputError, match="closed"):
        list(ordered_map(abs, [1], client))


@pytest.mark.parametrize("client", [4, "", True])
def test_what_is_not_a_client_is_refused(client):
    with pytest.raises(rp.InputError, match="must be a Dask client"):
        moments(rp.normal(0, 1), client=client)

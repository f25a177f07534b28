import threading
import time

import numpy as np
import pytest

from rodeprop._threads import cores, in_threads, is_abandoned, on_all_cores

needs_cores = pytest.mark.skipif(cores() < 2, reason="one core")


def test_results_keep_the_order_of_their_items():
    assert in_threads(lambda k: k * k, range(200)) == [k * k for k in range(200)]


@needs_cores
def test_every_thread_has_the_callers_numpy_settings_and_starts_no_more():
    both = threading.Barrier(2, timeout=10)

    def look(_):
        both.wait()
        return np.geterr()["divide"], cores()

    with np.errstate(divide="raise"):
        assert in_threads(look, range(2)) == [("raise", 1)] * 2
    assert cores() > 1


@needs_cores
def test_a_failure_is_raised_and_tells_the_other_threads_to_stop():
    both, stopped = threading.Barrier(2, timeout=10), threading.Event()

    def job(k):
        both.wait()
        if k:
            raise KeyError(k)
        deadline = time.monotonic() + 10
        while not is_abandoned() and time.monotonic() < deadline:
            time.sleep(0.001)
        if is_abandoned():
            stopped.set()

    with pytest.raises(KeyError):
        in_threads(job, range(2))
    assert stopped.wait(10)
    assert not is_abandoned()


@pytest.mark.parametrize("shape", [(0,), (7,), (600_001,), (1, 600_000), (3, 200_001)])
def test_every_element_is_done_on_all_cores(shape):
    x = np.asfortranarray(np.random.default_rng(0).random(shape))
    roots = on_all_cores(np.sqrt, x)
    assert roots.flags.c_contiguous
    assert np.array_equal(roots, np.sqrt(x))

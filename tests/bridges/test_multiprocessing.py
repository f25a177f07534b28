import math
import multiprocessing

import pytest

import rodeprop as rp


def answer(pipe):
    pipe.send((rp.normal(1, 0.3), pipe.recv()))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_forked_workers_make_independent_inputs_and_return_ours_as_it_was():
    context, x = multiprocessing.get_context("fork"), rp.normal(4, 0.3)
    pipes = [context.Pipe() for _ in range(2)]
    workers = [context.Process(target=answer, args=(end,)) for _, end in pipes]
    for worker, (ours, _) in zip(workers, pipes, strict=True):
        worker.start()
        ours.send(x)
        worker.join()
    (a, returned), (b, _) = (ours.recv() for ours, _ in pipes if ours.poll())
    assert rp.propagate(a + b + rp.normal(1, 0.3)).std == pytest.approx(0.3 * math.sqrt(3))
    assert rp.propagate(returned - x).std == 0

"""Map a function over items, here or on a Dask cluster, with the same outcome either way."""

import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future, InvalidStateError
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from rodeprop._errors import InputError, RodepropError, collected_warnings, require, warn

T = TypeVar("T")
R = TypeVar("R")

CONNECT_SECONDS = 10.0
IDLE_SECONDS = 60.0
"""How long to wait for a scheduler, and then for a cluster that has no workers."""


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """Yield None or a running client. One that is opened here, for an address, is closed here."""
    if client is None:
        yield None
        return
    distributed = require("distributed", "dask")
    if isinstance(client, distributed.Client):
        if client.status != "running" or client.asynchronous:
            raise InputError("the Dask client is closed or asynchronous; make a new, plain Client")
        yield client
        return
    address = getattr(client, "scheduler_address", client)
    if not (isinstance(address, str) and address.strip()):
        raise InputError(
            f"client must be a Dask client or an address such as 'tcp://host:8786', not {client!r}"
        )
    try:
        opened = _open(client)
    except Exception as error:  # what else listens there may answer with anything
        raise InputError(
            f"no Dask scheduler answers at {address!r}. Check the address, which is like "
            "tcp://host:8786, and that the scheduler is running"
        ) from error
    try:
        yield opened
    finally:
        opened.close()


def _open(address: Any) -> Any:
    """Connect from a thread, since Dask waits for ever on a port that accepts and says nothing."""
    made: Future[Any] = Future()

    def connect() -> None:
        try:
            client = require("distributed", "dask").Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except Exception as error:
            with suppress(InvalidStateError):
                made.set_exception(error)
        else:
            try:
                made.set_result(client)
            except InvalidStateError:  # too late
                client.close()

    threading.Thread(target=connect, daemon=True).start()
    try:
        return made.result(CONNECT_SECONDS + 1)
    finally:
        made.cancel()


def ordered_map(
    function: Callable[[T], R], items: Iterable[T], client: Any = None
) -> Generator[R, None, None]:
    """Yield `function(item)` for each item, in order, taking only a few items ahead.

    `client` is None, a Dask client or a scheduler's address. Warnings and errors come in the
    order of the items. An error, an interrupt, or closing the generator cancels what is in flight.
    A lost worker's tasks are run again, so `function` must have no side effects.
    """
    with connected(client) as client:
        if client is None:
            yield from map(function, items)
            return
        pending: deque[Any] = deque()
        source, failure, room = iter(items), None, 2
        try:
            while True:
                while failure is None and len(pending) < room:
                    try:
                        task = _Task(function, next(source))
                    except Exception as error:  # the end, or an error that waits for its turn
                        failure = error
                    else:
                        pending.append(client.submit(_Task.run, task, pure=False))
                if not pending:
                    break
                (value, raised, warnings), threads = _outcome(client, pending[0])
                pending.popleft()
                room = 2 * threads + 2
                for warning in warnings:
                    warn(warning)
                if raised:
                    raise raised
                yield value
        finally:
            for future in pending:
                future.release()
        if failure and not isinstance(failure, StopIteration):
            raise failure


class _Task:
    """One call, wrapped so that Dask does not search its item for tasks of its own."""

    def __init__(self, function: Callable[[Any], Any], item: Any) -> None:
        self.function, self.item = function, item

    def run(self) -> tuple[Any, Exception | None, list[Any]]:
        with collected_warnings() as warnings:
            try:
                return self.function(self.item), None, warnings
            except RodepropError as error:  # bad input, which a worker should not log as a crash
                return None, error, warnings


def _outcome(client: Any, future: Any) -> tuple[Any, int]:
    """Wait for a task as long as the cluster can run it; return its result and the threads."""
    killed = require("distributed", "dask").KilledWorker
    staffed = time.monotonic()
    try:
        while client.status == "running":
            if threads := sum(client.nthreads(callback_timeout=IDLE_SECONDS).values()):
                staffed = time.monotonic()
            elif time.monotonic() - staffed > IDLE_SECONDS:
                raise RodepropError(
                    f"the Dask cluster has had no workers for {IDLE_SECONDS:g} s; start some, and "
                    "if they are slow to come, call client.wait_for_workers(1) first"
                )
            with suppress(TimeoutError):
                if future.exception(timeout=1) is None:
                    return future.result(), threads
                break
    except (CancelledError, OSError) as error:
        raise _lost() from error
    if future.status != "error":
        raise _lost()
    if isinstance(failure := future.exception(), killed):
        raise RodepropError(
            "one task has killed several Dask workers in turn; give them more memory"
        ) from failure
    raise failure


def _lost() -> RodepropError:
    return RodepropError(
        "the Dask scheduler was lost, or cancelled the job; check it and run again"
    )

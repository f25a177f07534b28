"""A limit on processor time for SymPy, which has none of its own and may never return."""

import ctypes
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from rodeprop._errors import InputError

T = TypeVar("T")

# SymPy fills its tables lazily and sets mpmath's one precision, with no lock. Jobs that overlap
# lose proofs or never end, and under the GIL they would finish no sooner.
_TURN = threading.RLock()


class _Interrupt(BaseException):
    """Not an `Exception`, which SymPy would catch and carry on."""


def _interrupt(thread: int) -> None:
    # Never call this with NULL to withdraw an error: Python 3.11 then hangs under a debugger.
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(_Interrupt))


def checked_seconds(time_limit: float) -> float:
    """Return a user's time limit, if it is one."""
    if not (isinstance(time_limit, int | float) and time_limit > 0):
        raise InputError(f"time_limit must be a positive number of seconds, not {time_limit!r}")
    return time_limit


def _own_clock() -> Callable[[], float]:
    """Return a clock of this thread's processor time that another thread can read."""
    if not hasattr(time, "pthread_getcpuclockid"):  # Windows and macOS
        return time.process_time
    return partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))


def within(seconds: float, job: Callable[[], T]) -> T:
    """Return ``job()``, or raise `TimeoutError` once its thread has worked for this long.

    A signal would reach only the main thread, and only on Unix; a child process could not be
    given a rule made of lambdas. Processor time makes the outcome the same on a busy machine.
    Threads take turns.
    """
    with _TURN:
        return _watched(seconds, job)


def _watched(seconds: float, job: Callable[[], T]) -> T:
    clock = _own_clock()
    thread, end = threading.get_ident(), clock() + seconds
    done, lock = threading.Event(), threading.Lock()

    def watch() -> None:
        while not done.wait(0.1):
            with lock:
                if not done.is_set() and clock() > end:  # an ended thread has no clock
                    _interrupt(thread)

    threading.Thread(target=watch, daemon=True).start()
    try:
        try:
            return job()
        finally:
            with lock:
                done.set()  # an interrupt that is on its way arrives in this call at the latest
    except _Interrupt:
        done.set()
        raise TimeoutError(f"SymPy was stopped after {seconds:g} s") from None

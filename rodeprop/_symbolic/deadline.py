"""A limit on processor time for SymPy, which has none of its own and may never return."""

import ctypes
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from rodeprop._errors import InputError

T = TypeVar("T")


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


def within(seconds: float, job: Callable[[], T]) -> T:
    """Return ``job()``, or raise `TimeoutError` once it has had this much processor time.

    A signal would reach only the main thread, and only on Unix; a child process could not be
    given a rule made of lambdas. Processor time makes the outcome the same on a busy machine.
    """
    thread, end = threading.get_ident(), time.process_time() + seconds
    done, lock = threading.Event(), threading.Lock()

    def watch() -> None:
        while not done.wait(0.1):
            with lock:
                if time.process_time() > end and not done.is_set():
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

"""Time two ways of doing one job, and report the ratio."""

import gc
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One comparison: our cost over the peer's, the most that it should be, and the answers."""

    work: str
    peer: str
    ratio: float
    target: float | None = None
    answers: str = ""


def seconds(job: Callable[[], object], *, calls: int = 1) -> float:
    """Return the time of one call, averaged over `calls`, with the garbage collector on."""
    gc.collect()
    start = time.perf_counter()
    for _ in range(calls):
        job()
    return (time.perf_counter() - start) / calls


def ratio(
    ours: Callable[[], object], peer: Callable[[], object], *, rounds: int = 5, calls: int = 1
) -> float:
    """Return our best time over the peer's, from rounds that alternate between the two."""
    times = [(seconds(ours, calls=calls), seconds(peer, calls=calls)) for _ in range(rounds)]
    return min(mine for mine, _ in times) / min(theirs for _, theirs in times)


def check(holds: object, claim: str) -> None:
    """Stop the benchmark if an answer is wrong: a fast wrong answer is worth nothing."""
    if not holds:
        raise SystemExit(f"wrong answer: expected {claim}")

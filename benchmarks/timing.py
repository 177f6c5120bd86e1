"""How things are timed. Each benchmark module has a `measure()` that yields `Row`s."""

import os
import subprocess
import time
import timeit
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    target: str
    met: bool


def best_time(call: Callable[[], object], repeat: int = 5) -> float:
    """Seconds a call: the best of `repeat` batches of at least 0.2 s, after one to compile."""
    call()
    timer = timeit.Timer(call)
    number, first = timer.autorange()
    return min([first, *timer.repeat(repeat - 1, number)]) / number


def whole_process(*command: str) -> tuple[float, float]:
    """Wall seconds and peak resident megabytes of a command."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{' '.join(command)} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024

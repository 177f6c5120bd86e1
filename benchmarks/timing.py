"""How things are timed. Each benchmark module has a `measure()` that yields `Row`s."""

import subprocess
import sys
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
    seconds, kilobytes = subprocess.check_output([sys.executable, "-c", _WATCHER, *command]).split()
    return float(seconds), float(kilobytes) / 1024


# A child's peak memory starts at its parent's, so its parent must be a small process.
_WATCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""

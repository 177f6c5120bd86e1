"""Real processes for the tests of stopping, resuming and Dask."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

TRACKERS = ["vo-ma", "palm", "palm-exact", "floor"]
STUDY = ("study", "--rows", ",".join(TRACKERS), "--json")
LONG_STUDY = (*STUDY, "--runs", "730", "--seed", "5")


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def saved_runs(folder):
    path = folder / "tally-0.json"
    return json.loads(path.read_text())["runs"] if path.exists() else 0


@pytest.fixture(scope="session")
def unbroken():
    """The output of LONG_STUDY when nothing disturbs it."""
    command = [sys.executable, "-m", "palmkit", *LONG_STUDY, "--jobs", "1"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.fixture
def start():
    """Start `python -m ...` in a process group of its own, which ends with the test."""
    started = []

    def run(*arguments, output=subprocess.PIPE):
        command = [sys.executable, "-m", *map(str, arguments)]
        process = subprocess.Popen(
            command,
            stdout=output,
            stderr=output,
            text=True,
            start_new_session=True,
            # A test run in the background ignores Ctrl-C, and its children would too.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        started.append(process)
        return process

    yield run
    for process in started:
        with suppress(ProcessLookupError), process:
            os.killpg(process.pid, signal.SIGKILL)

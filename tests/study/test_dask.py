"""A real scheduler and real workers, on loopback ports that the tests reserve."""

import socket
import subprocess

import pytest

from palmkit.study import workers
from tests.study.conftest import LONG_STUDY, saved_runs, wait_until

distributed = pytest.importorskip("distributed")


def reserve():
    held = socket.socket()
    held.bind(("127.0.0.1", 0))
    return held


def free_port():
    with reserve() as held:
        return held.getsockname()[1]


@pytest.fixture
def dask(start, monkeypatch, tmp_path):
    """Start `dask scheduler` or `dask worker`. Without a dashboard, each still serves HTTP."""
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(tmp_path))

    def run(*arguments):
        web = ("--no-dashboard", "--dashboard-address", f"127.0.0.1:{free_port()}")
        return start("dask", *arguments, "--host", "127.0.0.1", *web, output=subprocess.DEVNULL)

    return run


def test_a_cluster_that_loses_a_worker_gives_the_same_results(
    dask, start, palmkit_command, monkeypatch, unbroken, tmp_path
):
    port, folder = free_port(), tmp_path / "study"
    address = f"tcp://127.0.0.1:{port}"
    scheduler = dask("scheduler", "--port", port)
    with distributed.Client(address, timeout=120, set_as_default=False) as watcher:
        monkeypatch.setattr(workers, "PATIENCE", 1)
        idle = palmkit_command(*LONG_STUDY, "--scheduler", address)
        assert (idle.returncode, "has no workers" in idle.stderr) == (2, True)

        ports = [free_port(), free_port()]
        doomed, _ = (
            dask("worker", address, "--nthreads", 1, "--no-nanny", "--worker-port", each)
            for each in ports
        )
        watcher.wait_for_workers(2, timeout=120)
        study = start("palmkit", *LONG_STUDY, "--scheduler", address, "--out", folder)
        its_address = f"tcp://127.0.0.1:{ports[0]}"
        wait_until(lambda: saved_runs(folder) and watcher.processing()[its_address])
        doomed.kill()
        assert saved_runs(folder) < 730
        stdout, stderr = study.communicate(timeout=120)
        assert (study.returncode, stdout) == (0, unbroken), stderr

    endless = (*LONG_STUDY, "--runs", 1_000_000, "--out", tmp_path / "endless")
    study = start("palmkit", *endless, "--scheduler", address)
    wait_until(lambda: saved_runs(tmp_path / "endless"))
    scheduler.kill()
    _, stderr = study.communicate(timeout=120)
    assert study.returncode == 1
    assert stderr.endswith("the same command resumes\n"), stderr
    assert "Traceback" not in stderr, stderr


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_scheduler_is_a_clear_error(palmkit_command, monkeypatch, listens):
    monkeypatch.setattr(workers, "PATIENCE", 0.3)
    with reserve() as held:
        if listens:
            held.listen()
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        result = palmkit_command(*LONG_STUDY, "--scheduler", address)
    assert result.returncode == 2
    assert f"cannot reach a scheduler at '{address}'" in result.stderr

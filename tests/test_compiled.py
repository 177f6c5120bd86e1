"""A loop gives the same bits as plain Python and as machine code, and compiles when it pays."""

import ast
import inspect
import os
import signal
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import numeric
from numeric import compiled
from numeric.association.ranked import gathered
from numeric.filters.gaussians import Gaussians, stacked
from numeric.neighbours import ascending, pairs_within
from numeric.scenarios.paths import come_and_go, group
from numeric.scenarios.simulation import set_up, simulate
from numeric.scenarios.trackers import EXTRACTORS, FILTERS, score_run

SMALL = """
import logging, numpy as np
from numeric import compiled, neighbours
logging.basicConfig(level="INFO", format="%(message)s")
with compiled.compiling():
    print(neighbours.stable_order(np.array([1, 0]), 2)[0], flush=True)
"""


def python(code, cache, **variables):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | variables
    return subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    )


@pytest.mark.parametrize("scenario", [come_and_go(), group(4, 40)], ids=["births", "group"])
def test_both_ways_give_the_same_bits(scenario, monkeypatch):
    experiment, names = set_up(scenario, 0.9, 5), [*EXTRACTORS, *FILTERS]
    with compiled.compiling():
        fast = score_run(experiment, simulate(experiment, 0, 0), names)
    monkeypatch.setattr(compiled.Loop, "_wants_machine_code", lambda *_: False)
    assert np.array_equal(score_run(experiment, simulate(experiment, 0, 0), names), fast)


@pytest.mark.parametrize(
    "command",
    [
        "compare examples/scan.json",
        "track examples/detections.csv --config tests/released/settings.toml",
    ],
)
def test_an_example_needs_no_compiler(command, tmp_path):
    code = f"import sys; from palmkit.cli import app; app({command.split()}, standalone_mode=False)"
    assert python(f"{code}; assert 'numba' not in sys.modules", tmp_path).returncode == 0


def test_a_compile_is_announced_once_and_a_damaged_cache_costs_another(tmp_path):
    runs = [python(SMALL, tmp_path), python(SMALL, tmp_path)]
    for path in tmp_path.rglob("*.nb[ic]"):
        path.write_bytes(b"")
    runs += [python(SMALL, tmp_path), python(SMALL, tmp_path)]
    assert [run.stdout for run in runs] == ["[1 0]\n"] * 4
    assert [run.stderr.count("Compiling") for run in runs] == [1, 0, 1, 0]


def test_a_loop_that_ran_out_of_patience_is_compiled_by_the_next_process(tmp_path):
    job = """
import numpy as np
from numeric import compiled, neighbours
compiled.PATIENCE = {}
neighbours.stable_order(np.arange(40_000), 40_000)
print(neighbours.stable_order._seconds == dict())
"""
    went_straight = [python(job.format(seconds), tmp_path).stdout for seconds in (20, 0.01, 20)]
    assert went_straight == ["False\n", "False\n", "True\n"]


def test_a_full_disk_or_no_jit_costs_only_time(tmp_path):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
    assert python(full + SMALL, tmp_path).stdout == "[1 0]\n"
    plain = python(SMALL, tmp_path, NUMBA_DISABLE_JIT="1")
    assert (plain.stdout, plain.stderr) == ("[1 0]\n", "")


def test_ctrl_c_while_compiling_is_a_plain_interrupt(tmp_path):
    # A job in the background is born deaf to Ctrl-C.
    code = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
        + SMALL.replace(
            "neighbours.stable_order(np.array([1, 0]), 2)",
            "neighbours.pairs_within(*np.ones((3, 1, 1)), 9)",
        )
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    with subprocess.Popen(
        [sys.executable, "-c", code], env=environment, stderr=subprocess.PIPE, text=True
    ) as child:
        assert "Compiling" in child.stderr.readline()
        child.send_signal(signal.SIGINT)
        assert child.stderr.read().endswith("KeyboardInterrupt\n")


@pytest.mark.filterwarnings("error")
def test_a_list_is_never_handed_to_machine_code(machine_code):
    part = Gaussians.of(np.ones(1), np.zeros((1, 2)), np.eye(2)[None])
    assert stacked([part, part]).weights.tolist() == [1, 1]
    assert gathered([]).weights.size == 0


def test_an_array_is_reused_only_once_it_is_free(machine_code):
    """At each size up to the largest that is kept and past it, and while Python holds others."""
    keys = [np.random.default_rng(size).random(size) for size in range(600)]
    orders = [ascending(each) for each in keys * 2]
    for order, each in zip(orders, keys * 2, strict=True):
        assert np.array_equal(order, each.argsort())


def loops_by_file():
    for path in Path(numeric.__file__).parent.rglob("*.py"):
        module = ast.parse(path.read_text())
        for node in ast.walk(module):
            if "compiled" in map(ast.unparse, getattr(node, "decorator_list", [])):
                yield path, module, [part for line in node.body for part in ast.walk(line)]


def test_the_cache_is_named_after_every_file_that_machine_code_reads():
    """The digest takes the files that hold the word `compiled`."""
    for _, module, parts in loops_by_file():
        used = {part.id for part in parts if isinstance(part, ast.Name)}
        for line in module.body:
            if isinstance(line, ast.ImportFrom) and line.module.startswith("numeric."):
                source = import_module(line.module)
                for name in used & {alias.name for alias in line.names}:
                    home = getattr(source, name) if hasattr(source, "__path__") else source
                    assert "compiled" in inspect.getsource(home), name


def test_no_loop_holds_a_comprehension():
    for path, _, parts in loops_by_file():
        assert not any(isinstance(part, ast.comprehension) for part in parts), path


@pytest.mark.parametrize("count", [0, 5, 300])
def test_pairs_within_are_those_of_a_search_of_all(count):
    rng = np.random.default_rng(count)
    centres, points = rng.normal(0, [1, 30], (40, 2)), rng.normal(0, [1, 30], (count, 2))
    reaches = rng.choice([0, 1, 5, np.inf], (40, 2))
    expected = (np.abs(centres[:, None] - points) <= reaches[:, None]).all(axis=2).nonzero()
    assert np.array_equal(pairs_within(centres, reaches, points, 10**6), expected)
    assert np.array_equal(
        ascending(points[:, 1].round()), points[:, 1].round().argsort(kind="stable")
    )

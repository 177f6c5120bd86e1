"""What release 0.1.0 wrote and promised still works. `released/README.md` lists the files."""

import json
import runpy
from pathlib import Path

import pytest
import typer.main

from palmkit.cli import app

RELEASED = Path(__file__).parent / "released"
EXAMPLES = Path(__file__).parents[1] / "examples"


def stored(name):
    return json.loads((RELEASED / name).read_text())


def assert_keeps(new, old, place="", values=True):
    """`new` may have more keys. Sentences may be reworded, and numbers may move by rounding."""
    if isinstance(old, dict):
        for key in old:
            assert key in new, f"{place}.{key} is gone"
            assert_keeps(new[key], old[key], f"{place}.{key}", values)
    elif isinstance(old, list):
        assert isinstance(new, list), place
        assert not values or len(new) == len(old), place
        for n, pair in enumerate(zip(new, old, strict=False)):
            assert_keeps(*pair, f"{place}[{n}]", values)
    elif values and isinstance(old, float):
        assert new == pytest.approx(old, rel=1e-7, abs=1e-12), place
    elif values and not (isinstance(old, str) and " " in old):
        assert new == old, place


@pytest.fixture(scope="module")
def program():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(RELEASED)
        return runpy.run_path(RELEASED / "program.py")


@pytest.mark.parametrize("part", stored("program.json"))
def test_a_users_program_gives_what_it_gave(program, part):
    assert_keeps(json.loads(program["as_json"](program[part]())), stored("program.json")[part])


@pytest.mark.parametrize("command", stored("flags.json"))
def test_a_command_keeps_its_flags(command):
    flags = {
        name if name.startswith("-") else "argument": flag
        for flag in typer.main.get_command(app).commands[command].params
        for name in flag.opts
    }
    for name, old in stored("flags.json")[command].items():
        flag = flags[name]
        assert getattr(flag, "is_flag", False) != old["takes_value"], name
        assert flag.default == old["default"], name


@pytest.fixture
def json_of(palmkit_command):
    def run(*arguments):
        result = palmkit_command(*arguments, "--json")
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    return run


def test_the_scan_file_compares_as_it_did(json_of):
    assert_keeps(json_of("compare", RELEASED / "scan.json"), stored("output/compare-scan.json"))


def test_the_settings_file_tracks_as_it_did(json_of):
    scoring = "--truth", EXAMPLES / "truth.csv", "--smooth"
    found = json_of(
        "track", EXAMPLES / "detections.csv", "--config", RELEASED / "settings.toml", *scoring
    )
    assert_keeps(found, stored("output/track.json"))


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("derive", ["derive", "--model", "cphd", "--out", "."]),
        ("verify", ["verify", 85, "count-bias"]),
        ("compare-scenes", ["compare"]),
        (
            "compare-sequence",
            ["compare", EXAMPLES / "detections.csv", "--config", RELEASED / "settings.toml"],
        ),
    ],
)
def test_a_command_keeps_its_json_keys(json_of, monkeypatch, tmp_path, name, arguments):
    monkeypatch.chdir(tmp_path)
    assert_keeps(json_of(*arguments), stored(f"output/{name}.json"), values=False)

import json
import shutil

import pytest

from palmkit.study import workers
from palmkit.study.plan import plan_of
from tests.study.conftest import LONG_STUDY, STUDY
from tests.test_released import RELEASED, assert_keeps, stored


def test_results_are_identical_for_any_number_of_jobs(palmkit_command, unbroken):
    result = palmkit_command(*LONG_STUDY, "--jobs", 2)
    assert (result.returncode, result.stdout) == (0, unbroken)
    assert "730 of 730 runs" in result.stderr


def test_a_released_half_done_study_ends_as_the_unbroken_one_did(palmkit_command, tmp_path):
    """Here, it finds the machine code that the test above has compiled."""
    shutil.copy(RELEASED / "half-done-study" / "tally-0.json", tmp_path)
    study = "study", "--rows", "palm,floor", "--runs", 100, "--seed", 3, "--jobs", 1
    result = palmkit_command(*study, "--out", tmp_path, "--json")
    assert "Resuming after 50 of 100 runs" in result.stderr
    assert_keeps(json.loads(result.stdout), stored("output/study.json"))


def test_the_json_has_means_errors_and_differences(unbroken):
    document = json.loads(unbroken)
    ospa, errors = document["ospa"], document["ospa_se"]
    assert ospa["floor"] < ospa["palm"] < ospa["vo-ma"]
    assert document["count"]["floor"] == document["true_count"] == 2
    gain = document["ospa_difference"]["palm - vo-ma"]
    assert gain == pytest.approx(ospa["palm"] - ospa["vo-ma"])
    assert 0 < document["ospa_difference_se"]["palm - vo-ma"] < errors["palm"]
    assert sum(document["by_scan"]["ospa"]["palm"]) / 81 == pytest.approx(ospa["palm"])


def test_one_run_has_no_standard_error(palmkit_command, tmp_path):
    table = palmkit_command("study", "--runs", 1, "--targets", 3, "--out", tmp_path).stdout
    document = json.loads((tmp_path / "results.json").read_text())
    assert set(document["ospa_se"].values()) == {None}
    assert "3 targets 90 m apart" in table
    assert f"{document['ospa']['palm-exact']:.2f}" in table
    assert list(document["ospa"]) == ["vo-ma", "palm", "palm-exact", "pmb", "floor"]
    assert "nan" not in table


def test_the_papers_set_has_its_sizes():
    conditions = plan_of(True, 0, None).conditions
    assert [(c.pd, c.clutter, c.runs) for c in conditions[:2]] == [
        (0.98, 10, 20_000),
        (0.9, 10, 20_000),
    ]
    cells = {(c.pd, c.clutter, c.runs) for c in conditions[2:]}
    assert cells >= {(pd, clutter, 1000) for pd in (0.98, 0.9, 0.8) for clutter in (10, 200)}


def test_several_conditions_are_listed(palmkit_command):
    document = json.loads(palmkit_command(*STUDY, "--paper", "--runs", 2, "--jobs", 1).stdout)
    assert [each["runs"] for each in document["conditions"]] == [2] * 18


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--pd 98", "--pd: should be less than or equal to 1, but is 98"),
        ("--pd nan", "--pd: should be a finite number"),
        ("--clutter -1", "--clutter"),
        ("--clutter 1e9", "--clutter"),
        ("--runs 0", "--runs"),
        ("--paper --runs 0", "--runs"),
        ("--seed -1", "--seed"),
        ("--jobs 0", "--jobs"),
        ("--targets 11", "--targets"),
        ("--spacing inf", "--spacing"),
        ("--scenario groups", "--scenario: should be 'paper', 'group', 'come-and-go', 'crossing'"),
        ("--scenario paper --targets 3", "only to --scenario group"),
        ("--paper --pd 0.9", "--pd: cannot be used with --paper"),
        ("--rows palm,exact", "'exact' is unknown"),
        ("--scheduler=", "--scheduler"),
        ("--scheduler tcp://127.0.0.1:99999", "--scheduler"),
        ("--out /dev/null", "/dev/null is not a writable folder"),
    ],
)
def test_bad_settings_exit_2_before_any_work(palmkit_command, monkeypatch, arguments, message):
    monkeypatch.setattr(workers, "start", lambda *_: pytest.fail("work was started"))
    result = palmkit_command("study", *arguments.split())
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr

"""When the scans were, and how the truth lines up with them."""

import numpy as np
import pytest

from palmkit.errors import InputError
from palmkit.files.detections.rows import Hints
from palmkit.files.detections.truth import read_truth


def one_target(name, times):
    return f"{name},x,y\n" + "".join(f"{time},{time},0\n" for time in times)


@pytest.mark.parametrize(
    ("name", "times", "expected"),
    [
        ("frame", [1, 4], [1, 2, 3, 4]),
        ("frame", [0, *range(10, 60, 5)], range(0, 60, 5)),
        ("time", [0.1, 0.2, 0.4], [0.1, 0.2, 0.3, 0.4]),
        ("time", [0, 1.02, 1.98, 4], [0, 1.02, 1.98, 2.99, 4]),
        ("time", [0, 1, 2.5, 6.1, 6.7], [0, 1, 2.5, 6.1, 6.7]),
    ],
)
def test_a_missing_beat_is_an_empty_scan(read, name, times, expected):
    assert read(one_target(name, times)).scans.times.tolist() == list(expected)


def test_reports_that_trickle_in_are_grouped_with_no_target_twice(read):
    """Twenty targets 1 km apart each report every 10 s, at a phase of their own."""
    phases = np.random.default_rng(0).uniform(0, 10, 20)
    rows = [(10 * n + phase, 1000 * k, 5 * n) for k, phase in enumerate(phases) for n in range(9)]
    sequence = read("time,x,y\n" + "".join("{},{},{}\n".format(*row) for row in rows))
    scans = sequence.scans
    assert sequence.window == 7.5
    assert len(set(zip(scans.scan_of_point, scans.points[:, 0], strict=True))) == len(rows)
    own_times = scans.times[scans.scan_of_point] - scans.lags
    np.testing.assert_allclose(own_times, sorted(row[0] for row in rows))


def test_a_given_window_is_used(read):
    scans = read(one_target("time", [0, 0.4, 0.9, 1, 1.2, 5]), window=1).scans
    assert (scans.times.tolist(), scans.starts.tolist()) == ([0.9, 1.2, 5], [0, 3, 5, 6])


@pytest.fixture
def truth_for(read, tmp_path):
    def run(text, detections=None, **hints):
        sequence = read(detections or one_target("frame", [1, 2, 3]), **hints)
        (tmp_path / "truth.csv").write_text(text)
        return read_truth(tmp_path / "truth.csv", sequence, Hints(**hints))

    return run


def test_truth_outside_the_detections_is_kept_and_ignored_rows_are_not(truth_for):
    truth = truth_for("1,7,0,0,2,2,1\n1,8,0,0,2,2,0\n3,7,2,0,2,2,1\n5,7,4,0,2,2,1\n")
    assert truth.times.tolist() == [1, 2, 3, 5]
    assert [frame.labels for frame in truth.frames] == [["7"], [], ["7"], ["7"]]
    assert truth.notes[0] == "line 2: marked 0, so ignored"


def test_finer_truth_is_taken_at_the_nearest_time(truth_for):
    truth = truth_for(one_target("time", [0.8, 1.1, 1.4, 1.75, 2.25, 3]))
    assert [frame.points[:, 0].tolist() for frame in truth.frames] == [[1.1], [1.75], [3]]
    assert truth.notes == ("3 rows are not scored, since they are not at a scan's time",)


def test_grouped_truth_has_each_target_once_in_its_own_window(truth_for):
    text = "time,id,x,y\n0,a,1,0\n0.1,b,2,0\n0.9,a,3,0\n1,b,4,0\n1.9,a,5,0\n"
    frames = truth_for(text, text, window=1).frames
    assert [frame.points[:, 0].tolist() for frame in frames] == [[2, 3], [4, 5]]


@pytest.mark.parametrize("text", ["a,b,c\n1,1,0\n", "y,x,time\n0,1,1\n"])
def test_truth_may_share_the_flags_or_name_its_own_columns(truth_for, text):
    truth = truth_for(text, "a,b,c\n1,1,0\n2,2,0\n", time="a", x="b", y="c")
    assert truth.frames[0].points.tolist() == [[1, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,x,y\n100,1,0\n", "shares no time"),
        ("time,x,y\n1,1000,1000\n", "same units"),
        ("time,lat,lon\n1,1,0\n", "has latitude and longitude, but"),
        ("time,id,x,y\n1,a,1,0\n1,a,2,0\n", "line 3: the id 'a' appears twice"),
    ],
)
def test_truth_that_does_not_fit_is_refused(truth_for, text, message):
    with pytest.raises(InputError, match=message):
        truth_for(text)

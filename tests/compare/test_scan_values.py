"""The numbers that `palmkit compare` prints, against mpmath and against the real scans' answers."""

import json
from itertools import permutations

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

SIGMA = 5.0


def scan(**changes):
    spread = {"weight": 2.0, "mean": [1.0, -2.0], "covariance": [[900.0, 100.0], [100.0, 400.0]]}
    return {
        "version": 1,
        "prior": [spread],
        "measurement_matrix": [[1, 0], [0, 1]],
        "measurement_noise": [[SIGMA**2, 3.0], [3.0, SIGMA**2]],
        "detection_probability": 0.9,
        "clutter_density": 1e-6,
        "measurements": [[0, 0], [7, -3], [-4, 9], [3, 3]],
        "given": [[1, 0], [-2, 1], [0.5, -3]],
        "at": [[0, 0.5], [6, -2]],
    } | changes


def gaussian(x, mean, covariance):
    offset = mpmath.matrix(x) - mpmath.matrix(mean)
    exponent = (offset.T * mpmath.lu_solve(covariance, offset))[0]
    return mpmath.exp(-exponent / 2) / mpmath.sqrt(mpmath.det(2 * mpmath.pi * covariance))


def by_enumeration(s):
    """Every way to explain the points, in 60 digits."""
    (component,), pd = s["prior"], mpmath.mpf(s["detection_probability"])
    spread, noise = mpmath.matrix(component["covariance"]), mpmath.matrix(s["measurement_noise"])
    z = s["measurements"]
    mass = [
        s["clutter_density"] + pd * 2 * gaussian(y, component["mean"], spread + noise) for y in z
    ]

    def moment(points, without=None):
        rows = [
            [pd * gaussian(y, x, noise) / m for y, m in zip(z, mass, strict=True)] + [1 - pd]
            for x in points
        ]
        choices = set(
            permutations([*(set(range(len(z))) - {without}), *[-1] * len(points)], len(points))
        )
        total = sum(mpmath.fprod(row[j] for row, j in zip(rows, c, strict=True)) for c in choices)
        return total * mpmath.fprod(2 * gaussian(x, component["mean"], spread) for x in points)

    given, whole = s["given"], moment(s["given"])
    return {
        "intensity": [moment([x]) for x in s["at"]],
        "weights": [moment(given, without=j) / whole for j in range(len(z))],
        "palm_intensity": [moment([*given, x]) / whole for x in s["at"]],
        "pair_correlation": [
            [moment([x, y]) / moment([x]) / moment([y]) for y in given] for x in s["at"]
        ],
    }


FAR = [[3000.0, 0.1], [3000.02, 0.3]]
LIMITS = {
    "usual": {},
    "Pd 0": {"detection_probability": 0},
    "Pd 1": {"detection_probability": 1},
    "Pd near 1": {"detection_probability": 1 - 1e-9},
    "no clutter": {"clutter_density": 0},
    "no measurement": {"measurements": []},
    "three on one": {"measurements": [[0, 0]], "detection_probability": 1 - 1e-9},
    "given in the tail": {"given": FAR},
    "given in the tail, Pd 1": {"given": FAR, "detection_probability": 1},
    "measurement in the tail": {
        "given": FAR,
        "measurements": [[3000, 0], [3001, 2], [0, 0]],
        "at": [[2919, 0], [0, 0], [3000, 1]],
        "clutter_density": 0,
    },
}


@pytest.fixture
def run(tmp_path, palmkit_command):
    def on(content):
        (tmp_path / "scan.json").write_text(json.dumps(content))
        result = palmkit_command("compare", tmp_path / "scan.json", "--json")
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    return on


@pytest.mark.parametrize("limit", LIMITS)
def test_twelve_digits_at_the_limits(run, limit):
    found = run(scan(**LIMITS[limit]))
    with mpmath.workdps(60):
        expected = by_enumeration(scan(**LIMITS[limit]))
    for key, truth in expected.items():
        values = found[key]["exact"] if isinstance(found[key], dict) else found[key]
        assert_allclose(values, np.array(truth, float), rtol=1e-12, atol=1e-305, err_msg=key)


def test_the_count_with_no_clutter(run):
    """Each measurement is then a target, and the missed ones are Poisson."""
    count = run(scan(clutter_density=0))["cardinality"]
    expected = [0] * 4 + [float(mpmath.exp(-0.2) * 0.2**n / mpmath.factorial(n)) for n in range(5)]
    assert_allclose(count["pmf"][:9], expected, rtol=1e-13)
    assert (count["map"], count["expected"]) == (4, pytest.approx(4.2))


def test_an_empty_posterior_gives_zeros_and_no_nan(run):
    found = run(scan(detection_probability=1, measurements=[], given=[]))
    assert (found["intensity"], found["pair_correlation"]) == ([0, 0], [[], []])


def test_states_are_picked_where_none_are_named(run):
    content = scan(measurements=[[-20, 0], [20, 0]], detection_probability=0.99)
    found = run({key: value for key, value in content.items() if key not in ("given", "at")})
    assert_allclose(sorted(found["given"]), content["measurements"], atol=1)
    assert len(found["at"]) == len(found["intensity"]) == 3


def assert_matches(found, expected):
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_matches(found[key][: len(value)] if key == "pmf" else found[key], value)
    else:
        assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize("name", ["tud-campus", "pets", "adl-rundle"])
def test_real_scans(data_folder, palmkit_command, name):
    result = palmkit_command("compare", data_folder / "scans" / f"{name}.json", "--json")
    expected = (data_folder / "scans" / f"{name}.expected.json").read_text()
    assert_matches(json.loads(result.stdout), json.loads(expected))

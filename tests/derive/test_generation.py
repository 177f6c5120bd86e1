"""`palmkit derive`: the kernels follow from the PGFL, and come out the same every time."""

import os
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

from derive.calculus.normal_form import is_zero
from derive.codegen.loops import Kernel, Return
from derive.codegen.lower import Definition, lower
from derive.codegen.printer import print_module
from derive.kernels.package import palm_sources
from derive.models import phd
from derive.models.sensor import clutter, detection_probability, likelihood
from derive.palm.paper_form import PoissonPosterior, at
from derive.processes import detection, integral, poisson
from numeric.compiled import interpreted

ROOT = Path(__file__).parents[2]


def kernels_of(source):
    names = {"__name__": "scratch"}
    exec(source, names)
    return {name: interpreted(value) for name, value in names.items()}


def test_another_pgfl_gives_other_formulas_and_kernels():
    """Two looks at each target, and twice the clutter."""

    def seen(s):
        return 1 - (1 - detection_probability(s)) ** 2

    def joint(g, h):
        return clutter(g) ** 2 * poisson(phd.prior, detection(seen, likelihood, g, h))

    x, posterior = sp.Symbol("x"), PoissonPosterior.of(joint)
    assert is_zero(posterior.missed(x) - (1 - detection_probability(x)) ** 2 * phd.prior(x))
    assert not is_zero(at(posterior.c_term(x) - PoissonPosterior.of(phd.joint).c_term(x), 1))
    sources = palm_sources(joint)
    terms, count = kernels_of(sources["phd_terms.py"]), kernels_of(sources["count.py"])
    assert terms["missed_term"](Fraction(1, 3), 9) == 4
    assert terms["detected_term"](Fraction(1, 3), 2, 9, 5) == 2
    assert terms["measurement_mass"](3, 1) == 7
    assert count["count_pmf"](0.0, np.array([2.0]), np.array([3.0]), 2).tolist() == [0.75, 0.25]


@pytest.mark.parametrize(
    "joint",
    [
        lambda g, h: sp.exp(integral(g) ** 2 - 1),
        lambda g, h: clutter(g) * sp.exp(integral(h) ** 2 - 1),
    ],
)
def test_a_pgfl_with_no_such_corrector_is_refused(joint):
    with pytest.raises(ValueError, match="affine"):
        palm_sources(joint)


def test_lowering_keeps_bound_indices_inside_and_empty_ranges_empty():
    i, j, k = sp.symbols("i j k", integer=True)
    value = sp.Sum((i + k) ** 2 + sp.Product(i + j, (j, 1, i)), (i, 1, k)) + sp.Sum(i, (i, 3, k))
    body = (*lower([Definition("value", (), value)], None), Return((sp.Symbol("value"),)))
    kernel = Kernel("kernel", "A test.", (("k", "int"),), "float", body)
    run = kernels_of(print_module("A test.", [kernel]))["kernel"]
    assert [run(0), run(1), run(2)] == [0, 4 + 2, 9 + 2 + 16 + 12]


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkout")
    for package in ("derive", "numeric", "palmkit"):
        shutil.copytree(
            ROOT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__")
        )
    shutil.copy(ROOT / "pyproject.toml", folder)
    return folder


@pytest.mark.parametrize("hash_seed", ["1", "2"])
def test_deleted_kernels_come_back_byte_for_byte(checkout, hash_seed):
    shutil.rmtree(checkout / "numeric" / "generated")
    environment = os.environ | {"PYTHONHASHSEED": hash_seed}
    subprocess.run(
        [sys.executable, "-m", "palmkit", "derive"], cwd=checkout, env=environment, check=True
    )
    for path in (*ROOT.glob("numeric/generated/*.py"), *ROOT.glob("reports/derivations.*")):
        assert (checkout / path.relative_to(ROOT)).read_bytes() == path.read_bytes()


def test_check_writes_nothing_and_fails_on_each_kind_of_staleness(tmp_path, palmkit_command):
    assert palmkit_command("derive", "--out", tmp_path).returncode == 0
    generated = tmp_path / "numeric" / "generated"
    edited = (generated / "palm.py").read_text().replace("+=", "-=", 1)
    (generated / "palm.py").write_text(edited)
    (generated / "count.py").rename(generated / "stray.py")
    result = palmkit_command("derive", "--check", "--out", tmp_path)
    assert result.returncode == 1
    for line in ("palm.py: stale or edited", "count.py: missing", "stray.py: not made by"):
        assert line in result.stdout
    assert (generated / "palm.py").read_text() == edited
    assert not (generated / "count.py").exists()

"""The mutation operators. The mutation run itself is `make mutants`."""

import ast

from tests.mutation.operators import mutants

SOURCE = """
def total(a: Floats, k: int) -> float:
    for j in range(k):
        for i in range(j):
            a[0] += a[i] * 2
"""


def test_each_mutant_makes_one_change_and_leaves_the_source_alone():
    found = list(mutants("module", SOURCE, {}))
    assert {mutant.change for mutant in found} == {
        "range(k) -> range(k - 1)",
        "range(j) -> range(j - 1)",
        "a[0] += a[i] * 2 -> a[0] -= a[i] * 2",
        "0 -> 1",
        "a[i] * 2 -> a[i] / 2",
        "a[i] * 2 -> a[i]",
        "i -> j",
        "2 -> 3",
    }
    original = ast.unparse(ast.parse(SOURCE)).splitlines()
    for mutant in found:
        lines = ast.unparse(mutant.applied(SOURCE)).splitlines()
        assert sum(map(str.__ne__, lines, original)) == 1
        assert mutant.place == "total"

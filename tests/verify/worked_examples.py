"""The values in each counterexample, worked from the paper apart from the ledger."""

from fractions import Fraction as F


def _pdf(weights):
    """The first cell's share of u + Σ α_j b_j."""
    values = [u + sum(map(F.__mul__, weights, b)) for u, b in [(_U, _B), (1, [F(1, 2), 1])]]
    return values[0] / sum(values)


# Two cells and two measurements, at h = 0. These are u and b in the first cell.
_U, _B = F(1, 2), [F(1, 2), F(1, 4)]
_GAMMA = _U + sum(_B)
_RIGHT = [1 - b / _GAMMA for b in _B]
_PRINTED = [1 - b / (_U + 2 * b) for b in _B]  # z_j is counted k = 2 times
# Two other tracks in the first cell: both are missed, or one is, or they take one measurement each.
_PAIR = _U**2 + 2 * _U * sum(_B) + 2 * _B[0] * _B[1]
_EXACT_2 = [(_U**2 + 2 * _U * other) / _PAIR for other in reversed(_B)]
_FIRST_2 = [1 - 2 * b / _GAMMA for b in _B]
_Q = "((9, 9/2, 0, 0), (9/2, 3, 0, 0), (0, 0, 9, {}), (0, 0, {}, 3))"


def _misprint(truth, printed):
    return [str(truth), str(printed), str(truth)]


def _pair(truth, approximation):
    return [str(truth), str(approximation)]


WORKED = {
    "after-12": _misprint(1, 2 * 2 * F(1, 2) ** 3),
    # Half the mass has one point, and the mean count is 3/2. The printed sum has p(2) alone.
    "14": _misprint(F(1, 2) / F(3, 2), F(1, 2) / F(1, 2)),
    # The posterior has one target or two, and the scan has chance 1/2.
    "35": _misprint(F(3, 2), F(3, 2) / F(1, 2)),
    "36": _misprint(1 / F(3, 2), 1),
    "60": _misprint(1, F(1, 2)),
    "62": _misprint(1, F(1, 2)),
    "table-1-posterior": _misprint((F(1, 2) + F(1, 4)) / 2, F(1, 2)),
    "table-1-palm": _misprint(1 / F(3, 2), F(3, 2)),
    # One cell with u = b = 1/2, whose n-th moment is u^n + n u^(n-1) b.
    "before-40": _misprint(1, F(1, 2)),
    "table-1-intensity": _misprint(1, F(1, 2) + F(1, 2) / F(3, 4)),
    "81": _pair(F(3, 4), 1),
    **{number: _pair(F(1, 2) / F(3, 4), F(1, 2)) for number in ("82", "83", "84")},
    "85": _pair(F(1, 4) / F(3, 4), 0),
    **{n: _pair(_pdf(_EXACT_2), _pdf(_FIRST_2)) for n in ("86", "88")},
    "87": _misprint(_pdf(_RIGHT), _pdf(_PRINTED)),
    "89": _misprint(_RIGHT[0], _PRINTED[0]),
    "90": _misprint(_GAMMA, _U + 2 * _B[0]),
    "92": _misprint(_Q.format("9/2", "9/2"), _Q.format(3, 0)),
    "before-81": _pair(0, F(1, 4) ** 2),
    # u = 1/10 and b = 9/10, so the moments are 1, 19/100 and 28/1000.
    "footnote-2": [str(F(1, 10) - F(8, 10) * F(9, 10)), str(F(28, 190)), "(19/100, 1)"],
    "after-90": ["(3/4, 3/8)", "(1/2, 1/2)", "(1/3, 1/3)", "(3/2, 3/4)"],
}


def values_of(outcome):
    return [value for e in outcome.evidence if e.example for _, value in e.example.values]

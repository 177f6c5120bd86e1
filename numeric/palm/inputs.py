"""Check a user's `missed` and `detected`, dense or sparse, and make a problem of them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from numeric.arrays import Floats, nonnegative_array
from numeric.association.problem import Problem, dense_problem

MAX_PAIRS = 2_000_000  # nonzero entries of `detected`
MAX_SIDE = 2_000_000  # points, and measurements


def palm_problem(missed: ArrayLike, detected: Any) -> Problem:
    """Every measurement is free at weight 1. The edges come row by row."""
    own = nonnegative_array("missed", missed, 1)
    if hasattr(detected, "tocsr"):
        _require_shape(own, detected.shape)
        _require_few(detected.nnz)
        return _sparse_problem(own, detected)
    pairs = nonnegative_array("detected", detected, 2)
    _require_shape(own, pairs.shape)
    if pairs.size > MAX_PAIRS:
        _require_few(int(np.count_nonzero(pairs)))
    return dense_problem(own, pairs, np.ones(pairs.shape[1]))


def _sparse_problem(missed: Floats, detected: Any) -> Problem:
    if detected.dtype.kind not in "biuf":
        raise ValueError("detected must hold real numbers")
    by_row = detected.astype(np.float64).tocsr()
    by_row.sum_duplicates()
    by_row.eliminate_zeros()
    pairs = by_row.tocoo()
    for bad in np.flatnonzero(~(np.isfinite(pairs.data) & (pairs.data > 0)))[:1]:
        place = f"detected[{pairs.row[bad]}, {pairs.col[bad]}]"
        raise ValueError(f"{place} is {pairs.data[bad]}, but must be finite, and zero or more")
    rows, columns = map(int, pairs.shape)
    weight = np.concatenate([missed, np.ones(columns), pairs.data])
    edges = pairs.row.astype(np.int64), pairs.col.astype(np.int64)
    return Problem(rows, columns, *edges, weight, np.zeros(weight.size, np.int64))


def _require_shape(missed: Floats, shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != missed.size:
        raise ValueError(
            f"detected needs one row for each of the {missed.size} entries of missed, and one "
            f"column for each measurement, but has shape {shape}"
        )
    if max(shape) > MAX_SIDE:
        raise ValueError(f"detected has shape {shape}, past the limit of {MAX_SIDE:,} a side")


def _require_few(pairs: int) -> None:
    if pairs > MAX_PAIRS:
        raise ValueError(
            f"detected has {pairs:,} nonzero entries, past the limit of {MAX_PAIRS:,}; set the "
            "negligible ones to zero, since no exact or approximate method ('bp', 'auto') takes it"
        )

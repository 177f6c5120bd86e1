"""Small dense matrices, in place. At these sizes a call to LAPACK costs more than the work."""

import math

from numeric.arrays import Floats
from numeric.compiled import compiled


@compiled
def add_sandwich(total: Floats, outer: Floats, inner: Floats) -> None:
    """total += outer @ inner @ outer.T, for symmetric `total` and `inner`; it stays symmetric."""
    rows, columns = outer.shape
    for a in range(rows):
        for c in range(columns):
            product = 0.0
            for b in range(columns):
                product += outer[a, b] * inner[c, b]
            for e in range(a + 1):
                total[a, e] += product * outer[e, c]
        for e in range(a):
            total[e, a] = total[a, e]


@compiled
def set_whitener(whitener: Floats, covariance: Floats) -> None:
    """The inverse of the lower Cholesky factor: |whitener @ d|² is d's Mahalanobis distance².

    A variance lost to rounding is taken at the rounding level, so a singular matrix is safe.
    """
    size = len(covariance)
    for a in range(size):
        variance = covariance[a, a]
        for b in range(size):
            whitener[a, b] = 1.0 if a == b else 0.0
        # Gram–Schmidt: take out of axis a what each earlier whitened axis explains.
        for b in range(a):
            explained = 0.0
            for c in range(b + 1):
                explained += whitener[b, c] * covariance[a, c]
            variance -= explained * explained
            for c in range(b + 1):
                whitener[a, c] -= explained * whitener[b, c]
        scale = 1.0 / math.sqrt(max(variance, 1e-16 * covariance[a, a], 1e-300))
        for b in range(a + 1):
            whitener[a, b] *= scale


@compiled
def squared_distance(whitener: Floats, x: Floats, y: Floats) -> float:
    """The squared Mahalanobis distance between x and y."""
    total = 0.0
    for a in range(len(x)):
        white = 0.0
        for b in range(a + 1):
            white += whitener[a, b] * (x[b] - y[b])
        total += white * white
    return total


@compiled
def log_peak_density(whitener: Floats) -> float:
    """The logarithm of a Gaussian's density at its mean."""
    total = -0.5 * len(whitener) * math.log(2.0 * math.pi)
    for a in range(len(whitener)):
        total += math.log(whitener[a, a])
    return total

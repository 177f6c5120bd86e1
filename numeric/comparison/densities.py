"""Gaussian densities that neither underflow nor lose digits far out in the tails.

A density of exp(−5000) carries the rounding error of its exponent, 5000 × 1e-16. So logarithms
are kept in the platform's long double, and then split into a float and a power of two.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numeric.arrays import Floats, Ints

Long = NDArray[np.longdouble]

MAX_LOG = 1e12  # about 1.4 million standard deviations
_LOG_TWO = np.log(np.longdouble(2))
_LOG_TWO_PI = np.log(8 * np.arctan(np.longdouble(1)))
_EXPONENT_OF_ZERO = -(2**50)


class Wide(NamedTuple):
    """mantissa × 2**exponent."""

    mantissa: Floats
    exponent: Ints

    @classmethod
    def from_log(cls, logs: Long) -> "Wide":
        is_zero = logs == -np.inf
        logs = np.where(is_zero, 0, logs)
        exponent = np.rint(logs / _LOG_TWO)
        mantissa = np.where(is_zero, 0, np.exp(logs - exponent * _LOG_TWO)).astype(np.float64)
        return cls(mantissa, np.where(is_zero, _EXPONENT_OF_ZERO, exponent.astype(np.int64)))

    def over(self, exponent: Ints | int) -> Floats:
        """As floats, after dividing by 2**exponent."""
        with np.errstate(over="ignore"):
            return np.ldexp(self.mantissa, np.clip(self.exponent - exponent, -4000, 4000))

    def top(self) -> Ints:
        """Exponents to compare by, in which a zero comes last."""
        return np.where(self.mantissa > 0, self.exponent + np.frexp(self.mantissa)[1], -(2**52))


def log_gaussian(offsets: Long, covariance: Long) -> Long:
    """The log density of N(0, covariance) at each vector along the last axis."""
    factor = _cholesky(covariance)
    white = np.empty_like(offsets)
    for a in range(len(factor)):
        white[..., a] = (offsets[..., a] - white[..., :a] @ factor[a, :a]) / factor[a, a]
    log_peak = -np.log(np.diagonal(factor)).sum() - len(factor) * _LOG_TWO_PI / 2
    return log_peak - (white * white).sum(axis=-1) / 2


def log_mixture(points: Long, weights: Floats, means: Long, covariances: Long) -> Long:
    total = np.full(len(points), -np.inf, np.longdouble)
    for weight, mean, covariance in zip(weights, means, covariances, strict=True):
        if weight > 0:
            term = np.log(np.longdouble(weight)) + log_gaussian(points - mean, covariance)
            total = np.logaddexp(total, term)
    return total


def _cholesky(covariance: Long) -> Long:
    """LAPACK has no long double."""
    factor = np.zeros_like(covariance)
    for a in range(len(covariance)):
        column = covariance[a:, a] - factor[a:, :a] @ factor[a, :a]
        if not column[0] > 0:
            raise ValueError("a covariance is too near to singular")
        factor[a:, a] = column / np.sqrt(column[0])
    return factor

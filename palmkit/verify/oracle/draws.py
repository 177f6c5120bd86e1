"""Seeded rationals. Only `random()` is used, whose stream Python keeps the same for ever."""

from fractions import Fraction
from random import Random


class Draws:
    def __init__(self, seed: int) -> None:
        self._random = Random(seed)

    def below(self, limit: int) -> int:
        return int(self._random.random() * limit)

    def fractions(self, size: int, scale: Fraction | int = 1) -> tuple[Fraction, ...]:
        """Strictly between 0 and `scale`, and never half of it, where p and 1 - p would agree."""
        return tuple(Fraction(1 + self.below(30), 31) * scale for _ in range(size))

    def pmf(self, size: int) -> tuple[Fraction, ...]:
        weights = self.fractions(size)
        return tuple(weight / sum(weights) for weight in weights)

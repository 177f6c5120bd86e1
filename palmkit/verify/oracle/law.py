"""The law of a point process on a few cells, as a list of its configurations.

Each cell has volume 1, so an integral is a sum over the cells. Cells are numbered from 0, and
one cell may hold several points.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement
from math import factorial, lcm, perm, prod

Counts = tuple[int, ...]  # the number of points in each cell
Cells = Sequence[int]
Values = Sequence[Fraction]  # one for each cell


class Law:
    """Configurations with probabilities in proportion to `weights`.

    >>> coin = Law({(0,): Fraction(1), (2,): Fraction(1)})
    >>> coin.moment([0]), coin.given([0]).count_pmf()
    (Fraction(1, 1), [Fraction(0, 1), Fraction(1, 1)])
    """

    def __init__(self, weights: Mapping[Counts, Fraction | int]) -> None:
        # Whole numbers keep the long sums free of greatest common divisors.
        scale = lcm(*(weight.denominator for weight in weights.values()))
        self.weights = {c: w.numerator * (scale // w.denominator) for c, w in weights.items() if w}
        if not self.weights:
            raise ZeroDivisionError("the condition has probability zero")
        self.total = sum(self.weights.values())
        self.cells = len(next(iter(weights)))
        self.most = max(map(sum, self.weights))
        self._sums: dict[tuple[Counts, tuple[Fraction, ...]], Fraction] = {}

    def probability(self, counts: Counts) -> Fraction:
        return Fraction(self.weights.get(counts, 0), self.total)

    def density(self, points: Cells) -> Fraction:
        """The chance of exactly these points in this order, once the points are shuffled."""
        counts = occupancy(points, self.cells)
        return self.probability(counts) / orderings(counts)

    def count_pmf(self) -> list[Fraction]:
        totals = [0] * (self.most + 1)
        for counts, weight in self.weights.items():
            totals[sum(counts)] += weight
        return [Fraction(total, self.total) for total in totals]

    def mean(self) -> Fraction:
        return sum((n * p for n, p in enumerate(self.count_pmf())), Fraction(0))

    def moment(self, points: Cells, marks: Values | None = None) -> Fraction:
        """The mean number of ways to pick distinct points, one in each cell of `points`.

        With `marks`, each way counts as the product of the marks of the points not picked.
        """
        key = occupancy(points, self.cells), tuple(marks or [Fraction(1)] * self.cells)
        if key not in self._sums:
            self._sums[key] = self._marked_sum(*key)
        return self._sums[key]

    def given(self, points: Cells) -> "Law":
        """The reduced Palm law: what is left, once a point is picked in each of these cells."""
        return Law(dict(self._after_picking(occupancy(points, self.cells))))

    def _after_picking(self, picked: Counts) -> Iterator[tuple[Counts, int]]:
        for counts, weight in self.weights.items():
            if ways := prod(map(perm, counts, picked)):
                yield tuple(map(int.__sub__, counts, picked)), weight * ways

    def _marked_sum(self, picked: Counts, marks: Values) -> Fraction:
        scale = lcm(*(mark.denominator for mark in marks))
        whole = [int(mark * scale) for mark in marks]
        total = sum(
            weight * prod(map(pow, whole, rest)) * scale ** (self.most - sum(rest))
            for rest, weight in self._after_picking(picked)
        )
        return Fraction(total, self.total * scale**self.most)


def occupancy(points: Cells, cells: int) -> Counts:
    tally = Counter(points)
    return tuple(tally[cell] for cell in range(cells))


def orderings(counts: Counts) -> int:
    return factorial(sum(counts)) // prod(map(factorial, counts))


def configurations(cells: int, most: int) -> Iterator[Counts]:
    """Every way to put up to `most` points in the cells."""
    for n in range(most + 1):
        for points in combinations_with_replacement(range(cells), n):
            yield occupancy(points, cells)


def poisson(rates: Values, most: int) -> Law:
    """Independent Poisson counts, cut off above `most` points in all. See `enough_points`."""
    terms = [[Fraction(rate) ** n / factorial(n) for n in range(most + 1)] for rate in rates]
    every = configurations(len(rates), most)
    return Law({counts: prod(map(list.__getitem__, terms, counts)) for counts in every})


def enough_points(rates: Values, spare: int, digits: int) -> int:
    """A cut-off that keeps `digits`, when `spare` points go to measurements or are picked."""
    total, term, n = sum(rates), Fraction(1), 0
    while term * 10 ** (digits + 3) > 1:
        n += 1
        term *= Fraction(total, n)
    return n + spare


def iid_cluster(count_pmf: Values, density: Values) -> Law:
    """Draw a count, and then each point alone. A Bernoulli process has the pmf (1 - r, r)."""
    every = configurations(len(density), len(count_pmf) - 1)
    return Law({c: count_pmf[sum(c)] * orderings(c) * prod(map(pow, density, c)) for c in every})


def superposition(first: Law, *others: Law) -> Law:
    """The union of independent processes."""
    for other in others:
        weights: dict[Counts, int] = defaultdict(int)
        for a, weight_a in first.weights.items():
            for b, weight_b in other.weights.items():
                weights[tuple(map(int.__add__, a, b))] += weight_a * weight_b
        first = Law(weights)
    return first

"""The sum over assignments in exact rationals, straight from its definition."""

from fractions import Fraction
from functools import cache


def total(missed, detected, free=None, without=()):
    columns = range(detected.shape[1])

    @cache
    def rest(l, used):
        if l == len(missed):
            value = Fraction(1)
            for j in columns if free is not None else ():
                value *= 1 if j in used else Fraction(free[j])
            return value
        choices = [
            (missed[l], used),
            *((detected[l, j], used | {j}) for j in columns if j not in used),
        ]
        return sum((Fraction(w) * rest(l + 1, after) for w, after in choices if w), Fraction(0))

    return rest(0, frozenset(without))


def weights(missed, detected):
    whole = total(missed, detected)
    return [float(total(missed, detected, without=[j]) / whole) for j in range(detected.shape[1])]


def random_problem(rng, rows, columns, density=1.0, decades=0, zeros=0.0):
    def draw(*shape):
        return rng.uniform(0.1, 1, shape) * 10.0 ** rng.uniform(-decades, decades, shape)

    missed = draw(rows) * (rng.random(rows) >= zeros)
    return missed, draw(rows, columns) * (rng.random((rows, columns)) < density)

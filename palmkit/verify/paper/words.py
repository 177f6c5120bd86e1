"""Claims that the paper makes in words, written as equations."""

from sympy import Sum

from palmkit.verify.paper import notation as sym
from palmkit.verify.paper.claim import equal
from palmkit.verify.paper.nodes import Run
from palmkit.verify.paper.notation import h, i, post_moment, x1, x2, z
from palmkit.verify.paper.phd import each_i, mass, seen

PRINTED = {
    "poisson-own-palm": equal(sym.palm_G(h, [Run(sym.xs, 1, sym.k)]), sym.G(h)),
    "posterior-repels": equal(
        post_moment(1, [x1]) * post_moment(1, [x2]) - post_moment(2, [x1, x2]),
        Sum(seen(z[i], x1) * seen(z[i], x2) / mass(z[i]) ** 2, each_i),
    ),
}

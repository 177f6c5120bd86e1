"""Cross-references that point at the wrong equation, as claims that two formulas are the same."""

import sympy as sp

from palmkit.verify.paper import bayes, phd
from palmkit.verify.paper import notation as sym
from palmkit.verify.paper.claim import Claim, equal
from palmkit.verify.paper.nodes import Run, shown
from palmkit.verify.paper.notation import N, h, joint_dG, post_dG, scan, x1, xs

# The formulas of Table I.
posterior = joint_dG(scan, 0, h) / joint_dG(scan, 0, 1)
intensity = post_dG([x1], 1)
palm_intensity = post_dG([Run(xs, 1, N + 1)], 1) / post_dG(sym.extracted, 1)


def cites(formula: sp.Expr, number: int) -> Claim:
    subject = (bayes.PRINTED | phd.PRINTED)[number].members[0]
    return equal(formula, shown(rf"#0 \quad \text{{of ({number})}}", subject, subject))


PRINTED = {
    "table-1-posterior": cites(posterior, 33),
    "table-1-intensity": cites(intensity, 50),
    "table-1-palm": cites(palm_intensity, 35),
}

CORRECTED = {
    "table-1-posterior": cites(posterior, 34),
    "table-1-intensity": cites(intensity, 51),
    "table-1-palm": cites(palm_intensity, 36),
}

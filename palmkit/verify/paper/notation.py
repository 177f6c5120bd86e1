"""The paper's symbols. A list of points is a Python list, which may hold runs."""

import sympy as sp

from derive.models.phd import prior
from derive.models.sensor import clutter_density, detection_probability, likelihood
from palmkit.verify.paper.nodes import Run, WithH, Without, quantity, shown

g, h, w = sp.symbols("g h w", cls=sp.Function)
f, Pd, lam, lik = prior, detection_probability, clutter_density, likelihood

i, j, l, m, n, t, N = sp.symbols("i j l m n t N", integer=True)
k = sp.Symbol("k", integer=True, nonnegative=True)
s, x, y, epsilon = sp.symbols("s x y epsilon", real=True)
ss, vs, xs, ys, z = (sp.IndexedBase(name) for name in "svxyz")
x1, x2, x3 = xs[1], xs[2], xs[3]
number = sp.Symbol("x", positive=True)  # the argument of a PGF, which the paper also calls x
T, dV = sp.symbols("T dV", positive=True)

scan = [Run(z, 1, k)]
extracted = [Run(xs, 1, N)]
others = [Without(Run(xs, 1, N), i)]

# Any point process.
G = quantity("pgfl", "G[#0]")
dG = quantity("derivative", "@0{G}[#1]")
dG_along = quantity("variation", r"\frac{\partial G}{\partial #0}[#1]")
p = quantity("density", "p(#0, #1)")
moment = quantity("moment", "m_{[#0]}(#1)")
F = quantity("count_pgf", "F(#0)")
p_count = quantity("count_pmf", "p_N(#0)")
rho = quantity("pair_correlation", r"\rho(#0, #1)")
palm_p = quantity("palm_density", r"p(#0, #1 \mid \{#2\})")
palm_G = quantity("palm_pgfl", r"G[#0 \mid \{#1\}]")
palm_dG = quantity("palm_derivative", r"@0{G}[#1 \mid \{#2\}]")
palm_m = quantity("palm_intensity", r"m_{[1]}(#0 \mid \{#1\})")

# An IID cluster.
spatial = quantity("spatial_density", "p(#0)")
G_N = quantity("count_pgf", r"G^N\left(#0\right)")
dG_N = quantity("count_slope", r"G'^N\left(#0\right)")
ddG_N = quantity("count_curvature", r"G''^N\left(#0\right)")

# Measurements and targets together.
joint_G = quantity("joint_pgfl", r"G^{Y\Xi}[#0, #1]")
joint_dG = quantity("joint_derivative", r"@0{G^{Y\Xi}}[#1, #2]")
joint_p = quantity("joint_density", r"p^{Y\Xi}(#0, #1, #2, #3)")
scan_G = quantity("measurement_pgfl", "G^Y[#0]")
scan_p = quantity("measurement_density", "p^Y(#0, #1)")
target_G = quantity("target_pgfl", r"G^\Xi[#0]")

# The posterior, given the scan ν.
post_G = quantity("pgfl", r"G^{\Xi|Y}[#0 \mid \nu]")
post_dG = quantity("derivative", r"@0{G^{\Xi|Y}}[#1 \mid \nu]")
post_p = quantity("density", r"p^{\Xi|Y}(#0, #1 \mid \nu)")
post_p_with_scan = quantity("density", r"p^{\Xi|Y}(k, z_1, \ldots, z_k, #0, #1)")
post_p_count = quantity("count_pmf", r"p_N^{\Xi|Y}(#0 \mid \nu)")
post_moment = quantity("moment", r"m_{[#0]}(#1 \mid \nu)")
post_f = quantity("intensity", r"f^{\Xi|Y}[#0 \mid \nu]")
post_palm_G = quantity("palm_pgfl", r"G^{\Xi|Y}[#0 \mid \nu, \{#1\}]")
post_palm_dG = quantity("palm_derivative", r"@0{G^{\Xi|Y}}[#1 \mid \nu, \{#2\}]")
post_palm_m = quantity("palm_intensity", r"m_{[1]}(#0 \mid \nu, \{#1\})")
post_palm_f = quantity("palm_intensity", r"f^{\Xi|Y}[#0 \mid \nu, \{#1\}]")
track_pdf = quantity("track_pdf", r"p_{x_i}^{\Xi|Y}[#0 \mid \nu, #1]")
map_count = quantity("likeliest_count", "N^{MAP}")

# The PHD filter.
C = quantity("c_term", "C_{#0}[#1]")
alpha = quantity("weight", r"\alpha_{#0}")


def over_states(body: sp.Expr) -> sp.Expr:
    return sp.Integral(body, (s, -sp.oo, sp.oo))


def over_measurements(body: sp.Expr) -> sp.Expr:
    return sp.Integral(body, (y, -sp.oo, sp.oo))


def falling(top: sp.Expr, terms: sp.Expr) -> sp.Expr:
    """n(n - 1)...(n - k + 1)."""
    return shown(r"#0(#0 - 1) \ldots (#1)", sp.ff(top, terms), top, top - terms + 1)


def as_h_tends_to_1(body: sp.Expr) -> sp.Expr:
    return shown(r"\lim_{h \to 1} #0", WithH(body, 1), body)

"""The study's matrices, derived from motion in the plane with white acceleration."""

from functools import cache

import sympy as sp

from palmkit.verify.paper.notation import T
from palmkit.verify.routes.evaluation import World
from palmkit.verify.routes.proof import Derivation

_STATE = x, vx, y, vy = sp.symbols("x v_x y v_y")


def transition(time: sp.Expr) -> sp.ImmutableMatrix:
    drift = sp.ImmutableMatrix([vx, 0, vy, 0]).jacobian(_STATE)
    return (drift * time).exp().as_immutable()


def process_noise(time: sp.Expr) -> sp.ImmutableMatrix:
    """Each kick to a velocity is carried on for the time that is left."""
    left = sp.Dummy(positive=True)
    carried = transition(left) * sp.ImmutableMatrix(_STATE).jacobian([vx, vy])
    return (carried * carried.T).integrate((left, 0, time)).as_immutable()


def observation() -> sp.ImmutableMatrix:
    return sp.ImmutableMatrix([x, y]).jacobian(_STATE)


@cache
def motion() -> Derivation:
    meanings = {f.__name__: f for f in (transition, process_noise, observation)}
    return Derivation("from white acceleration and measured positions", meanings)


@cache
def time_step(seconds: int) -> World:
    noise = process_noise(sp.Integer(seconds))
    rounded = noise.applyfunc(lambda entry: sp.floor(100 * entry + sp.S.Half) / 100)
    meanings = {"process_noise": lambda _: noise.tolist(), "dither": rounded.tolist}
    return World(meanings, {T: [seconds]}, setting=f"T = {seconds}")

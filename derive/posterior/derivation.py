"""What `palmkit derive --model` derives: for any k where it can, and else for a stated k."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from derive.calculus.binding import Scope, free_symbols, fresh
from derive.calculus.limits import MAX_ORDER, TooLargeError
from derive.posterior.evidence import Evidence, NoClosedFormError
from derive.posterior.model import Joint, Model
from derive.posterior.structure import Scan

DEFAULT_MEASUREMENTS = 2


@dataclass(frozen=True)
class ModelDerivation:
    evidence: Evidence
    k: int | None  # None for any k
    x: sp.Symbol
    x1: sp.Symbol

    @classmethod
    def of(cls, joint: Joint, measurements: int | None = None) -> "ModelDerivation":
        model = Model.of(joint)
        z = Scan.beside(model.pgfl).z
        if measurements is not None and measurements > MAX_ORDER:
            raise TooLargeError(f"the derivation is too large: k is past the limit of {MAX_ORDER}")
        listed = None if measurements is None else [z[j + 1] for j in range(measurements)]
        try:
            evidence = Evidence(model, listed)
        except NoClosedFormError:
            return cls.of(joint, DEFAULT_MEASUREMENTS)
        x = fresh(sp.Symbol("x"), model.pgfl)
        evidence.require_possible((x,), 1, "the model has no target, given these measurements")
        return cls(evidence, measurements, x, fresh(x, model.pgfl, x))

    @property
    def model(self) -> Model:
        return self.evidence.model

    @property
    def scan(self) -> Scan:
        return self.evidence.scan

    @cached_property
    def intensity(self) -> sp.Expr:
        return self.evidence.ratio((self.x,), ())

    @cached_property
    def palm_intensity(self) -> sp.Expr:
        return self.evidence.ratio((self.x1, self.x), (self.x1,))

    @cached_property
    def counts(self) -> frozenset[sp.Symbol]:
        """The model's symbols that bound a sum or a product."""
        totals = self.model.pgfl.atoms(sp.Sum, sp.Product)
        return free_symbols(sp.Tuple(*(part for t in totals for part in Scope.of(t).outside)))

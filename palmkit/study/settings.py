"""What a study runs. The results follow from these settings alone."""

from typing import Literal, get_args

from pydantic import Field

from palmkit.files.schema import Schema

RowName = Literal["vo-ma", "palm", "palm-exact", "palm-bp", "palm-map", "pmb", "floor"]
ROWS: tuple[RowName, ...] = get_args(RowName)
USUAL_ROWS: list[RowName] = ["vo-ma", "palm", "palm-exact", "pmb", "floor"]

FIGURE_8_PD = (0.98, 0.9, 0.8)
FIGURE_8_CLUTTER = (10.0, 25.0, 50.0, 100.0, 150.0, 200.0)


class Condition(Schema):
    scenario: Literal["paper", "group", "come-and-go"] = "paper"
    targets: int | None = Field(default=None, ge=2, le=10)
    spacing: float | None = Field(default=None, ge=0, le=300)
    pd: float = Field(default=0.98, ge=0, le=1)
    clutter: float = Field(default=10.0, ge=0, le=1000)
    runs: int = Field(default=1000, ge=1, le=100_000_000)

    def describe(self) -> str:
        names = {"paper": "The paper's two targets", "come-and-go": "Targets that come and go"}
        name = names.get(self.scenario) or f"{self.targets} targets {self.spacing:g} m apart"
        return f"{name}, Pd {self.pd:g}, clutter {self.clutter:g}"


class Settings(Schema):
    seed: int = Field(default=0, ge=0, lt=2**64)
    rows: list[RowName] = Field(default=USUAL_ROWS, min_length=1)
    conditions: list[Condition] = Field(min_length=1)


def paper_conditions() -> list[Condition]:
    """Figure 6, Figure 7, and then the cells of Figure 8."""
    curves = [Condition(pd=pd, runs=20_000) for pd in (0.98, 0.9)]
    return curves + [
        Condition(pd=pd, clutter=clutter) for pd in FIGURE_8_PD for clutter in FIGURE_8_CLUTTER
    ]

"""The document that answers it."""

from typing import Literal

from pydantic import BaseModel, Field

from engine.analysis.results import where_it_applies
from engine.spec.problems import Notice


class Figure(BaseModel):
    mean: float
    low: float | None = Field(None, description="Equal to mean when that is exact, and null when it is approximate.")
    high: float | None = None
    std_error: float | None = where_it_applies("Of a simulation.")

    @classmethod
    def exact(cls, value: float) -> "Figure":
        return cls(mean=value, low=value, high=value)


class Quantile(BaseModel):
    p: float
    value: float
    low: float | None
    high: float | None


class Wait(Figure):
    quantiles: list[Quantile]


class Run(BaseModel):
    """What the budget bought."""

    seed: int
    replications: int
    warmup: float | None = where_it_applies("Of each replication.")
    time: float | None = where_it_applies("When each replication stopped.")


class Answer(BaseModel):
    method: Literal["exact", "approximation", "simulation"]
    formula: str | None = where_it_applies("Where the figures come from, unless they are simulated.")
    confidence: float | None = where_it_applies("Of a simulation's intervals.")
    run: Run | None = where_it_applies("Of a simulation.")
    assumes: str | None = where_it_applies("With ahead: what is taken for granted about the state now.")
    warnings: list[Notice]
    metrics: dict[str, Wait | Figure]

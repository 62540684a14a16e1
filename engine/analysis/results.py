"""The results document."""

from collections.abc import Iterable
from typing import Any, Self

from pydantic import BaseModel, Field

from engine.analysis.intervals import around, half_width, unseen_bound
from engine.analysis.summary import MetricSummary
from engine.compile.recursion import Method
from engine.replications import HIDDEN
from engine.spec.problems import Notice


def where_it_applies(description: str) -> Any:
    """A field that is left out of the document when it is None."""
    return Field(None, description=description, exclude_if=lambda value: value is None)


class Pooled(BaseModel):
    mean: float | None
    low: float | None
    high: float | None


class Estimate(BaseModel):
    """One metric over replications. There is no interval with fewer than two values."""

    n: int = Field(description="How many replications have a value.")
    mean: float | None
    sd: float | None
    std_error: float | None
    df: int | None
    half_width: float | None
    low: float | None
    high: float | None
    min: float | None
    max: float | None
    pooled: Pooled | None = where_it_applies("For a mean over customers: all their values over all their number.")
    censored: int | None = where_it_applies("For a time to failure: how many replications ended first.")
    restricted_mean: float | None = where_it_applies("The mean with censored runs counted at their end.")
    variance_reduction: float | None = where_it_applies(
        "How many times as many independent replications this is worth."
    )
    batch_correlation: float | None = where_it_applies("Between neighbouring batches. The interval assumes 0.")
    theory: float | None = where_it_applies("The steady-state value by formula. It is no part of the estimate.")

    @classmethod
    def of(cls, metric: MetricSummary, confidence: float) -> Self:
        reach = half_width(metric.std_error, metric.df, confidence)
        low, high = around(metric.mean, reach)
        ends = around(metric.pooled_mean, half_width(metric.pooled_std_error, metric.pooled_df, confidence))
        if metric.unseen_in and metric.df:
            reach = unseen_bound(metric.unseen_in, confidence)
            low, high = ends = (0.0, reach) if metric.mean == 0 else (1 - reach, 1.0)
        pooled = None
        if metric.per_customer:
            pooled = Pooled(mean=metric.pooled_mean, low=ends[0], high=ends[1])
        copied = {name: value for name, value in vars(metric).items() if name in cls.model_fields}
        return cls(**copied, half_width=reach, low=low, high=high, pooled=pooled)


def estimates(metrics: Iterable[MetricSummary], confidence: float) -> dict[str, Estimate]:
    return {metric.name: Estimate.of(metric, confidence) for metric in metrics if not metric.name.startswith(HIDDEN)}


class FoundWarmup(BaseModel):
    time: float = Field(description="What was cut from the start of each replication.")
    share: float = Field(description="Of a replication's length.")
    settled: bool = Field(description="False when the pilots were still drifting in the run's second half.")
    pilots: int


class Results(BaseModel):
    status: str
    complete: bool = Field(description="False when this covers only the replications finished so far.")
    replications: int
    confidence: float
    seed: int
    method: Method = Field(description="What simulated it. Both give the same numbers, to rounding.")
    warmup: FoundWarmup | None = where_it_applies("What warmup: auto found.")
    theory: str | None = where_it_applies("The formula behind the metrics' theory values.")
    warnings: list[Notice]
    metrics: dict[str, Estimate]

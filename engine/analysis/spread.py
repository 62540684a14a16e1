"""One metric's distribution over replications: how a single day may turn out, as opposed to the average day."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from pydantic import BaseModel, Field

from engine.analysis.intervals import quantile_ranks, share_interval
from engine.kernel.tables import Floats
from engine.replications import Kind, Replications


class Share(BaseModel):
    count: int | None
    share: float | None = Field(description="Of the replications that have a value or are censored.")
    low: float | None
    high: float | None


class Bin(Share):
    start: float
    end: float = Field(description="Not included, except in the last bin.")


class ShareAbove(Share):
    value: float


class Quantile(BaseModel):
    p: float
    value: float | None
    low: float | None = Field(description="Null when there are too few replications to bound this side.")
    high: float | None


class Spread(BaseModel):
    n: int = Field(description="How many replications have a value.")
    censored: int = Field(description="How many ended before the failure. Whatever they leave unknown is null.")
    histogram: list[Bin]
    quantiles: list[Quantile]
    above: ShareAbove | None


class Sample:
    """One metric's values. Censored ones are known only to exceed `horizon`."""

    def __init__(self, replications: Replications | None, confidence: float) -> None:
        self.confidence = confidence
        self.values: Floats = np.empty(0)
        self.censored, self.horizon = 0, math.inf
        if replications is not None:
            values = replications[replications.names[0]]
            self.values = np.sort(values[~np.isnan(values)])
            if replications.kinds[0] == Kind.LIFETIME:
                ends = replications.values[0][replications.weights[0] == 0]
                self.censored, self.horizon = len(ends), float(ends.min(initial=math.inf))
        self.size = len(self.values) + self.censored

    def spread(self, bins: int, probabilities: Sequence[float], threshold: float | None) -> Spread:
        return Spread(
            n=len(self.values),
            censored=self.censored,
            histogram=self.histogram(bins),
            quantiles=[self.quantile(p) for p in probabilities],
            above=None if threshold is None else self.above(threshold),
        )

    def share(self, count: int) -> Share:
        low, high = share_interval(count, self.size, self.confidence)
        return Share(count=count, share=count / self.size, low=low, high=high)

    def above(self, threshold: float) -> ShareAbove:
        if self.size == 0 or threshold > self.horizon:
            return ShareAbove(value=threshold, count=None, share=None, low=None, high=None)
        within = int(np.searchsorted(self.values, threshold, side="right"))
        return ShareAbove(value=threshold, **dict(self.share(self.size - within)))

    def histogram(self, bins: int) -> list[Bin]:
        known = self.values[self.values <= self.horizon]
        if len(known) == 0:
            return []
        edges = bin_edges(known, bins)
        counts = np.diff([*np.searchsorted(known, edges[:-1]), len(known)])
        spans = zip(pairwise(edges), counts, strict=True)
        return [Bin(start=start, end=end, **dict(self.share(int(count)))) for (start, end), count in spans]

    def quantile(self, p: float) -> Quantile:
        """Interpolated as NumPy does by default, with an interval between two order statistics."""
        place = p * (self.size - 1)
        below, above = self.ranked(math.floor(place)), self.ranked(math.ceil(place))
        value = None if below is None or above is None else below + (above - below) * (place % 1)
        low, high = quantile_ranks(self.size, p, self.confidence)
        return Quantile(p=p, value=value, low=self.ranked(low), high=self.ranked(high))

    def ranked(self, rank: int) -> float | None:
        known = 0 <= rank < len(self.values) and self.values[rank] <= self.horizon
        return float(self.values[rank]) if known else None


def bin_edges(values: Floats, bins: int) -> list[float]:
    """Bins of equal width over sorted values. For counts the width is whole, so that no bin catches an extra value."""
    least, greatest = float(values[0]), float(values[-1])
    if least == greatest:
        return [least, greatest]
    if greatest < 2**52 and np.all(values == np.rint(values)):
        width = math.ceil((greatest - least + 1) / bins)
        return [float(edge) for edge in range(int(least), int(greatest) + width + 1, width)]
    return [float(edge) for edge in np.unique(np.linspace(least, greatest, bins + 1))]

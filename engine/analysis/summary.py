"""Each metric's mean and standard error over replications, in bounded memory.

Floating-point sums depend on their grouping, so replications are regrouped into tiles of a fixed size. The result
then does not depend on how the work was cut into chunks.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from engine.kernel.tables import Floats
from engine.replications import Flag, Kind, Replications


@dataclass(frozen=True)
class MetricSummary:
    """All that an interval at any confidence needs."""

    name: str
    n: int
    mean: float | None = None
    sd: float | None = None
    std_error: float | None = None
    df: int | None = None
    min: float | None = None
    max: float | None = None
    per_customer: bool = False
    pooled_mean: float | None = None
    pooled_std_error: float | None = None
    pooled_df: int | None = None
    censored: int | None = None
    restricted_mean: float | None = None


@dataclass(frozen=True)
class Summary:
    replications: int
    metrics: list[MetricSummary]
    flagged: Counter[Flag]  # how many replications have each flag


class WeightedMeans:
    """For each metric, m = sum(w x) / sum(w) and the squared residuals sum((w (x - m)) ** 2).

    The residuals are moved to the new mean as each tile is added, which avoids subtracting large sums of squares.
    """

    def __init__(self, metrics: int) -> None:
        self.weight, self.mean, self.squares, self._cross, self._squared_weight = np.zeros((5, metrics))

    def add(self, values: Floats, weights: Floats) -> None:
        self.weight = self.weight + weights.sum(axis=1)
        pull = (weights * (values - self.mean[:, None])).sum(axis=1)
        move = np.divide(pull, self.weight, out=np.zeros_like(pull), where=self.weight > 0)
        self.mean = self.mean + move
        residuals = weights * (values - self.mean[:, None])
        self.squares += move * (move * self._squared_weight - 2 * self._cross) + (residuals**2).sum(axis=1)
        self._cross += (residuals * weights).sum(axis=1) - move * self._squared_weight
        self._squared_weight += (weights**2).sum(axis=1)


class Accumulator:
    def __init__(self, first: Replications) -> None:
        self.names, self.kinds = first.names, first.kinds
        self.replications = 0
        self.flagged: Counter[Flag] = Counter()
        self.plain, self.pooled = WeightedMeans(len(self.names)), WeightedMeans(len(self.names))
        self.least, self.greatest = np.full((2, len(self.names)), np.nan)

    def add(self, tile: Replications) -> None:
        defined = ~np.isnan(tile.values)
        values = np.where(defined, tile.values, 0.0)
        self.plain.add(values, defined.astype(float))
        self.pooled.add(values, np.where(defined, tile.weights, 0.0))
        self.least = np.fmin(self.least, np.fmin.reduce(tile.values, axis=1))
        self.greatest = np.fmax(self.greatest, np.fmax.reduce(tile.values, axis=1))
        self.replications += len(tile)
        self.flagged += {flag: int(np.count_nonzero(tile.flags & flag)) for flag in Flag}

    def metric(self, row: int) -> MetricSummary:
        name, kind, n = self.names[row], self.kinds[row], int(self.plain.weight[row])
        if n == 0:
            return MetricSummary(name, 0, per_customer=kind == Kind.RATIO)
        least, greatest = float(self.least[row]), float(self.greatest[row])
        varies = least < greatest
        mean = min(max(float(self.plain.mean[row]), least), greatest)
        weight = float(self.pooled.weight[row])
        if kind == Kind.LIFETIME and weight < n:
            return MetricSummary(name, int(weight), censored=n - int(weight), restricted_mean=mean)
        sd = pooled_std_error = None
        if n > 1:
            sd = varies * (max(float(self.plain.squares[row]), 0) / (n - 1)) ** 0.5
        if n > 1 and kind == Kind.RATIO:
            # The delta method for a ratio of totals. Empty replications are among its observations, as 0 over 0.
            spread = max(float(self.pooled.squares[row]), 0) * self.replications / (self.replications - 1)
            pooled_std_error = varies * spread**0.5 / weight
        return MetricSummary(
            name,
            n,
            mean,
            sd,
            std_error=None if sd is None else sd / n**0.5,
            df=None if sd is None else n - 1,
            min=least,
            max=greatest,
            per_customer=kind == Kind.RATIO,
            pooled_mean=min(max(float(self.pooled.mean[row]), least), greatest) if kind == Kind.RATIO else None,
            pooled_std_error=pooled_std_error,
            pooled_df=None if pooled_std_error is None else n - 1,
            censored=0 if kind == Kind.LIFETIME else None,
        )


def summarise(parts: Iterable[Replications]) -> Summary:
    """The parts are consecutive, from replication 0."""
    accumulator = None
    for tile in tiles(parts):
        accumulator = accumulator or Accumulator(tile)
        accumulator.add(tile)
    if accumulator is None:
        return Summary(0, [], Counter())
    metrics = [accumulator.metric(row) for row in range(len(accumulator.names))]
    return Summary(accumulator.replications, metrics, accumulator.flagged)


def tile_width(metrics: int) -> int:
    """A megabyte of values, or up to 32 times that for a model so wide that each column's overhead would dominate."""
    return max(2**17 // metrics, min(2**22 // metrics, 256), 1)


def tiles(parts: Iterable[Replications]) -> Iterator[Replications]:
    held: list[Replications] = []
    length = 0
    for part in parts:
        width = tile_width(len(part.names))
        start = 0
        while start < len(part):
            held.append(part.part(start, start + width - length))
            start += len(held[-1])
            length += len(held[-1])
            if length == width:
                yield Replications.join(held)
                held, length = [], 0
    if held:
        yield Replications.join(held)

"""Confidence intervals. SciPy's special functions are used directly: `scipy.stats` takes a second to import."""

import math

from scipy import special


def half_width(std_error: float | None, df: int | None, confidence: float) -> float | None:
    """Student's t."""
    if std_error is None or df is None:
        return None
    return float(special.stdtrit(df, (1 + confidence) / 2)) * std_error


def around(centre: float | None, reach: float | None) -> tuple[float | None, float | None]:
    return (None, None) if centre is None or reach is None else (centre - reach, centre + reach)


def share_interval(hits: float, trials: float, confidence: float) -> tuple[float | None, float | None]:
    """Clopper and Pearson's interval, which covers at least as often as it says, even for a share of 0 or 1."""
    if trials < 2:
        return None, None
    tail = (1 - confidence) / 2
    low = special.betaincinv(hits, trials - hits + 1, tail) if hits > 0 else 0
    high = special.betaincinv(hits + 1, trials - hits, 1 - tail) if hits < trials else 1
    return float(low), float(high)


def unseen_bound(units: int, confidence: float) -> float:
    """A share that was 0 in every one of these independent units is at most this.

    It bounds the chance that a unit sees the event at all. Customers within a unit are not independent, so their
    number cannot be used to tighten it.
    """
    return float(1 - (1 - confidence) ** (1 / units))


def quantile_ranks(n: int, p: float, confidence: float) -> tuple[int, int]:
    """The ranks, from 0, of two order statistics that enclose the p-quantile with at least this confidence.

    A rank outside 0..n-1 means that the sample is too small to bound that side.
    """
    tail = (1 - confidence) / 2
    return most_below(n, p, tail), n - 1 - most_below(n, 1 - p, tail)


def most_below(n: int, p: float, tail: float) -> int:
    """The largest k with P(Binomial(n, p) <= k) <= tail, or -1."""
    low, high = -1, math.floor(n * p)
    while low < high:
        middle = (low + high + 1) // 2
        if special.bdtr(middle, n, p) <= tail:
            low = middle
        else:
            high = middle - 1
    return low

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from engine.analysis.results import estimates
from engine.analysis.summary import summarise
from engine.local import simulate
from engine.replications import Kind, Replications
from tests.running import exponential, queue, shop


def column(values, weights=None, kind=Kind.PLAIN):
    weights = np.zeros(len(values)) if weights is None else weights
    return Replications(
        0, ["x"], [kind], np.array([values], float), np.array([weights], float), np.zeros(len(values), int)
    )


def estimate(replications, confidence=0.95):
    return estimates(summarise([replications]).metrics, confidence)["x"]


@pytest.mark.parametrize("confidence", [0.8, 0.95, 0.999])
def test_the_interval_is_students(confidence):
    values = [3.1, 4.7, 2.2, 5.9, 4.0]
    found = estimate(column([*values, np.nan]), confidence)
    expected = stats.t.interval(confidence, 4, np.mean(values), stats.sem(values))
    assert (found.n, found.df, found.min, found.max) == (5, 4, 2.2, 5.9)
    assert (found.low, found.high, found.sd) == pytest.approx((*expected, np.std(values, ddof=1)))


def test_one_value_has_no_interval_and_none_has_no_mean():
    one, none = estimate(column([2, np.nan])), estimate(column([np.nan]))
    assert (one.mean, one.sd, one.std_error, one.df, one.half_width, one.low, one.high) == (2, *[None] * 6)
    assert (none.n, none.mean, none.min) == (0, None, None)


def test_equal_values_give_exactly_that_value():
    found = estimate(column([0.1] * 1000, range(1, 1001), Kind.RATIO))
    assert (found.mean, found.sd, found.pooled.low, found.pooled.high) == (0.1, 0, 0.1, 0.1)


def test_many_tiles_of_large_close_values_keep_their_digits_however_they_are_cut():
    chance = np.random.default_rng(3)
    counts = chance.poisson(2, 400_000)
    values = np.where(counts > 0, 1e9 + counts + chance.normal(size=len(counts)), np.nan)
    whole = column(values, counts, Kind.RATIO)
    found = summarise([whole]).metrics[0]
    offsets = np.nan_to_num(values - 1e9)
    ratio = offsets @ counts / counts.sum()
    ratio_error = np.std(counts * (offsets - ratio), ddof=1) / counts.mean() / len(counts) ** 0.5
    assert (found.mean - 1e9, found.pooled_mean - 1e9) == pytest.approx((np.nanmean(values - 1e9), ratio), abs=1e-6)
    assert (found.sd, found.pooled_std_error) == pytest.approx((np.nanstd(values - 1e9, ddof=1), ratio_error), rel=1e-7)
    cuts = [0, 1, 2, 999, 131_072, 131_073, 399_999, 400_000]
    assert summarise(whole.part(*span) for span in pairwise(cuts)).metrics[0] == found


def test_the_pooled_interval_covers_the_mean_over_customers_where_the_mean_over_days_does_not():
    chance, covered, covered_by_days, trials = np.random.default_rng(4), 0, 0, 1000
    for _ in range(trials):
        counts = chance.poisson(3, 300)  # a day's mean is its count, so a customer sees E[N^2] / E[N] = 4
        found = estimate(column(np.where(counts > 0, counts, np.nan), counts, Kind.RATIO))
        covered += found.pooled.low <= 4 <= found.pooled.high
        covered_by_days += found.low <= 4 <= found.high
    assert covered / trials == pytest.approx(0.95, abs=3 * (0.95 * 0.05 / trials) ** 0.5)
    assert covered_by_days == 0


def test_censored_runs_are_never_averaged_in_as_failures():
    machines = {"part": {"operating": 1, "life": exponential(1000), "repair": 10}}
    results = simulate(shop({"system_failure": True, "time": 500}, {"replications": 20_000}, machines=machines))
    found = results.metrics["time_to_failure"]
    assert (found.mean, found.low, found.high, found.std_error) == (None,) * 4
    assert found.n + found.censored == 20_000
    assert found.censored / 20_000 == pytest.approx(np.exp(-0.5), abs=4.5 * 0.5 / 20_000**0.5)
    assert found.restricted_mean == pytest.approx(1000 * (1 - np.exp(-0.5)), abs=4.5 * 160 / 20_000**0.5)
    assert "censored" in [warning.code for warning in results.warnings]


@pytest.mark.parametrize(
    ("job", "codes"),
    [
        (queue({"time": 9}, arrivals={"interarrival": 1}, service=1), []),
        (queue({"time": 9}, {"replications": 1}, arrivals={"interarrival": 1}, service=1), ["one_replication"]),
        (
            queue({"time": 9, "drain": True}, {"replications": 999}, arrivals={"rate": 0.2}, service=1),
            ["empty_replications"],
        ),
        (queue({"arrivals": 1}, {"warmup": 5}, arrivals={"interarrival": 1}, service=1), ["ended_in_warmup"]),
        (queue({"departures": 9}, arrivals={"times": [1]}, service=1), ["ran_dry"]),
        (queue({"time": 99}, arrivals={"times": [0] * 200}, service=1, discipline="lifo"), ["many_unfinished"]),
        (queue({"arrivals": 9}, arrivals={"interarrival": 1e14}, service=0.001), ["coarse_clock"]),
    ],
)
def test_warnings(job, codes):
    assert [warning.code for warning in simulate(job).warnings] == codes

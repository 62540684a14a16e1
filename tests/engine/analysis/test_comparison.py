import numpy as np
import pytest
from scipy import stats

from engine.analysis.comparison import each_of, may_be_least, paired_difference
from tests.running import STANDARD_ERRORS


def pair(n, correlation, seed=1):
    return np.random.default_rng(seed).multivariate_normal([1, 0], [[1, correlation], [correlation, 1]], n).T


def test_it_is_the_paired_t_interval_over_the_replications_that_both_have():
    ours, theirs = pair(12, 0.8)
    ours[2] = theirs[5] = np.nan
    expected = stats.ttest_rel(ours[:11], theirs[:11], nan_policy="omit").confidence_interval(0.9)
    found = paired_difference(ours, theirs[:11], 0.9)
    assert (found.n, found.df, found.low, found.high) == pytest.approx((9, 8, *expected))


def test_dependent_replications_count_as_whole_units():
    ours, theirs = pair(23, 0.5)
    means = (ours - theirs)[:20].reshape(5, 4).mean(axis=1)
    found = paired_difference(ours, theirs, unit=4)
    expected = stats.ttest_1samp(means, 0).confidence_interval()
    assert (found.n, found.df, found.low, found.high) == pytest.approx((20, 4, *expected))


def test_the_variance_reduction_is_one_over_one_minus_the_correlation():
    n, correlation = 100_000, 0.75
    error = (1 + correlation) / n**0.5  # relative, from the correlation's standard error of (1 - r^2) / sqrt(n)
    assert paired_difference(*pair(n, correlation)).variance_reduction == pytest.approx(4, rel=STANDARD_ERRORS * error)


def test_too_few_pairs_give_no_interval():
    none, one = (paired_difference(np.array(values), np.ones(2)) for values in ([np.nan, np.nan], [3, np.nan]))
    assert (none.n, none.mean, one.mean, one.low) == (0, None, 2, None)


def test_adjusted_intervals_hold_together_and_a_tied_best_is_kept():
    trials, chance = 1000, np.random.default_rng(2)
    covered = kept = 0
    for _ in range(trials):
        samples = dict(zip("abcdez", chance.normal(size=(6, 10)) + chance.normal(size=10), strict=True))
        intervals = [paired_difference(samples[name], samples["a"], each_of(5, 0.9)) for name in "bcdez"]
        covered += all(one.low <= 0 <= one.high for one in intervals)
        best = may_be_least(samples | {"z": samples["z"] + 10}, 0.9)
        kept += "a" in best
        assert "z" not in best
    assert min(covered, kept) / trials > 0.9 - STANDARD_ERRORS * (0.09 / trials) ** 0.5

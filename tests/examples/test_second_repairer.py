"""The workshop's loss from the Markov chain on the number of machines down, with one repairer and with two."""

import numpy as np
import pytest
from scipy.linalg import expm

from engine.experiments.local import run_experiment
from tests.examples.checking import document

RUNNING = np.array([2, 2, 1, 0])
LOSS = 10_000 * (2 - RUNNING)


def generator(repairers, producing):
    rates = np.diag(producing * RUNNING[:-1] / 100, 1) + np.diag(np.minimum([1, 2, 3], repairers) / 5, -1)
    return rates - np.diag(rates.sum(axis=1))


def loss_per_hour(repairers, hours_open):
    day, night = generator(repairers, True), generator(repairers, False)
    at_opening = np.linalg.matrix_power(expm(day * hours_open) @ expm(night * (24 - hours_open)), 1000)[0]
    # Van Loan: the corner of this exponential is the integral of exp(day t) LOSS over the opening hours.
    losses = expm(np.block([[day, LOSS[:, None]], [np.zeros((1, 5))]]) * hours_open)[:4, 4]
    return at_opening @ losses / 24


@pytest.fixture(scope="module")
def results():
    return run_experiment(document("second_repairer"))


@pytest.mark.parametrize(
    ("index", "hours_open", "better", "quoted"),
    [(0, 24, "two", ("99.05", "47.51", "51.55")), (1, 8, "two_day_shift", ("7.277", "5.082", "2.20"))],
)
def test_the_worth_of_a_second_repairer_is_within_its_interval(results, index, hours_open, better, quoted):
    one, two = loss_per_hour(1, hours_open), loss_per_hour(2, hours_open)
    assert (f"{one:.4g}", f"{two:.4g}", f"{one - two:.2f}") == quoted
    comparison = results.comparisons[index]
    difference = comparison.differences[better]
    assert difference.low < two - one < difference.high < 0.9 * (two - one)
    assert comparison.may_be_best == [better]

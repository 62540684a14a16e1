"""The smaller examples against the answers that their comments give. Each larger one has a file of its own."""

from pathlib import Path

import numpy as np
import pytest

from tests.examples.checking import EXAMPLES, assert_same_mean, run
from tests.running import STANDARD_ERRORS, assert_near

KNOWN = {
    "mm1": {"time_in_system": 5, "number_in_system": 4, "wait": 4, "queue_length": 3.2},
    "grocery": {"utilization": 3.2 / 4.5, "time_in_system": 3.2 + (3.2**2 + 0.6**2) / (2 * (4.5 - 3.2))},
    "bar": {"arrivals": 1},
    "first_100_customers": {"wait": 4.59353845},
    "factory_halt": {"time_to_failure": 596.348151},
    "component": {"unavailability": 10 / 1010},
    "workshop": {"cost_rate": 99.05448},
    "workshop_day_shift": {"cost_rate": 7.27716176},
    "rework_network": {"time_in_system": 5.0952381, "stations.check.wait": 5 / 6, "stations.cut.utilization": 0.75},
}


def by_recursion(gaps, services):
    """Each customer's wait, with a column for each day."""
    waits = np.zeros_like(gaps)
    for index in range(1, len(gaps)):
        waits[index] = np.maximum(waits[index - 1] + services[index - 1] - gaps[index], 0)
    return waits


def test_every_example_has_a_known_answer():
    names = {file.stem for file in EXAMPLES.glob("*.yaml")}
    tests = "".join(file.read_text() for file in Path(__file__).parent.glob("test_*.py"))
    untested = {name for name in names if not Path(__file__).with_name(f"test_{name}.py").exists()} - set(KNOWN)
    elsewhere = {"replay"}  # it needs its file, so the tests of the command run it
    assert {name for name in untested - elsewhere if f'("{name}"' not in tests} == set()


@pytest.mark.parametrize(("name", "metric"), [(name, metric) for name in KNOWN for metric in KNOWN[name]])
def test_known_answer(name, metric):
    assert_near(run(name)[metric], KNOWN[name][metric])


def test_the_grocery_against_lindleys_recursion():
    chance = np.random.default_rng(7)
    gaps, services = chance.exponential(4.5, (1000, 2000)), chance.normal(3.2, 0.6, (1000, 2000))
    waits, arrivals = by_recursion(gaps, services), gaps.cumsum(axis=0)
    lines = [
        np.max(np.arange(1, 1001) - np.searchsorted(a + w, a, "right"))
        for a, w in zip(arrivals.T, waits.T, strict=True)
    ]
    assert_same_mean(run("grocery")["over_4_minutes"], (waits + services > 4).mean(axis=0))
    assert_same_mean(run("grocery")["max_queue_length"], np.array(lines))


def test_the_bar_against_lindleys_recursion():
    chance = np.random.default_rng(8)
    gaps, services = chance.exponential(10, (12, 400_000)), chance.exponential(0.2, (12, 400_000))
    came = gaps.cumsum(axis=0) <= 10
    theirs = ((by_recursion(gaps, services) + services) * came).sum(axis=0)[came[0]] / came.sum(axis=0)[came[0]]
    days = run("bar")["time_in_system"]
    ours = days[~np.isnan(days)]
    assert len(ours) / len(days) == pytest.approx(1 - np.exp(-1), abs=STANDARD_ERRORS * 0.5 / len(days) ** 0.5)
    assert_same_mean(ours, theirs)
    assert_same_mean((ours > 0.4).astype(float), theirs > 0.4)
    assert_near(ours, 0.202)
    assert_near((ours > 0.4).astype(float), 0.117)

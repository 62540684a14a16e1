import copy

import numpy as np
import pytest

from engine.experiments.changes import changed
from engine.experiments.local import run_experiment
from engine.experiments.plan import plan_experiment
from engine.experiments.spec import parse_experiment
from tests.examples.checking import document
from tests.examples.test_basic_models import by_recursion
from tests.running import STANDARD_ERRORS


def test_changes_set_add_and_remove_fields_and_leave_the_base_alone():
    base = {"a": {"b": 1, "c": [1, {"d": 2}]}, "e": 5}
    before = copy.deepcopy(base)
    changes = {"f.g.h": 1, "f.g": {"h": 0, "i": 2}, "a.c.1.d": 3, "e": None}
    assert changed(base, changes) == {"a": {"b": 1, "c": [1, {"d": 3}]}, "f": {"g": {"h": 1, "i": 2}}}
    assert base == before


def test_a_grid_names_every_combination_and_shares_one_drawn_seed():
    base = {"model": {"kind": "queue", "arrivals": {"rate": 1}}, "stop": {"time": 1}}
    grid = {"model.servers": [2, "inf"], "model.service": [0.5, {"dist": "empirical", "values": [1] * 50}]}
    plan = plan_experiment(parse_experiment({"base": base, "grid": grid}))
    assert list(plan.programs) == [f"model.servers={c},model.service={s}" for c in (2, "inf") for s in (0.5, "#1")]
    assert {program.seed for program in plan.programs.values()} == {plan.seed}


def reduction_by_recursion(chance, days):
    gaps, work = chance.exponential(1 / 0.9, (100, days)), chance.exponential(1, (100, days))
    slow, fast = (by_recursion(gaps, mean * work).mean(axis=0) for mean in (1, 0.9))
    return (slow.var() + fast.var()) / (slow - fast).var()


def test_common_random_numbers_reduce_the_variance_on_the_first_100_customers():
    faster = {"model.service.mean": 0.9}
    scenarios = {"slow": {}, "paired": faster, "apart": faster | {"seed": 2}}
    experiment = {"base": document("first_100_customers"), "scenarios": scenarios, "compare": {"metric": "wait"}}
    paired, apart = run_experiment(experiment).comparisons[0].differences.values()
    assert apart.variance_reduction == pytest.approx(1, abs=STANDARD_ERRORS / apart.n**0.5)
    chance = np.random.default_rng(1)
    theirs = np.array([reduction_by_recursion(chance, paired.n) for _ in range(20)])
    assert paired.variance_reduction == pytest.approx(theirs.mean(), abs=STANDARD_ERRORS * theirs.std(ddof=1))


def test_a_difference_that_never_varies_gets_a_warning():
    base = document("first_100_customers") | {"replications": 5}
    experiment = {"base": base, "grid": {"model.waiting_room": [90, 95]}, "compare": {"metric": "lost", "goal": "min"}}
    comparison = run_experiment(experiment).comparisons[0]
    assert (len(comparison.may_be_best), [warning.code for warning in comparison.warnings]) == (2, ["no_variation"])


def test_a_censored_time_is_never_averaged():
    base = document("factory_halt") | {"replications": 200}
    compare = {"metric": "time_to_failure", "goal": "max"}
    scenarios = {"whole": {}, "cut": {"stop.time": 500}}
    comparison = run_experiment({"base": base, "scenarios": scenarios, "compare": compare}).comparisons[0]
    assert comparison.differences["cut"].mean is None
    assert comparison.may_be_best == ["whole", "cut"]
    assert [warning.code for warning in comparison.warnings] == ["censored"]

"""Every value that a formula gives is what the simulator measures under that name."""

import numpy as np
import pytest

from tests.engine.theory.models import MODELS, job_of, machines, theory
from tests.running import STANDARD_ERRORS, assert_near, replicate

INDICATORS = {
    "slow": {"of": "wait", "stat": "share_above", "value": 0.5},
    "level": {"of": "wait", "stat": "service_level", "value": 0.3},
    "fair_level": {"of": "wait", "stat": "service_level", "value": 0.3, "short_abandons": 0.4},
    "wait_90": {"of": "wait", "stat": "quantile", "value": 0.9},
    "quick": {"of": "time_in_system", "stat": "share_within", "value": 1.5},
    "stay_50": {"of": "time_in_system", "stat": "quantile", "value": 0.5},
}


def indicators_for(model):
    narrowed = {"station": "a"} if model["kind"] == "network" else {"class": "b"} if "classes" in model else {}
    return {} if model["kind"] == "repair_shop" else {name: one | narrowed for name, one in INDICATORS.items()}


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_every_value_agrees_with_simulation(model):
    indicators = indicators_for(model)
    exact = theory(model, indicators=indicators).metrics
    measured = replicate(job_of(model, indicators=indicators, stop={"time": 24_600}, warmup=600), 40)
    assert len(exact) >= 6
    for name in sorted(exact.keys() - {"time_to_failure"}):
        values = measured[name]
        error = values.std(ddof=1) / np.sqrt(len(values))
        assert error <= 0.02 * exact[name] + 1e-9, f"{name} is too noisy to judge"
        assert values.mean() == pytest.approx(exact[name], abs=STANDARD_ERRORS * error + 1e-9), name


@pytest.mark.parametrize("name", ["shop", "shop with hours", "shop with ample repairers"])
def test_the_time_to_failure_agrees_with_simulation(name):
    job = job_of(MODELS[name], stop={"system_failure": True})
    assert_near(replicate(job, 20_000)["time_to_failure"], theory(MODELS[name]).metrics["time_to_failure"])


def test_a_run_that_stops_at_the_failure_gets_only_the_time_to_it():
    assert list(theory(machines(), stop={"system_failure": True}).metrics) == ["time_to_failure"]

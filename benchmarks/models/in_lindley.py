"""Lindley's event kernel, with every default metric and no trace."""

from typing import Any

from benchmarks.models import ARRIVAL_RATE, SERVICE_RATE, Answer
from engine.compile.program import compile_job
from engine.simulator import Simulator
from engine.spec.job import parse_job

MM1 = {"kind": "queue", "kendall": "M/M/1", "arrival_rate": ARRIVAL_RATE, "service_rate": SERVICE_RATE}


def mm1(customers: int, seed: int) -> Answer:
    return run({"model": MM1}, "time_in_system", customers, seed)


def mm1_quantile(customers: int, seed: int) -> Answer:
    median = {"of": "time_in_system", "stat": "quantile", "value": 0.5}
    return run({"model": MM1, "indicators": {"median": median}}, "median", customers, seed)


def run(document: dict[str, Any], metric: str, customers: int, seed: int) -> Answer:
    job = parse_job(document | {"stop": {"arrivals": customers}, "replications": 1, "seed": seed, "method": "events"})
    metrics = Simulator(compile_job(job)).run(range(1))
    return Answer(int(metrics["departures"][0]), float(metrics[metric][0]))

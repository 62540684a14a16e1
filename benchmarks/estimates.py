"""How often a simulated estimate's 95% interval covers the exact value.

The length of a run depends on the machine's speed, so the shares differ a little each time.
"""

import time
from typing import Any

import numpy as np

from benchmarks.coverage import mm1
from benchmarks.report import Report, progress, table
from engine.estimates.methods import consider
from engine.estimates.question import parse_question
from engine.limits import Limits
from engine.simulator import load_kernel
from engine.spec.job import parse_job
from engine.theory.steady_state import steady_state

TRIALS = 200


def exponential(mean: float) -> dict[str, Any]:
    return {"dist": "exponential", "mean": mean}


REWORK = {
    "kind": "network",
    "sources": {"in": {"rate": 1, "to": "cut"}},
    "stations": {
        "cut": {"servers": 2, "service": exponential(1.2), "next": "check"},
        "check": {"service": exponential(0.5), "next": {"cut": 0.2}},
    },
}
LINE = {"operating": 2, "spares": 1, "life": exponential(100), "repair": exponential(5)}
CASES = {
    **{f"M/M/1, load {load}": (mm1(load), "wait") for load in (0.8, 0.95, 0.99)},
    "M/M/100+M, load 1": (mm1(100, kendall="M/M/100", patience=exponential(2)), "prob_abandon"),
    "a network with rework": (REWORK, "time_in_system"),
    "a workshop with one spare": ({"kind": "repair_shop", "machines": {"line": LINE}}, "unavailability"),
}


def trial(model: dict[str, Any], metric: str, truth: float, seed: int) -> tuple[bool, bool, float, float]:
    """Whether it covered, whether it warned, its relative half-width, and its milliseconds."""
    question = parse_question({"model": model, "method": "simulation", "seed": seed})
    began = time.perf_counter()
    answer = consider(question, Limits()).run()
    took, figure = 1000 * (time.perf_counter() - began), answer.metrics[metric]
    warned = any(warning.code == "not_settled" for warning in answer.warnings)
    return figure.low <= truth <= figure.high, warned, (figure.high - figure.low) / 2 / truth, took


def describe() -> str:
    load_kernel()
    rows = []
    for title, (model, metric) in CASES.items():
        progress(f"Estimates: {title}")
        truth = steady_state(parse_job({"model": model, "stop": {"time": 1}})).metrics[metric]
        covered, warned, widths, times = np.array([trial(model, metric, truth, seed) for seed in range(TRIALS)]).T
        shares = (covered.mean(), warned.mean(), ((1 - covered) * (1 - warned)).mean(), np.median(widths))
        rows.append([title, f"`{metric}`", *(f"{share:.1%}" for share in shares), f"{times.max():.0f}"])
    header = [
        "model",
        "metric",
        "covered",
        "`not_settled`",
        "missed with no warning",
        "median half-width",
        "slowest, ms",
    ]
    return table(header, rows)


def run(rounds: int) -> Report:
    return Report([describe()])

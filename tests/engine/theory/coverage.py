"""How often a simulated estimate's 95% interval covers the exact value: `python -m tests.engine.theory.coverage`.

The length of a run depends on the machine's speed, so the counts differ a little each time.
"""

import sys
import time

import numpy as np

from engine.estimates.methods import consider
from engine.estimates.question import parse_question
from engine.limits import Limits
from engine.simulator import load_kernel
from engine.spec.problems import SpecError
from tests.engine.theory.models import JACKSON, MODELS, station, theory
from tests.running import exponential

CASES = {
    "M/M/1 at 0.8": (station(0.8), "wait"),
    "M/M/1 at 0.95": (station(0.95), "wait"),
    "M/M/1 at 0.99": (station(0.99), "wait"),
    "M/M/100+M": (station(100, servers=100, patience=exponential(2)), "prob_abandon"),
    "Jackson network": (JACKSON, "time_in_system"),
    "repair shop": (MODELS["shop"], "unavailability"),
}


def main(trials=200, budget_ms=200):
    load_kernel()
    for title, (model, metric) in CASES.items():
        truth, rows = theory(model).metrics[metric], []
        for seed in range(trials):
            question = parse_question({"model": model, "method": "simulation", "budget_ms": budget_ms, "seed": seed})
            began = time.perf_counter()
            try:
                answer = consider(question, Limits()).run()
            except SpecError:
                continue
            figure, took = answer.metrics[metric], 1000 * (time.perf_counter() - began)
            warned = any(warning.code == "not_settled" for warning in answer.warnings)
            rows.append((figure.low <= truth <= figure.high, warned, (figure.high - figure.low) / 2 / truth, took))
        covered, warned, widths, times = np.array(rows).T
        print(
            f"{title}: {len(rows)} answered, {covered.sum():.0f} covered, {warned.sum():.0f} warned, "
            f"{((1 - covered) * (1 - warned)).sum():.0f} missed unwarned, half-width {np.median(widths):.1%}, "
            f"median {np.median(times):.0f} ms, longest {times.max():.0f} ms",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

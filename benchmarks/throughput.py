"""Large jobs, from the POST to their results."""

import time
from statistics import median
from typing import Any

from benchmarks import models
from benchmarks.models.in_lindley import MODELS, simulator
from benchmarks.process import ModelProcess
from benchmarks.report import Ratio, Report, figure, progress, table
from benchmarks.serving import MODES, NAMES, served

DAYS, SIMPY_DAYS = 1_000_000, 20_000
SECONDS = 10
CUSTOMERS = 500_000  # in a replication of the long job


def bar(rounds: int) -> Report:
    job = {"model": MODELS["bar"], "stop": {"time": models.BAR_CLOSES, "drain": True}, "replications": DAYS}
    report, ours, theirs = Report(), [], []
    with served("embedded") as client, ModelProcess("in_simpy:bar") as simpy:
        simpy.warm_up()
        for seed in range(rounds):
            progress(f"The bar: round {seed + 1} of {rounds}")
            (results, seconds), peer = client.results(job | {"seed": seed}), simpy.run(SIMPY_DAYS, seed)
            ours.append(DAYS / seconds)
            theirs.append(SIMPY_DAYS / peer.cpu_seconds)
            stay = results["metrics"]["time_in_system"]
            if not abs(stay["mean"] - peer.answer.value) <= 4 * stay["sd"] * (1 / DAYS + 1 / SIMPY_DAYS) ** 0.5:
                report.faults.append(f"In the bar Lindley gives {stay['mean']}, and SimPy {peer.answer.value}.")
    rows = [["Lindley, embedded with one worker", figure(median(ours))], ["SimPy", figure(median(theirs))]]
    report.tables.append(table(["the bar", "replications/s"], rows))
    ratio = median(mine / other for mine, other in zip(ours, theirs, strict=True))
    report.ratios.append(Ratio("A million replications of the bar, POST to results", "SimPy", ratio, 30))
    return report


def bare(job: dict[str, Any]) -> tuple[float, float]:
    """The mean wait and the seconds, with no server, database or log."""
    began = time.perf_counter()
    waits = simulator(job).run(range(job["replications"]))["wait"]
    return float(waits.mean()), time.perf_counter() - began


def long_job(mode: str, rounds: int) -> Report:
    job = {"model": MODELS["mm1"], "stop": {"arrivals": CUSTOMERS}, "method": "events", "replications": 30}
    bare(job)
    job["replications"] = round(job["replications"] * SECONDS / bare(job)[1])
    report, times = Report(), []
    with served(mode, 1) as one, served(mode, 2) as two:
        for seed in range(rounds):
            progress(f"A long job, {NAMES[mode]}: round {seed + 1} of {rounds}")
            first, (wait, alone), second = (
                one.results(job | {"seed": seed}),
                bare(job | {"seed": seed}),
                two.results(job | {"seed": seed}),
            )
            times.append((alone, first[1], second[1]))
            if first[0] != second[0] or not abs(first[0]["metrics"]["wait"]["mean"] - wait) < 1e-9:
                report.faults.append(f"A long job, {NAMES[mode]}, does not give the bare engine's answer.")
    seconds = [figure(median(column)) for column in zip(*times, strict=True)]
    report.tables.append(table(["seconds", "bare engine", "one worker", "two workers"], [[NAMES[mode], *seconds]]))
    share, gain = median(100 * t[0] / t[1] for t in times), median(t[1] / t[2] for t in times)
    report.ratios += [
        Ratio(f"A {SECONDS} s job, POST to results, {NAMES[mode]}", "the bare engine", share, 90, unit="%"),
        Ratio(f"The same with two workers, {NAMES[mode]}", "one worker", gain, 1.8),
    ]
    return report


def run(rounds: int) -> Report:
    return sum((long_job(mode, min(rounds, 5)) for mode in MODES), bar(min(rounds, 5)))

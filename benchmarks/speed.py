"""Customers per second of CPU time, with every simulator's answer checked against theory."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from math import sqrt
from statistics import fmean, median

from benchmarks.process import ModelProcess, Run
from benchmarks.report import figure, progress, table
from benchmarks.workloads import Contender, Workload

TOLERANCE = 4
"""In standard errors."""


@dataclass
class Timing:
    runs: list[Run] = field(default_factory=list)

    @property
    def rates(self) -> list[float]:
        return [run.answer.served / run.cpu_seconds for run in self.runs]

    @property
    def estimate(self) -> float:
        return fmean(run.answer.value for run in self.runs)

    def standard_error(self, workload: Workload) -> float:
        """From theory, so that a wrong model cannot widen its own tolerance."""
        return sqrt(workload.variance / sum(run.answer.served for run in self.runs))

    def times_as_fast_as(self, other: "Timing") -> float:
        return median(self.rates) / median(other.rates)


Timings = dict[Contender, Timing]


def measure(workload: Workload, rounds: int) -> Timings:
    """The contenders take turns, so that a slow spell of the machine falls on them all."""
    timings = {contender: Timing() for contender in workload.contenders}
    with ExitStack() as stack:
        processes = {contender: stack.enter_context(ModelProcess(contender.model)) for contender in timings}
        progress(f"{workload.title}: loading and compiling")
        for process in processes.values():
            process.warm_up()
        for seed in range(1, rounds + 1):
            progress(f"{workload.title}: round {seed} of {rounds}")
            for contender, process in processes.items():
                timings[contender].runs.append(process.run(contender.customers, seed))
    return timings


def describe(workload: Workload, timings: Timings) -> str:
    ours = timings[workload.lindley]
    header = ["simulator", "customers/s", "slowest to fastest run", "Lindley's ratio", "customers a run"]
    rows = [
        [
            contender.name,
            figure(median(timing.rates)),
            f"{figure(min(timing.rates))} to {figure(max(timing.rates))}",
            "" if timing is ours else f"{figure(ours.times_as_fast_as(timing))}x",
            f"{contender.customers:,}",
            f"{timing.estimate:.2f} ± {timing.standard_error(workload):.2f}",
        ]
        for contender, timing in timings.items()
    ]
    caption = (
        f"{workload.title} on one core, median of {len(ours.runs)} runs. "
        f"In theory the {workload.metric} is {workload.theory:g}; ± is one standard error."
    )
    return f"{caption}\n\n{table([*header, workload.metric], rows)}"


def failures(workload: Workload, timings: Timings) -> list[str]:
    found = []
    for contender, timing in timings.items():
        errors = abs(timing.estimate - workload.theory) / timing.standard_error(workload)
        if not errors <= TOLERANCE:  # written so that NaN fails
            found.append(
                f"{workload.title}: {contender.name} gives a {workload.metric} of {timing.estimate:.3f}, "
                f"which is {errors:.1f} standard errors from {workload.theory:g}."
            )
        ratio = timings[workload.lindley].times_as_fast_as(timing)
        if ratio < contender.least_ratio:
            found.append(
                f"{workload.title}: Lindley is {ratio:.1f} times as fast as {contender.name}, "
                f"and the target is {contender.least_ratio:g}."
            )
    return found

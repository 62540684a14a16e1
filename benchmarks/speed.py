"""Customers per second of CPU time, with every simulator's answer checked."""

from contextlib import ExitStack
from math import sqrt
from statistics import fmean, median

from benchmarks.models import in_lindley
from benchmarks.process import ModelProcess, Run
from benchmarks.report import Ratio, Report, figure, progress, table
from benchmarks.workloads import WORKLOADS, Contender, Workload

TOLERANCE = 4
"""In standard errors."""

YARDSTICK_RUNS = 400


def measure(workload: Workload, rounds: int) -> dict[Contender, list[Run]]:
    """The contenders take turns, so that a slow spell of the machine falls on them all."""
    runs = {contender: [] for contender in (*workload.ours, *workload.peers)}
    with ExitStack() as stack:
        processes = {contender: stack.enter_context(ModelProcess(contender.model)) for contender in runs}
        progress(f"{workload.title}: loading and compiling")
        for process in processes.values():
            process.warm_up()
        for seed in range(1, rounds + 1):
            progress(f"{workload.title}: round {seed} of {rounds}")
            for contender, process in processes.items():
                runs[contender].append(process.run(contender.customers, seed))
    return runs


def expectations(workload: Workload, rounds: int) -> dict[Contender, tuple[float, float]]:
    """What each should answer, and the standard error of its mean.

    A peer's short run from empty is not at the steady state, so it is held to many of Lindley's of the same length.
    Lindley's long ones are held to theory. No contender's own spread sets its tolerance.
    """
    short = min(peer.customers for peer in workload.peers)
    samples = {
        customers: in_lindley.replicate(workload.name, customers, YARDSTICK_RUNS)[workload.metric]
        for customers in {short, *(peer.customers for peer in workload.peers if peer.customers <= 10 * short)}
    }
    found = {}
    for contender in (*workload.ours, *workload.peers):
        length = contender.customers if contender.customers in samples else short
        error = samples[length].std(ddof=1) * sqrt(length / contender.customers / rounds)
        if length != contender.customers and workload.theory is not None:
            found[contender] = workload.theory, error
        else:
            found[contender] = samples[length].mean(), sqrt(error**2 + samples[length].var(ddof=1) / YARDSTICK_RUNS)
    return found


def judge(workload: Workload, rounds: int) -> Report:
    runs, expected = measure(workload, rounds), expectations(workload, rounds)
    rates = {one.name: [run.answer.served / run.cpu_seconds for run in own] for one, own in runs.items()}
    report, rows = Report(), []
    for contender, own in runs.items():
        answer, (truth, error), speeds = (
            fmean(run.answer.value for run in own),
            expected[contender],
            rates[contender.name],
        )
        if not abs(answer - truth) <= TOLERANCE * error:  # written so that NaN fails
            report.faults.append(
                f"{workload.title}: {contender.name} gives {answer:.4g}, not {truth:.4g} ± {error:.2g}."
            )
        spread = f"{figure(min(speeds))} to {figure(max(speeds))}"
        checked = [f"{answer:.4g}", f"{truth:.4g} ± {figure(error, 2)}"]
        rows.append([contender.name, figure(median(speeds)), spread, f"{contender.customers:,}", *checked])
        report.rates.setdefault(workload.title, {})[contender.name] = median(speeds)
    for (ours, peer), least in workload.targets.items():
        ratio = median(mine / theirs for mine, theirs in zip(rates[ours], rates[peer], strict=True))
        report.ratios.append(Ratio(f"{workload.title}, {ours.removeprefix('Lindley, ')}", peer, ratio, least))
    header = [
        workload.title,
        "customers/s",
        "slowest to fastest",
        "customers a run",
        f"`{workload.metric}`",
        "expected",
    ]
    report.tables.append(table(header, rows))
    return report


def run(rounds: int) -> Report:
    return sum((judge(workload, rounds) for workload in WORKLOADS), Report())

"""Time and memory at 1, 10 and 100 times the usual size, along each way in which a job can grow."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from statistics import median
from typing import Any

from benchmarks.models.in_lindley import MODELS, exponential, ring_of
from benchmarks.process import peak_bytes
from benchmarks.report import Report, figure, progress, table
from engine.local import simulate

SCALES = (1, 10, 100)
EVENTS = 30_000_000
MOST_SLOWDOWN = 3
"""At 100 times the size, a logarithm of at least 10 at most triples. A cost in proportion would be 100 times."""

FLAT_MB = 10


def many_servers(count: int, method: str) -> dict[str, Any]:
    return {"model": MODELS["mm1"] | {"arrivals": {"rate": 0.9 * count}, "servers": count}, "method": method}


def pending(count: int) -> dict[str, Any]:
    """A crowd in which each has its next event in the calendar."""
    station = {"servers": "inf", "service": exponential(1), "next": "here"}
    return {"model": {"kind": "network", "stations": {"here": station}, "initial": {"here": count}}}


# What grows, its usual size, the job at a size, and whether the live state stays the same.
AXES = (
    ("events in a run", 3_000_000, lambda size: many_servers(1, "events") | {"stop": {"events": size}}, True),
    ("replications", 20_000, lambda size: {"model": MODELS["bar"], "stop": {"time": 10}, "replications": size}, False),
    ("stations", 10, lambda size: {"model": ring_of(size)}, False),
    ("servers", 100, lambda size: many_servers(size, "events"), False),
    ("servers, by the recursion", 100, lambda size: many_servers(size, "auto"), False),
    ("pending events", 1000, pending, False),
)


def cost(job: dict[str, Any]) -> tuple[float, float]:
    """Nanoseconds of CPU an event, from the document to its results, and the process's peak MB."""
    simulate({"model": MODELS["mm1"], "stop": {"time": 1}})
    began = time.process_time()
    results = simulate({"stop": {"events": EVENTS}, "replications": 1, "seed": 1} | job, threads=1)
    events = results.metrics["events"].mean * results.replications
    return (time.process_time() - began) / events * 1e9, peak_bytes() / 1e6


def run(rounds: int) -> Report:
    report, rows = Report(), []
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
        fresh.submit(cost, pending(1)).result()  # so that no measured process compiles
        for name, usual, job_at, is_flat in AXES:
            progress(f"Growth: {name}")
            runs = [list(fresh.map(cost, [job_at(usual * scale) for scale in SCALES])) for _ in range(min(rounds, 3))]
            slowdowns = [median(one[step][0] / one[0][0] for one in runs) for step in (1, 2)]
            sizes = [median(one[step][1] for one in runs) for step in range(3)]
            times = [figure(median(one[0][0] for one in runs)), *(f"{ratio:.2f}x" for ratio in slowdowns)]
            rows.append([name, f"{usual:,}", *times, *(f"{size:.0f}" for size in sizes)])
            if slowdowns[-1] > MOST_SLOWDOWN or (is_flat and sizes[-1] - sizes[0] > FLAT_MB):
                report.faults.append(f"With 100 times the {name}, time or memory grows too fast.")
    header = ["what grows", "usual size", "ns an event", "at 10x", "at 100x", "peak MB", "at 10x", "at 100x"]
    report.tables.append(table(header, rows))
    return report

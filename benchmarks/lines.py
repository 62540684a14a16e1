"""The cost of an event as the line grows, under each discipline.

A fixed crowd circles through one server, so nearly all of it is always waiting. The peer here is the same model with a
small crowd.
"""

import statistics
import time
from typing import Any

from benchmarks.report import Report, figure, progress, table
from engine.compile.program import compile_job
from engine.simulator import Simulator
from engine.spec.job import parse_job

CROWDS = (100, 10_000, 100_000)
EVENTS = 2_000_000
ROUNDS = 3
MOST_GROWTH = 5
"""From 100 to 10,000 customers, O(log n) doubles the work, and O(n) would multiply it by 100. Caches add to both."""

STATIONS: dict[str, dict[str, Any]] = {
    "fifo": {},
    "lifo": {"discipline": "lifo"},
    "random": {"discipline": "random"},
    "priority": {"discipline": "priority"},
    "priority, pre-emptive": {"discipline": "priority", "preemption": "resume"},
    "shortest_job": {"discipline": "shortest_job"},
    "shortest_job, pre-emptive": {"discipline": "shortest_job", "preemption": "resume"},
    "processor_sharing": {"discipline": "processor_sharing"},
    "round_robin": {"discipline": "round_robin", "quantum": 0.5},
    "agents": {"agents": {"one": {"skills": ["a"]}, "both": {"skills": [["a", "b"]]}}},
    "random, abandoning": {"discipline": "random", "on_abandon": {"overflow": "desk"}},
}
Costs = dict[str, list[float]]


def simulator(station: dict[str, Any], crowd: int, events: int) -> Simulator:
    mix = {"a": 0.5, "b": 0.5}
    desk = {"service": {"dist": "exponential", "mean": 1}, "next": "desk", "class_change": {"a": mix, "b": mix}}
    if "on_abandon" in station:
        desk["patience"] = {"dist": "exponential", "mean": crowd}
    model = {
        "kind": "network",
        "classes": {"a": {"priority": 1}, "b": {"priority": 2}},
        "stations": {"desk": desk | station},
        "initial": {"desk": {"a": crowd // 2, "b": crowd // 2}},
    }
    return Simulator(compile_job(parse_job({"model": model, "stop": {"events": events}, "seed": 1})))


def nanoseconds(runner: Simulator, replication: int) -> float:
    began = time.process_time()
    runner.run(range(replication, replication + 1))
    return (time.process_time() - began) / EVENTS * 1e9


def measure() -> Costs:
    costs = {}
    for name, station in STATIONS.items():
        progress(f"Lines: {name}")
        runners = [simulator(station, crowd, EVENTS) for crowd in CROWDS]
        # The first round loads the kernel and grows the tables.
        rounds = [[nanoseconds(runner, number) for runner in runners] for number in range(1 + ROUNDS)][1:]
        costs[name] = [statistics.median(times) for times in zip(*rounds, strict=True)]
    return costs


def describe(costs: Costs) -> str:
    header = ["discipline", f"ns an event, {CROWDS[0]} present", *(f"{crowd:,} present" for crowd in CROWDS[1:])]
    rows = [
        [name, figure(small), *(f"{cost / small:.1f}x" for cost in large)] for name, (small, *large) in costs.items()
    ]
    return f"The cost of an event as the line grows, median of {ROUNDS} runs.\n\n{table(header, rows)}"


def failures(costs: Costs) -> list[str]:
    return [
        f"Under {name} an event costs {large / small:.1f} times as much with {CROWDS[1]:,} present."
        for name, (small, large, *_) in costs.items()
        if large > MOST_GROWTH * small
    ]


def run(rounds: int) -> Report:
    costs = measure()
    return Report([describe(costs)], faults=failures(costs))

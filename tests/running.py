"""Running jobs on the engine, for tests."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pytest

from engine.compile.program import compile_job
from engine.failures import SimulationError
from engine.limits import Limits
from engine.logs import LogTable, assemble
from engine.simulator import Simulator
from engine.spec.job import parse_job
from engine.spec.problems import SpecError

STANDARD_ERRORS = 4.5
"""A right answer misses by this much about once in 100,000 tries."""


def exponential(mean):
    return {"dist": "exponential", "mean": mean}


def sequence(*values, repeat=False):
    return {"dist": "sequence", "values": list(values), "repeat": repeat}


def queue(stop, job=None, **model):
    return {"model": {"kind": "queue", **model}, "stop": stop, "seed": 1, **(job or {})}


def network(stop, job=None, **model):
    return {"model": {"kind": "network", **model}, "stop": stop, "seed": 1, **(job or {})}


def shop(stop, job=None, **model):
    return {"model": {"kind": "repair_shop", **model}, "stop": stop, "seed": 1, **(job or {})}


def simulator(job, **limits):
    return Simulator(compile_job(parse_job(job)), Limits(**limits))


def replicate(job, count):
    return simulator(job).run(range(count))


@dataclass
class Run:
    metrics: dict
    events: list
    customers: list

    def column(self, name, **where):
        return [row[name] for row in self.customers if all(row[key] == value for key, value in where.items())]

    def times(self, event, **where):
        rows = [row for row in self.events if row["event"] == event]
        return [row["time"] for row in rows if all(row[key] == value for key, value in where.items())]


def trace(job, replication=0, max_events=10**7):
    pages = defaultdict(list)
    metrics = simulator(job).trace(
        replication, max_events, lambda block: pages[block.table, block.page].append(block.rows)
    )
    tables = {table: [] for table in LogTable}
    for table, page in sorted(pages):
        tables[table] += assemble(table, pages[table, page]).to_pylist()
    values = {name: None if np.isnan(value := metrics[name][0]) else float(value) for name in metrics.names}
    return Run(values, tables[LogTable.EVENTS], tables[LogTable.CUSTOMERS])


def assert_near(values, truth, truth_error=0):
    """The mean of independent values agrees with the truth, and is precise enough for that to mean something."""
    values = values[~np.isnan(values)]
    error = values.std(ddof=1) / len(values) ** 0.5
    assert error <= 0.03 * abs(truth), "too noisy to judge"
    assert values.mean() == pytest.approx(truth, abs=STANDARD_ERRORS * np.hypot(error, truth_error))


def problems(job):
    with pytest.raises(SpecError) as caught:
        compile_job(parse_job(job))
    return {problem.field: problem.message for problem in caught.value.problems}


def pick(run, *names):
    return tuple(run.metrics[name] for name in names)


def roster(*schedule, **fields):
    return {"schedule": [list(entry) for entry in schedule], **fields}


def stationary(moves, start):
    """The steady state of a Markov chain, as {state: probability}. `moves(state)` gives (next state, rate) pairs."""
    index, edges = {start: 0}, []
    states = [start]
    for state in states:
        for following, rate in moves(state):
            if rate > 0:
                if following not in index:
                    index[following] = len(states)
                    states.append(following)
                edges.append((index[state], index[following], rate))
    balance = np.zeros((len(states), len(states)))
    for source, target, rate in edges:
        balance[target, source] += rate
        balance[source, source] -= rate
    balance[0] = 1
    return dict(zip(states, np.linalg.solve(balance, np.eye(len(states))[0]), strict=True))


def average(chances, value):
    return sum(chance * value(*state) for state, chance in chances.items())


def process(steps=None, stop=None, job=None, arrivals=(0,), **model):
    """With `steps`, there is one process, whose entities come at `arrivals`."""
    lives = {"processes": {"p": {"arrivals": {"times": list(arrivals)}, "steps": steps}}} if steps else {}
    return {"model": {"kind": "process", **lives, **model}, "stop": stop or {"time": 100}, "seed": 1, **(job or {})}


def events(stop=None, job=None, **model):
    return {"model": {"kind": "events", **model}, "stop": stop or {"time": 100}, "seed": 1, **(job or {})}


def failure(job, **limits):
    with pytest.raises(SimulationError) as caught:
        simulator(job, **limits).run(range(1))
    return caught.value

"""Laws that hold in any model, checked on random ones. Round numbers make ties common."""

from collections import defaultdict

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from engine.spec.problems import SpecError
from tests.running import exponential, network, trace

NAMES = ["a", "b", "c"]
durations = st.one_of(
    st.sampled_from([0.5, 1, 2]),
    st.sampled_from([0.3, 1, 2]).map(exponential),
    st.just({"dist": "discrete", "values": [0, 1, 3], "probabilities": [0.3, 0.5, 0.2]}),
)
stations = st.fixed_dictionaries(
    {"service": durations},
    optional={
        "servers": st.sampled_from([1, 2, 3, "inf"]),
        "waiting_room": st.integers(0, 3),
        "discipline": st.sampled_from(["fifo", "lifo", "random"]),
        "next": st.sampled_from(NAMES) | st.dictionaries(st.sampled_from(NAMES), st.sampled_from([0.1, 0.3])),
    },
)
sources = st.fixed_dictionaries({"interarrival": durations, "to": st.sampled_from(NAMES)})
stops = st.one_of(
    st.fixed_dictionaries({"time": st.just(30), "drain": st.booleans()}),
    *(st.fixed_dictionaries({rule: st.integers(1, 90)}) for rule in ("arrivals", "departures", "events")),
)
jobs = st.builds(
    network,
    stops,
    st.fixed_dictionaries({"warmup": st.sampled_from([0, 0, 4]), "seed": st.integers(0, 99)}),
    sources=st.dictionaries(st.sampled_from(["x", "y"]), sources, min_size=1),
    stations=st.fixed_dictionaries(dict.fromkeys(NAMES, stations)),
    initial=st.dictionaries(st.sampled_from(NAMES), st.integers(0, 2)),
)


def time_average(rows, column, start, end):
    times = np.clip([*(row["time"] for row in rows), end], start, None)
    return np.diff(times) @ [row[column] for row in rows] / (end - start)


def mean(values):
    return np.mean(values) if values else np.nan


def recomputed(run, job):
    """The metrics, from the two downloads alone."""
    start, end = job["warmup"], run.metrics["end_time"]
    inside = [row for row in run.events if row["time"] >= start]
    first_rows = {row["entity"]: row for row in reversed(run.events)}.values()
    metrics = {
        "arrivals": sum(row["event"] == "arrival" and row["time"] >= start for row in first_rows),
        "lost": sum(row["event"] == "lost" for row in inside),
        "number_in_system": time_average(run.events, "in_system", start, end),
        "events": len(run.events),
    }
    for name, station in job["model"]["stations"].items():
        rows = [row for row in run.events if row["station"] == name]
        visits = [row for row in run.customers if row["station"] == name]
        served = [row for row in visits if row["outcome"] == "served" and row["departure"] >= start]
        waits = [row["wait"] for row in visits if row["start"] is not None and row["start"] >= start]
        servers = float(station.get("servers", 1))
        own = {
            "wait": mean(waits),
            "max_wait": max(waits, default=np.nan),
            "prob_wait": mean([wait > 0 for wait in waits]),
            "served": len(served),
            "time_in_station": mean([row["departure"] - row["arrival"] for row in served]),
            "queue_length": time_average(rows, "queue_length", start, end),
            "utilization": time_average(rows, "busy", start, end) / servers if servers < np.inf else np.nan,
        }
        metrics |= {f"stations.{name}.{metric}": value for metric, value in own.items()}
    return metrics


def check_capacity(run, job):
    state = {}
    for row, following in zip(run.events, run.events[1:], strict=False):
        assert row["time"] <= following["time"]
        state[row["station"]] = row
        for name, last in state.items() if following["time"] > row["time"] else ():
            station = job["model"]["stations"][name]
            servers = float(station.get("servers", 1))
            assert last["busy"] <= servers
            assert last["queue_length"] <= station.get("waiting_room", np.inf)
            assert last["queue_length"] == 0 or last["busy"] == servers


@given(jobs)
@settings(max_examples=400)
def test_any_network(job):
    try:
        run = trace(job)
    except SpecError:
        assume(False)
    metrics = run.metrics
    check_capacity(run, job)
    assert len(run.events) == job["stop"].get("events", len(run.events))
    if metrics["end_time"] <= job["warmup"]:
        return
    expected = recomputed(run, job)
    assert {name: np.nan if metrics[name] is None else metrics[name] for name in expected} == pytest.approx(
        expected, rel=1e-9, abs=1e-9, nan_ok=True
    )

    before = [row["in_system"] for row in run.events if row["time"] < job["warmup"]]
    placed = sum(row["event"] == "initial" for row in run.events)
    present = placed if job["warmup"] == 0 else before[-1] if before else 0
    assert present + metrics["arrivals"] == metrics["departures"] + metrics["lost"] + metrics["unfinished"]

    if job["warmup"] == 0 and metrics["unfinished"] == 0:
        stays = defaultdict(float)
        for row in run.customers:
            stays[row["entity"]] += row["departure"] - row["arrival"]
        assert metrics["number_in_system"] * metrics["end_time"] == pytest.approx(sum(stays.values()))  # Little's law

"""Lindley's engine, with every default metric and no trace."""

from functools import partial
from typing import Any

from benchmarks import models
from benchmarks.models import ARRIVAL_RATE, SERVICE_RATE, Answer
from engine.compile.program import compile_job
from engine.replications import Replications
from engine.simulator import Simulator
from engine.spec.job import parse_job


def exponential(mean: float) -> dict[str, Any]:
    return {"dist": "exponential", "mean": mean}


def ring_of(stations: int) -> dict[str, Any]:
    """Stations in a line, from whose end some customers go back to its start."""
    routes = [*(f"s{number}" for number in range(1, stations)), {"s0": models.FEEDBACK}]
    return {
        "kind": "network",
        "sources": {"in": {"rate": models.NETWORK_RATE, "to": "s0"}},
        "stations": {f"s{number}": {"service": SERVICE, "next": to} for number, to in enumerate(routes)},
    }


SERVICE = exponential(1 / SERVICE_RATE)
MODELS: dict[str, dict[str, Any]] = {
    "mm1": {"kind": "queue", "arrivals": {"rate": ARRIVAL_RATE}, "service": SERVICE},
    "mm100": {
        "kind": "queue",
        "arrivals": {"rate": models.MANY_ARRIVALS},
        "service": SERVICE,
        "servers": models.MANY_SERVERS,
    },
    "feedback": ring_of(models.STATIONS),
    "call_centre": {
        "kind": "queue",
        "classes": {name: {"priority": rank} for rank, name in enumerate(models.CALLS)},
        "arrivals": {
            "rate": sum(models.CALLS.values()),
            "class": {name: rate / sum(models.CALLS.values()) for name, rate in models.CALLS.items()},
        },
        "service": exponential(models.TALK),
        "patience": exponential(models.PATIENCE),
        "discipline": "priority",
        "servers": {
            "schedule": [[models.SHIFT * number, agents] for number, agents in enumerate(models.AGENTS)],
            "repeat_every": models.SHIFT * len(models.AGENTS),
        },
    },
    "bar": {"kind": "queue", "arrivals": {"rate": models.BAR_RATE}, "service": exponential(models.BAR_SERVICE)},
    "process": {
        "kind": "process",
        "resources": {"server": 1},
        "processes": {
            "customer": {
                "arrivals": {"rate": ARRIVAL_RATE},
                "steps": [{"seize": "server"}, {"delay": SERVICE}, {"release": "server"}],
            }
        },
    },
    "events": {
        "kind": "events",
        "distributions": {"gap": exponential(1 / ARRIVAL_RATE), "service": SERVICE},
        "state": {"n": 0, "served": 0},
        "start": [{"schedule": "arrival", "after": "draw(gap)"}],
        "events": {
            "arrival": [
                {"set": "n += 1"},
                {"schedule": "arrival", "after": "draw(gap)"},
                {"schedule": "departure", "after": "draw(service)", "if": "n == 1"},
            ],
            "departure": [
                {"set": "n -= 1"},
                {"set": "served += 1"},
                {"schedule": "departure", "after": "draw(service)", "if": "n > 0"},
            ],
        },
        "observe": {"present": {"time_average": "n"}, "departures": {"final": "served"}},
    },
}


def simulator(job: dict[str, Any]) -> Simulator:
    return Simulator(compile_job(parse_job({"seed": 0} | job)))


def replicate(name: str, customers: int, count: int, **job: Any) -> Replications:
    return simulator({"model": MODELS[name], "stop": {"departures": customers}} | job).run(range(count))


def answer(name: str, metric: str, customers: int, seed: int, method: str = "events", **job: Any) -> Answer:
    metrics = replicate(name, customers, 1, seed=seed, method=method, **job)
    return Answer(int(metrics["departures"][0]), float(metrics[metric][0]))


MEDIAN = {"of": "time_in_system", "stat": "quantile", "value": 0.5}

mm1 = partial(answer, "mm1", "time_in_system")
mm1_by_recursion = partial(mm1, method="auto")
mm1_quantile = partial(answer, "mm1", "median", indicators={"median": MEDIAN})
mm1_as_process = partial(answer, "process", "time_in_system")
mm100 = partial(answer, "mm100", "time_in_system")
mm100_by_recursion = partial(mm100, method="auto")
feedback = partial(answer, "feedback", "time_in_system")
call_centre = partial(answer, "call_centre", "prob_abandon")


def mm1_as_events(customers: int, seed: int) -> Answer:
    """It follows no customer, so the time in the system comes from Little's law."""
    job = {"model": MODELS["events"], "stop": {"when": f"served == {customers}"}, "seed": seed}
    metrics = simulator(job).run(range(1))
    served = int(metrics["departures"][0])
    return Answer(served, float(metrics["present"][0] * metrics["end_time"][0]) / served)

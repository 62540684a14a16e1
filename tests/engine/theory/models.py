"""Models that have a formula, by what each is meant to show."""

from engine.compile.program import compile_job
from engine.spec.job import parse_job
from engine.theory.steady_state import steady_state
from tests.running import exponential

GAMMA = {"dist": "gamma", "shape": 2, "scale": 0.5}
UNIFORM = {"dist": "uniform", "min": 0.2, "max": 1}
CLASSES = {"a": {"priority": 1}, "b": {"priority": 2}, "c": {"priority": 2}}
MIX = {"rate": 0.8, "class": {"a": 0.3, "b": 0.3, "c": 0.4}}
BY_CLASS = {"by_class": {"a": GAMMA, "b": UNIFORM, "c": 0.9}}


def job_of(model, **job):
    return {"model": model, "stop": {"time": 1}, "seed": 1} | job


def theory(model, **job):
    return steady_state(compile_job(parse_job(job_of(model, **job))).spec)


def station(rate=0.7, **fields):
    return {"kind": "queue", "arrivals": {"rate": rate}, "service": exponential(1)} | fields


def classed(**fields):
    return station(classes=CLASSES, arrivals=MIX, service=BY_CLASS) | fields


def machines(shop=None, **fields):
    group = {"operating": 3, "spares": 1, "life": exponential(10), "repair": exponential(2), "downtime_cost": 7}
    return {"kind": "repair_shop", "machines": {"line": group | fields}} | (shop or {})


JACKSON = {
    "kind": "network",
    "sources": {"door": {"rate": 0.6, "to": {"a": 0.7, "b": 0.3}}, "side": {"rate": 0.2, "to": "c"}},
    "stations": {
        "a": {"service": exponential(1.5), "servers": 2, "next": {"b": 0.5, "a": 0.2}, "server_cost": 2},
        "b": {"service": UNIFORM, "discipline": "processor_sharing", "next": {"c": 0.6}, "holding_cost": 1},
        "c": {"service": GAMMA, "servers": "inf", "next": {"a": 0.3}},
    },
}
CLOSED = {
    "kind": "network",
    "initial": {"a": 4, "c": 3},
    "stations": {
        "a": {"service": exponential(1.5), "servers": 2, "next": {"b": 0.5, "a": 0.2, "d": 0.3}},
        "b": {"service": UNIFORM, "discipline": "processor_sharing", "next": "c"},
        "c": {"service": GAMMA, "servers": "inf", "next": {"a": 0.6, "d": 0.4}},
        "d": {"service": exponential(0.9), "discipline": "lifo", "next": "a"},
    },
}
INTERRUPTING = {
    "b": {"service": UNIFORM, "discipline": "lifo", "preemption": "resume", "next": "c"},
    "d": {"service": exponential(0.9), "discipline": "round_robin", "quantum": 0.5, "next": "a"},
}
HOURS = {"period": 24, "open": [[22, 6]], "ages_when_closed": True}
PRICES = {"holding_cost": 2, "server_cost": 3, "loss_cost": 5}

MODELS = {
    "M/M/1": station(),
    "Erlang C": station(2.2, servers=3, **PRICES),
    "Erlang C, where the two rates of a stay are equal": station(1, servers=2),
    "Erlang B": station(3, servers=3, waiting_room=0, service=GAMMA),
    "Erlang A": station(3.5, servers=3, patience=exponential(2), **PRICES),
    "Erlang A under lifo": station(3.5, servers=3, patience=exponential(2), discipline="lifo"),
    "M/M/1/K": station(1.2, waiting_room=3),
    "M/M/c/K at random": station(2.5, servers=2, waiting_room=3, discipline="random"),
    "all the refusals": station(
        0.5, servers=2, waiting_room=3, population=9, patience=exponential(1), balking=[0, 0.4]
    ),
    "balking": station(1.5, balking=[0.1, 0.3, 0.7]),
    "Engset": station(0.4, servers=2, waiting_room=0, population=6, service=UNIFORM),
    "any time away": station(arrivals={"interarrival": 4}, population=5),
    "M/G/inf": station(3, servers="inf", service=GAMMA),
    "M/M/inf/N": station(0.5, servers="inf", population=4),
    "M/G/1": station(service=GAMMA),
    "M/D/1 under lifo": station(service=1, discipline="lifo"),
    "sharing": station(1.4, servers=2, service=GAMMA, discipline="processor_sharing"),
    "sharing with a limit": station(2, service=UNIFORM, discipline="processor_sharing", waiting_room=2),
    "pre-emptive lifo": station(service=GAMMA, discipline="lifo", preemption="resume"),
    "round robin": station(discipline="round_robin", quantum=0.5),
    "round robin with refusals": station(
        0.5, servers=2, discipline="round_robin", quantum=0.5, population=8, waiting_room=3, balking=[0.2]
    ),
    "pre-emptive lifo of a few": station(0.3, service=GAMMA, discipline="lifo", preemption="resume", population=4),
    "sharing by a few": station(0.8, service=UNIFORM, discipline="processor_sharing", waiting_room=2, population=5),
    "classes in one line": classed(holding_cost={"by_class": {"a": 3}}),
    "classes that share": classed(discipline="processor_sharing"),
    "classes under pre-emptive lifo": classed(discipline="lifo", preemption="resume"),
    "classes that are lost": classed(waiting_room=0, loss_cost={"by_class": {"b": 3}}),
    "classes that give up": classed(service=exponential(1), patience=exponential(1)),
    "Cobham": classed(discipline="priority"),
    "Cobham with two servers": classed(discipline="priority", servers=2, service=exponential(1.8)),
    "pre-emptive priorities": classed(discipline="priority", preemption="resume"),
    "Jackson": JACKSON,
    "closed": CLOSED,
    "closed with interruptions": CLOSED | {"stations": CLOSED["stations"] | INTERRUPTING},
    "shop": machines({"repairers": 2, "repairer_cost": 3}, required=2),
    "shop with hours": machines({"production_hours": HOURS}),
    "shop with any life": machines(spares=0, required=2, life={"dist": "weibull", "shape": 2, "scale": 9}),
    "shop with ample repairers": machines({"repairers": "inf"}),
}

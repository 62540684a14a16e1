"""What the engine is timed on. A new peer is a file in models/ and a `Contender` here."""

from dataclasses import dataclass

from benchmarks.models import ARRIVAL_RATE, FEEDBACK, MANY_ARRIVALS, MANY_SERVERS, NETWORK_RATE, SERVICE_RATE, STATIONS


@dataclass(frozen=True)
class Contender:
    name: str
    model: str  # "module:function", under benchmarks.models
    customers: int  # in one run, which should take about a second


@dataclass(frozen=True)
class Workload:
    title: str
    name: str  # of its model in `in_lindley.MODELS`
    metric: str
    theory: float | None
    ours: tuple[Contender, ...]
    peers: tuple[Contender, ...]
    targets: dict[tuple[str, str], float]  # how many times as fast one of ours must be as one peer


def erlang_c_time_in_system(load: float, servers: int) -> float:
    """At service rate 1."""
    blocked = 1.0
    for count in range(1, servers + 1):
        blocked = load * blocked / (count + load * blocked)
    return 1 + blocked / (1 - load / servers * (1 - blocked)) / (servers - load)


KERNEL, RECURSION = "Lindley, event kernel", "Lindley, recursion"
PROCESS, EVENTS = "Lindley, `kind: process`", "Lindley, `kind: events`"

WORKLOADS = (
    Workload(
        title="M/M/1 at load 0.9",
        name="mm1",
        metric="time_in_system",
        theory=1 / (SERVICE_RATE - ARRIVAL_RATE),
        ours=(
            Contender(KERNEL, "in_lindley:mm1", 5_000_000),
            Contender(RECURSION, "in_lindley:mm1_by_recursion", 20_000_000),
            Contender(PROCESS, "in_lindley:mm1_as_process", 3_000_000),
            Contender(EVENTS, "in_lindley:mm1_as_events", 5_000_000),
        ),
        peers=(
            Contender("cimba", "in_cimba:mm1", 5_000_000),
            Contender("SimPy", "in_simpy:mm1_by_resource", 100_000),
            Contender("SimPy with a `Store`", "in_simpy:mm1_by_store", 100_000),
            Contender("Ciw", "in_ciw:mm1", 100_000),
        ),
        targets={
            (KERNEL, "cimba"): 2,
            (KERNEL, "SimPy"): 80,
            (KERNEL, "SimPy with a `Store`"): 50,
            (RECURSION, "cimba"): 6,
            (PROCESS, "SimPy"): 25,
            (EVENTS, "SimPy"): 25,
        },
    ),
    Workload(
        title="M/M/100 at load 0.95",
        name="mm100",
        metric="time_in_system",
        theory=erlang_c_time_in_system(MANY_ARRIVALS, MANY_SERVERS),
        ours=(
            Contender(KERNEL, "in_lindley:mm100", 3_000_000),
            Contender(RECURSION, "in_lindley:mm100_by_recursion", 6_000_000),
        ),
        peers=(Contender("SimPy", "in_simpy:mm100", 100_000), Contender("Ciw", "in_ciw:mm100", 40_000)),
        targets={(ours, peer): least for ours in (KERNEL, RECURSION) for peer, least in (("SimPy", 40), ("Ciw", 100))},
    ),
    Workload(
        title="Ten stations with feedback",
        name="feedback",
        metric="time_in_system",
        theory=STATIONS / (1 - FEEDBACK) / (SERVICE_RATE - NETWORK_RATE / (1 - FEEDBACK)),  # Jackson's theorem
        ours=(Contender(KERNEL, "in_lindley:feedback", 500_000),),
        peers=(Contender("Ciw", "in_ciw:feedback", 6_000),),
        targets={(KERNEL, "Ciw"): 100},
    ),
    Workload(
        title="A call centre",
        name="call_centre",
        metric="prob_abandon",
        theory=None,
        ours=(Contender(KERNEL, "in_lindley:call_centre", 2_000_000),),
        peers=(Contender("Ciw", "in_ciw:call_centre", 40_000),),
        targets={(KERNEL, "Ciw"): 100},
    ),
)

"""What is timed. A new peer is a file in models/ and a `Contender` here; a new workload is one more `Workload`."""

from dataclasses import dataclass

from benchmarks.models import ARRIVAL_RATE, SERVICE_RATE


@dataclass(frozen=True)
class Contender:
    name: str
    model: str  # "module:function", under benchmarks.models
    customers: int  # in one run, which should take a second or two
    least_ratio: float = 0  # Lindley must be this many times as fast


@dataclass(frozen=True)
class Workload:
    title: str
    metric: str
    theory: float
    variance: float  # of the metric over n customers, times n, for large n
    lindley: Contender
    peers: tuple[Contender, ...]

    @property
    def contenders(self) -> tuple[Contender, ...]:
        return (self.lindley, *self.peers)


LOAD = ARRIVAL_RATE / SERVICE_RATE

MM1 = Workload(
    title=f"M/M/1 at load {LOAD:g}",
    metric="mean time in system",
    theory=1 / (SERVICE_RATE - ARRIVAL_RATE),
    # Successive customers' times are correlated, so this is 361 times the variance of one of them at load 0.9.
    variance=(1 + LOAD) ** 2 / (SERVICE_RATE**2 * (1 - LOAD) ** 4),
    lindley=Contender("Lindley", "in_lindley:mm1", 5_000_000),
    peers=(
        Contender("cimba", "in_cimba:mm1", 5_000_000),
        Contender("SimPy, `Store`", "in_simpy:mm1_by_store", 100_000, least_ratio=50),
        Contender("SimPy, `Resource`", "in_simpy:mm1_by_resource", 100_000, least_ratio=50),
        Contender("Ciw", "in_ciw:mm1", 100_000),
    ),
)

WORKLOADS = (MM1,)

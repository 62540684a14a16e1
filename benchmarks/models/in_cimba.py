"""cimba's Python package, which compiles these classes with Numba and runs them on its C engine."""

import cimba
import numpy as np

from benchmarks.models import ARRIVAL_RATE, SERVICE_RATE, Answer

MEAN_GAP = 1 / ARRIVAL_RATE
MEAN_SERVICE = 1 / SERVICE_RATE

UNRECORDED = cimba.Window(warmup=1e12, duration=1)
"""Opens after the last customer has left. That spares cimba recording the line's length, as its own benchmark does."""


class Arrivals(cimba.Model):
    customers: cimba.Param[int]
    line: cimba.Store[float]

    @cimba.process
    def source(self) -> None:
        for _ in range(self.customers):
            cimba.hold(cimba.random.exponential(MEAN_GAP))
            self.line.put(cimba.now())


class TotalTime(Arrivals):
    served: cimba.Output[float]
    total_time: cimba.Output[float]

    @cimba.process
    def server(self) -> None:
        self.served = self.total_time = 0.0
        while True:
            arrived = self.line.get()
            cimba.hold(cimba.random.exponential(MEAN_SERVICE))
            self.served += 1
            self.total_time += cimba.now() - arrived


class EveryTime(Arrivals):
    times: cimba.Dataset

    @cimba.process
    def server(self) -> None:
        while True:
            arrived = self.line.get()
            cimba.hold(cimba.random.exponential(MEAN_SERVICE))
            self.times.record(cimba.now() - arrived)


def mm1(customers: int, seed: int) -> Answer:
    model = TotalTime()
    model.customers = customers
    outputs = cimba.Experiment(model, window=UNRECORDED, seed=seed).run(workers=1, on_failure="raise")[model]
    served = int(outputs.served[0, 0])
    return Answer(served, float(outputs.total_time[0, 0]) / served)


def mm1_quantile(customers: int, seed: int) -> Answer:
    """A dataset has no quantiles of its own, so its values are handed to NumPy."""
    model = EveryTime()
    model.customers = customers
    model.times = cimba.Dataset()
    model.times.capture()
    outputs = cimba.Experiment(model, seed=seed).run(workers=1, on_failure="raise")[model]
    _, times = outputs.times.trial(0, 0)
    return Answer(len(times), float(np.median(times)))

"""SimPy in two styles: the one its tutorial teaches, and a faster one."""

import random
from collections.abc import Generator
from functools import partial
from typing import Any

import simpy

from benchmarks import models
from benchmarks.models import ARRIVAL_RATE, SERVICE_RATE, Answer

Process = Generator[simpy.Event, Any, None]


def by_resource(rate: float, servers: int, customers: int, seed: int) -> Answer:
    """Each customer is a process that requests a server."""
    exponential = random.Random(seed).expovariate
    env = simpy.Environment()
    server = simpy.Resource(env, capacity=servers)
    served, total_time = 0, 0.0

    def customer() -> Process:
        nonlocal served, total_time
        arrived = env.now
        with server.request() as turn:
            yield turn
            yield env.timeout(exponential(SERVICE_RATE))
        served += 1
        total_time += env.now - arrived

    def source() -> Process:
        for _ in range(customers):
            yield env.timeout(exponential(rate))
            env.process(customer())

    env.process(source())
    env.run()
    return Answer(served, total_time / served)


mm1_by_resource = partial(by_resource, ARRIVAL_RATE, 1)
mm100 = partial(by_resource, models.MANY_ARRIVALS, models.MANY_SERVERS)


def mm1_by_store(customers: int, seed: int) -> Answer:
    """Two processes in all: a customer is only an arrival time, passed from the source to the server."""
    exponential = random.Random(seed).expovariate
    env = simpy.Environment()
    line = simpy.Store(env)
    served, total_time = 0, 0.0

    def server() -> Process:
        nonlocal served, total_time
        while True:
            arrived = yield line.get()
            yield env.timeout(exponential(SERVICE_RATE))
            served += 1
            total_time += env.now - arrived

    def source() -> Process:
        for _ in range(customers):
            yield env.timeout(exponential(ARRIVAL_RATE))
            line.put(env.now)  # the store is never full, so there is nothing to wait for

    env.process(source())
    env.process(server())
    env.run()
    return Answer(served, total_time / served)


def bar(days: int, seed: int) -> Answer:
    """`served` counts days here. The value is the mean, over the days with a customer, of their time in the bar."""
    exponential = random.Random(seed).expovariate

    def customer(env: simpy.Environment, waiter: simpy.Resource, times: list[float]) -> Process:
        arrived = env.now
        with waiter.request() as turn:
            yield turn
            yield env.timeout(exponential(1 / models.BAR_SERVICE))
        times.append(env.now - arrived)

    def door(env: simpy.Environment, times: list[float]) -> Process:
        waiter = simpy.Resource(env, capacity=1)
        while env.now + (gap := exponential(models.BAR_RATE)) <= models.BAR_CLOSES:
            yield env.timeout(gap)
            env.process(customer(env, waiter, times))

    means = []
    for _ in range(days):
        env, times = simpy.Environment(), []
        env.process(door(env, times))
        env.run()
        if times:
            means.append(sum(times) / len(times))
    return Answer(days, sum(means) / len(means))

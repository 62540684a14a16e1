"""SimPy in two styles: the one its tutorial teaches, and a faster one."""

import random
from collections.abc import Generator
from typing import Any

import simpy

from benchmarks.models import ARRIVAL_RATE, SERVICE_RATE, Answer

Process = Generator[simpy.Event, Any, None]


def mm1_by_resource(customers: int, seed: int) -> Answer:
    """Each customer is a process that requests the server."""
    exponential = random.Random(seed).expovariate
    env = simpy.Environment()
    server = simpy.Resource(env, capacity=1)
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
            yield env.timeout(exponential(ARRIVAL_RATE))
            env.process(customer())

    env.process(source())
    env.run()
    return Answer(served, total_time / served)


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

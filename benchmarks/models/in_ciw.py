"""Ciw, whose results are read from the record it keeps of every service."""

from statistics import fmean
from typing import Any

import ciw

from benchmarks import models
from benchmarks.models import ARRIVAL_RATE, SERVICE_RATE, Answer


def simulate(customers: int, seed: int, **network: Any) -> ciw.Simulation:
    ciw.seed(seed)
    simulation = ciw.Simulation(ciw.create_network(**network))
    simulation.simulate_until_max_customers(customers)
    return simulation


def mmc(rate: float, servers: int, customers: int, seed: int) -> Answer:
    records = simulate(
        customers,
        seed,
        arrival_distributions=[ciw.dists.Exponential(rate=rate)],
        service_distributions=[ciw.dists.Exponential(rate=SERVICE_RATE)],
        number_of_servers=[servers],
    ).get_all_records()
    return Answer(len(records), fmean(record.exit_date - record.arrival_date for record in records))


def mm1(customers: int, seed: int) -> Answer:
    return mmc(ARRIVAL_RATE, 1, customers, seed)


def mm100(customers: int, seed: int) -> Answer:
    return mmc(models.MANY_ARRIVALS, models.MANY_SERVERS, customers, seed)


def feedback(customers: int, seed: int) -> Answer:
    count = models.STATIONS
    routing = [[float(to == origin + 1) for to in range(count)] for origin in range(count)]
    routing[-1][0] = models.FEEDBACK
    simulation = simulate(
        customers,
        seed,
        arrival_distributions=[ciw.dists.Exponential(rate=models.NETWORK_RATE), *[None] * (count - 1)],
        service_distributions=[ciw.dists.Exponential(rate=SERVICE_RATE) for _ in range(count)],
        number_of_servers=[1] * count,
        routing=routing,
    )
    gone = [individual.data_records for individual in simulation.nodes[-1].all_individuals]
    return Answer(len(gone), fmean(visits[-1].exit_date - visits[0].arrival_date for visits in gone))


def call_centre(customers: int, seed: int) -> Answer:
    ends = [models.SHIFT * (number + 1) for number in range(len(models.AGENTS))]
    records = simulate(
        customers,
        seed,
        arrival_distributions={name: [ciw.dists.Exponential(rate=rate)] for name, rate in models.CALLS.items()},
        service_distributions={name: [ciw.dists.Exponential(rate=1 / models.TALK)] for name in models.CALLS},
        reneging_time_distributions={name: [ciw.dists.Exponential(rate=1 / models.PATIENCE)] for name in models.CALLS},
        priority_classes={name: rank for rank, name in enumerate(models.CALLS)},
        number_of_servers=[ciw.Schedule(numbers_of_servers=list(models.AGENTS), shift_end_dates=ends)],
    ).get_all_records()
    served = sum(record.record_type == "service" for record in records)
    return Answer(served, 1 - served / len(records))

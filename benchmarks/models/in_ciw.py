"""Ciw, whose results are read from the record it keeps of every service."""

import ciw

from benchmarks.models import ARRIVAL_RATE, SERVICE_RATE, Answer


def mm1(customers: int, seed: int) -> Answer:
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(rate=ARRIVAL_RATE)],
        service_distributions=[ciw.dists.Exponential(rate=SERVICE_RATE)],
        number_of_servers=[1],
    )
    ciw.seed(seed)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(customers)
    records = simulation.get_all_records()
    return Answer(len(records), sum(record.exit_date - record.arrival_date for record in records) / len(records))

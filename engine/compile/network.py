"""Lowering a network, and a queue as a network of one station.

Rows are laid out in order of name, so that the order of a document's keys changes nothing.
"""

import math

from engine.compile.blueprint import Blueprint
from engine.compile.laws import recipe_for
from engine.kernel.records import NONE
from engine.spec.arrivals import Arrivals
from engine.spec.distributions import Distribution
from engine.spec.fields import PROBABILITY_SLACK
from engine.spec.network import Choice, Network, chances_of
from engine.spec.queue import Queue
from engine.spec.station import StationRules

QUEUE = "queue"


def lower_queue(model: Queue) -> Blueprint:
    plan = Blueprint()
    add_station(plan, QUEUE, model, model.service_time(), plan.route_to(NONE), "model")
    population = 0 if model.population == "inf" else model.population
    add_source(plan, "arrivals", model.arrival_process(), plan.route_to(0), population)
    return plan


def lower_network(model: Network) -> Blueprint:
    plan = Blueprint()
    stages = {name: index for index, name in enumerate(sorted(model.stations))}

    def route(stream: str, choice: Choice | None) -> int:
        chances = {stages[name]: chance for name, chance in sorted(chances_of(choice).items())}
        remainder = 1 - math.fsum(chances.values())
        return plan.route(stream, chances | {NONE: remainder if remainder > PROBABILITY_SLACK else 0})

    for name, station in sorted(model.stations.items()):
        onward = route(f"stations.{name}.next", station.next)
        add_station(plan, name, station, station.service, onward, f"model.stations.{name}")
    for name, source in sorted(model.sources.items()):
        add_source(plan, name, source, route(f"sources.{name}.to", source.to))
    for name, count in sorted(model.initial.items()):
        if count:
            plan.placements.append({"route": plan.route_to(stages[name]), "customers": count})
    return plan


def add_station(plan: Blueprint, name: str, rules: StationRules, service: Distribution, route: int, field: str) -> None:
    station = plan.station(name, rules.servers, rules.waiting_room, rules.discipline)
    stream = plan.durations(f"stations.{name}.service", service, f"{field}.service")
    plan.stages.append(
        {"station": station, "customer_class": NONE, "service": stream, "route": route, "class_tally": NONE}
    )


def add_source(plan: Blueprint, name: str, arrivals: Arrivals, route: int, population: int = 0) -> None:
    if arrivals.is_endless():
        plan.endless_sources.append(len(plan.sources))
    plan.sources.append(
        {
            "stream": plan.stream(f"sources.{name}.arrivals", recipe_for(arrivals.draws())),
            "absolute": arrivals.times is not None,
            "first_at": math.nan if arrivals.first_at is None else arrivals.first_at,
            "population": population,
            "route": route,
        }
    )

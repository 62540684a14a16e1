"""Refusing stop rules that a model cannot use, and models that can never stop."""

import math

from engine.compile.blueprint import Blueprint
from engine.compile.laws import recipe_for
from engine.kernel.records import NONE
from engine.spec.distributions import bounds_of
from engine.spec.job import Stop
from engine.spec.problems import invalid, quote
from engine.spec.repair_shop import RepairShop


def check_shop_stops(model: RepairShop, stop: Stop) -> None:
    for rule in ("departures", "arrivals", "drain"):
        if getattr(stop, rule):
            message = "cannot be used in a repair shop, which nobody enters or leaves. Use time or system_failure."
            raise invalid(message, "stop", rule)
    if not (stop.time or stop.events) and cannot_fail(model):
        message = "the model can never stop: every repair ends before the spares can run out. Add stop.time."
        raise invalid(message, "stop", "system_failure")


def cannot_fail(model: RepairShop) -> bool:
    """True only when it is certain.

    If any repair ends within the shortest life, each position has at most one machine down. If repairs take no time
    and no two lives are ever equal, only one machine is ever down.
    """
    if not isinstance(model.repairers, int | str) or model.repairers == 0:
        return False
    groups = model.machines.values()
    rounds = max(math.ceil(sum(group.operating for group in groups) / float(model.repairers)), 1)
    longest = rounds * max(bounds_of(group.repair)[1] for group in groups)
    return all(
        (group.tolerated() >= group.operating and longest <= bounds_of(group.life)[0] > 0)
        or (longest == 0 and group.tolerated() >= 1 and not recipe_for(group.life).fixed_values())
        for group in groups
    )


def check_network_stops(plan: Blueprint, stop: Stop) -> None:
    if stop.system_failure:
        raise invalid("can only be used in a repair shop. Use time, departures or arrivals.", "stop", "system_failure")
    if stop.arrivals and not plan.sources:
        raise invalid("cannot be used in a network with no sources, where nobody arrives", "stop", "arrivals")
    if stop.events or (stop.time and not stop.drain):
        return
    trap = find_trap(plan)
    if trap is None:
        return
    rule = "arrivals" if stop.arrivals else "drain" if stop.drain else "departures"
    if rule == "departures" and NONE in plan.reachable([plan.sources[row]["route"] for row in plan.endless_sources]):
        return
    raise invalid(
        f"the model can never stop: no route leads out of the system from the station {quote(trap)}. "
        "Let some customers leave, or stop by time with no drain.",
        "stop",
        rule,
    )


def find_trap(plan: Blueprint) -> str | None:
    """A station that customers can reach, and from which they can never leave the system."""
    feeders: dict[int, list[int]] = {}
    for stage, row in enumerate(plan.stages):
        for destination in plan.destinations[row["route"]]:
            feeders.setdefault(destination, []).append(stage)
    trapped, frontier = plan.reachable(plan.entrances()), [NONE]
    while frontier:
        stage = frontier.pop()
        trapped.discard(stage)
        frontier += feeders.pop(stage, [])
    return plan.station_names[plan.stages[min(trapped)]["station"]] if trapped else None

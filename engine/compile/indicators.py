"""Lowering the user's indicators."""

import math

from engine.compile.blueprint import Blueprint, Row
from engine.kernel.model import Observed
from engine.kernel.records import NONE
from engine.spec.job import JobSpec
from engine.spec.measuring import Indicator, Observation
from engine.spec.problems import Notice, Path, invalid, quote, suggest


def add_indicators(plan: Blueprint, spec: JobSpec) -> None:
    """The indicators in order of name, and then the histograms."""
    quantiles = 0
    for name, indicator in sorted(spec.indicators.items()):
        row = observation_row(plan, spec, indicator, ("indicators", name)) | {"threshold": indicator.value}
        if indicator.stat == "quantile":
            row["sample"], quantiles = quantiles, quantiles + 1
        if indicator.stat == "service_level":
            row["abandoned_from"] = indicator.short_abandons or 0
        plan.indicators.append(row)
    for number, (name, observation) in enumerate(spec.histogram_specs().items()):
        path = ("histograms", name) if isinstance(spec.histograms, dict) else ("histograms",)
        plan.indicators.append(observation_row(plan, spec, observation, path) | {"histogram": number})


def observation_row(plan: Blueprint, spec: JobSpec, observation: Observation, path: Path) -> Row:
    station = find_station(plan, spec.model.kind, observation, path)
    customer_class = find_row(plan.class_names, "class", observation.customer_class, path)
    if observation.of == "wait":
        observed = Observed.TOTAL_WAIT if station == NONE else Observed.WAIT
    elif observation.station is None:
        observed, station = Observed.TIME_IN_SYSTEM, NONE
    else:
        observed = Observed.TIME_IN_STATION
    wanted = station, customer_class
    if NONE not in wanted and all((row["station"], row["customer_class"]) != wanted for row in plan.stages):
        message = f"{'.'.join(map(str, path))} has no effect, because its class never comes to its station."
        plan.notices.append(Notice(code="no_effect", message=message))
    unused = {"sample": NONE, "histogram": NONE, "abandoned_from": math.inf}
    return {"observed": observed, "station": station, "customer_class": customer_class, **unused}


def find_station(plan: Blueprint, kind: str, observation: Observation, path: Path) -> int:
    if kind == "repair_shop":
        raise invalid("cannot be used in a repair shop, which has no customers to time", *path)
    if kind == "queue" and observation.station is not None:
        raise invalid("cannot be used in a queue, which has only one station", *path, "station")
    is_service_level = isinstance(observation, Indicator) and observation.stat == "service_level"
    if observation.station is None and (kind == "queue" or is_service_level):
        if len(plan.stations) > 1:
            raise invalid("is required for a service_level in a network of several stations", *path, "station")
        return 0
    return find_row(plan.station_names, "station", observation.station, path)


def find_row(names: list[str], field: str, wanted: str | None, path: Path) -> int:
    if wanted is not None and wanted not in names:
        raise invalid(f"no {field} is named {quote(wanted)}. {suggest(wanted, names)}", *path, field)
    return NONE if wanted is None else names.index(wanted)

"""Lowering the user's indicators."""

import math

from engine.compile.blueprint import Blueprint
from engine.kernel.model import Observed
from engine.kernel.records import NONE
from engine.spec.job import Indicator, JobSpec
from engine.spec.problems import Notice, invalid, quote, suggest


def add_indicators(plan: Blueprint, spec: JobSpec) -> None:
    quantiles = 0
    for name, indicator in sorted(spec.indicators.items()):
        station = find_station(plan, spec.model.kind, name, indicator)
        if indicator.of == "wait":
            observed = Observed.TOTAL_WAIT if station == NONE else Observed.WAIT
        else:
            observed = Observed.TIME_IN_SYSTEM if indicator.station is None else Observed.TIME_IN_STATION
        is_quantile = indicator.stat == "quantile"
        plan.indicators.append(
            {
                "observed": observed,
                "station": station if observed <= Observed.TIME_IN_STATION else NONE,
                "customer_class": find_row(plan.class_names, "class", indicator.customer_class, name),
                "threshold": indicator.value,
                "sample": quantiles if is_quantile else NONE,
                "abandoned_from": indicator.short_abandons or 0 if indicator.stat == "service_level" else math.inf,
            }
        )
        quantiles += is_quantile
        wanted = plan.indicators[-1]["station"], plan.indicators[-1]["customer_class"]
        if NONE not in wanted and all((row["station"], row["customer_class"]) != wanted for row in plan.stages):
            message = f"indicators.{name} has no effect, because its class never comes to its station."
            plan.notices.append(Notice(code="no_effect", message=message))


def find_station(plan: Blueprint, kind: str, name: str, indicator: Indicator) -> int:
    if kind == "repair_shop":
        raise invalid("cannot be used in a repair shop, which has no customers to time", "indicators", name)
    if kind == "queue" and indicator.station is not None:
        raise invalid("cannot be used in a queue, which has only one station", "indicators", name, "station")
    if indicator.station is None and (kind == "queue" or indicator.stat == "service_level"):
        if len(plan.stations) > 1:
            raise invalid(
                "is required for a service_level in a network of several stations", "indicators", name, "station"
            )
        return 0
    return find_row(plan.station_names, "station", indicator.station, name)


def find_row(names: list[str], field: str, wanted: str | None, indicator: str) -> int:
    if wanted is not None and wanted not in names:
        raise invalid(f"no {field} is named {quote(wanted)}. {suggest(wanted, names)}", "indicators", indicator, field)
    return NONE if wanted is None else names.index(wanted)

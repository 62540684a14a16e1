"""Lowering the user's indicators."""

from engine.compile.blueprint import Blueprint
from engine.kernel.model import Observed
from engine.kernel.records import NONE
from engine.spec.job import Indicator, JobSpec
from engine.spec.problems import invalid, quote, suggest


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
            {"observed": observed, "station": station, "customer_class": NONE, "threshold": indicator.value}
            | {"sample": quantiles if is_quantile else NONE}
        )
        quantiles += is_quantile


def find_station(plan: Blueprint, kind: str, name: str, indicator: Indicator) -> int:
    if kind == "repair_shop":
        raise invalid("cannot be used in a repair shop, which has no customers to time", "indicators", name)
    if indicator.station is None:
        return 0 if kind == "queue" else NONE
    if kind == "queue":
        raise invalid("cannot be used in a queue, which has only one station", "indicators", name, "station")
    if indicator.station not in plan.station_names:
        message = f"no station is named {quote(indicator.station)}. {suggest(indicator.station, plan.station_names)}"
        raise invalid(message, "indicators", name, "station")
    return plan.station_names.index(indicator.station)

"""Everything that the kernel works on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.kernel import model, state, totals
from engine.kernel.records import Table

Floats = NDArray[np.float64]


class Sim(NamedTuple):
    rules: model.Rules
    laws: Table[model.Law]
    numbers: Floats
    stream_keys: Table[model.StreamKey]
    routes: Table[model.Route]
    sources: Table[model.Source]
    placements: Table[model.Placement]
    stations: Table[model.Station]
    stages: Table[model.Stage]
    schedules: Table[model.Schedule]
    shifts: Table[model.Shift]
    machine_groups: Table[model.MachineGroup]  # a group's row is its class
    indicators: Table[model.Indicator]

    run: state.Run
    calendar: Table[state.Slot]
    pending: Table[state.Pending]
    streams: Table[state.Stream]
    customers: Table[state.Customer]
    moving: state.Line  # customers between stations
    waiting: Table[state.Line]  # by station
    in_service: Table[state.Line]  # by station, kept only where service can be interrupted
    desks: Table[state.Desk]
    levels: Table[state.Level]  # the stations, then classes at stations
    presences: Table[state.Presence]  # the system, then its classes
    placed: Table[state.Progress]
    progress: Table[state.Progress]
    shop: state.Shop
    groups: Table[state.Group]
    samples: Floats  # a row of observations for each quantile indicator

    totals: Floats  # the memory of the six below
    lifetime: totals.Lifetime
    run_totals: totals.RunTotals
    flow_totals: Table[totals.FlowTotals]  # rows as in `presences`
    station_totals: Table[totals.StationTotals]  # rows as in `levels`
    indicator_totals: Table[totals.IndicatorTotals]
    shop_totals: Table[totals.ShopTotals]
    results: Floats  # a copy of `totals` for each replication run

    log: Table[state.LogRow]
    visits: Table[state.Customer]  # customers as they were when a visit ended

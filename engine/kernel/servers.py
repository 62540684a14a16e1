"""Matching a station's servers with its customers: who waits where, who starts, and who is interrupted."""

import math

from engine.kernel import lines
from engine.kernel.calendar import cancel, schedule_in, time_of
from engine.kernel.jit import compiled, inline
from engine.kernel.model import Discipline, Interruption
from engine.kernel.records import NONE
from engine.kernel.state import Event, Happening
from engine.kernel.streams import uniform
from engine.kernel.tables import Sim
from engine.kernel.tallies import count_at_station, tally_wait
from engine.kernel.trace import log


@inline
def has_free_server(sim: Sim, station: int) -> bool:
    return sim.levels[station].busy < sim.levels[station].servers


@inline
def can_start(sim: Sim, station: int) -> bool:
    return sim.levels[station].waiting > 0 and has_free_server(sim, station)


@inline
def must_interrupt(sim: Sim, station: int) -> bool:
    level = sim.levels[station]
    return level.busy > level.servers and sim.stations[station].on_reduction != Interruption.FINISH


@inline
def unsettle(sim: Sim, station: int) -> None:
    """Have `settle` look at the station once this instant's completions and changes of capacity are over."""
    run, desk = sim.run, sim.desks[station]
    if desk.unsettled:
        return
    desk.unsettled = True
    desk.next_unsettled = NONE
    if run.first_unsettled == NONE:
        run.first_unsettled = station
    else:
        sim.desks[run.last_unsettled].next_unsettled = station
    run.last_unsettled = station


@inline
def settle(sim: Sim) -> None:
    """Make one start or one interruption at the first unsettled station."""
    station = sim.run.first_unsettled
    if can_start(sim, station):
        start(sim, take_waiting(sim, station))
    elif must_interrupt(sim, station):
        interrupt(sim, sim.in_service[station].head)
    if not can_start(sim, station) and not must_interrupt(sim, station):
        sim.desks[station].unsettled = False
        sim.run.first_unsettled = sim.desks[station].next_unsettled


@inline
def enqueue(sim: Sim, station: int, customer: int) -> None:
    if sim.waiting[station].ordered:
        assign_key(sim, station, customer)
    lines.join(sim, sim.waiting[station], customer)


@compiled
def assign_key(sim: Sim, station: int, customer: int) -> None:
    row, rules, desk = sim.customers[customer], sim.stations[station], sim.desks[station]
    sim.run.tickets += 1
    row.ticket = sim.run.tickets
    if rules.discipline == Discipline.LIFO:
        row.key = -row.ticket
    else:
        # Each customer sets an exponential alarm on a clock that jumps from one alarm to the next. Alarms have no
        # memory, so whoever rings next is equally likely to be any of those waiting, however long they have waited.
        row.key = desk.last_key - math.log(uniform(sim.streams[rules.order_stream]))


@inline
def take_waiting(sim: Sim, station: int) -> int:
    line = sim.waiting[station]
    customer = lines.take(sim, line)
    if line.ordered:
        desk = sim.desks[station]
        desk.last_key = max(desk.last_key, sim.customers[customer].key)
    return customer


@inline
def start(sim: Sim, customer: int) -> None:
    """Begin or resume the service of a customer who counts as waiting and stands in no line."""
    row = sim.customers[customer]
    stage = sim.stages[row.stage]
    count_at_station(sim, stage, -1, +1)
    row.handle = schedule_in(sim, row.remaining, Event.SERVICE_END, customer)
    if sim.stations[stage.station].on_reduction != Interruption.FINISH:
        lines.join_front(sim, sim.in_service[stage.station], customer)
    if row.started == row.started:
        log(sim, Happening.RESUME, customer, stage.station)
        return
    row.started = sim.run.now
    row.total_wait += row.started - row.arrived
    tally_wait(sim, stage, row.started - row.arrived)
    log(sim, Happening.START, customer, stage.station)


@inline
def release_server(sim: Sim, customer: int) -> None:
    stage = sim.stages[sim.customers[customer].stage]
    count_at_station(sim, stage, 0, -1)
    if sim.stations[stage.station].on_reduction != Interruption.FINISH:
        lines.remove(sim, sim.in_service[stage.station], customer)
    if sim.levels[stage.station].waiting > 0:
        unsettle(sim, stage.station)


@compiled
def interrupt(sim: Sim, customer: int) -> None:
    """Send a customer in service back to the head of the line."""
    row = sim.customers[customer]
    stage = sim.stages[row.stage]
    resumes = sim.stations[stage.station].on_reduction == Interruption.RESUME
    row.remaining = time_of(sim, row.handle) - sim.run.now if resumes else row.service
    cancel(sim, row.handle)
    lines.remove(sim, sim.in_service[stage.station], customer)
    count_at_station(sim, stage, +1, -1)
    lines.join_front(sim, sim.waiting[stage.station], customer)
    log(sim, Happening.INTERRUPT, customer, stage.station)

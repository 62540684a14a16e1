"""A customer's way through the system: entering, reaching a station, finishing there, moving on and leaving."""

import numpy as np

from engine.kernel import lines
from engine.kernel.calendar import schedule_at
from engine.kernel.customers import dismiss, new_customer, schedule_arrival
from engine.kernel.jit import compiled, inline
from engine.kernel.model import Role
from engine.kernel.records import NONE
from engine.kernel.routing import choose_stage
from engine.kernel.servers import enqueue, has_free_server, release_server, start, unsettle
from engine.kernel.shop import announce_state, count_machine
from engine.kernel.state import Ending, Event, Happening, Outcome
from engine.kernel.tables import Sim
from engine.kernel.tallies import (
    count_at_station,
    count_in_system,
    tally_arrival,
    tally_departure,
    tally_loss,
    tally_stay,
)
from engine.kernel.trace import close_visit, end, ended, log, open_visit
from engine.kernel.variates import draw


@compiled
def on_placement(sim: Sim, placement: int) -> None:
    """Put one more of the initial customers in line. None starts until all are there."""
    customer = new_customer(sim, NONE, choose_stage(sim, sim.placements[placement].route))
    stage = sim.stages[sim.customers[customer].stage]
    sim.placed[placement].step += 1
    if sim.placed[placement].step < sim.placements[placement].customers:
        schedule_at(sim, 0.0, Event.PLACEMENT, placement)
    begin_visit(sim, customer)
    count_in_system(sim, stage, +1)
    count_at_station(sim, stage, +1, 0)
    enqueue(sim, stage.station, customer)
    unsettle(sim, stage.station)
    log(sim, Happening.INITIAL, customer, stage.station)


@inline
def on_arrival(sim: Sim, source: int) -> None:
    run = sim.run
    customer = new_customer(sim, source, choose_stage(sim, sim.sources[source].route))
    tally_arrival(sim, sim.stages[sim.customers[customer].stage])
    run.arrivals += 1
    if run.arrivals == sim.rules.stop_arrivals:
        run.doors_closed = True
    elif sim.sources[source].population == 0:
        schedule_arrival(sim, source)
    reach_station(sim, customer, True)


@compiled
def move_on(sim: Sim) -> None:
    """The first of the customers between stations reaches the next one."""
    reach_station(sim, lines.take(sim, sim.moving), False)
    if len(sim.groups) and not ended(sim):
        announce_state(sim)


@inline
def reach_station(sim: Sim, customer: int, from_outside: bool) -> None:
    stage = sim.stages[sim.customers[customer].stage]
    station = stage.station
    begin_visit(sim, customer)
    free = has_free_server(sim, station)
    if not free and sim.levels[station].waiting >= sim.stations[station].waiting_room:
        turn_away(sim, customer, from_outside)
        return
    if from_outside:
        count_in_system(sim, stage, +1)
    count_at_station(sim, stage, +1, 0)
    log(sim, Happening.ARRIVAL, customer, station)
    if free and not ended(sim):
        start(sim, customer)
    else:
        enqueue(sim, station, customer)


@inline
def begin_visit(sim: Sim, customer: int) -> None:
    row = sim.customers[customer]
    stream = sim.stages[row.stage].service
    row.arrived = sim.run.now
    row.started = np.nan
    row.service = row.remaining = draw(sim, stream)
    if row.service != row.service:
        sim.run.culprit = stream
        end(sim, Ending.SEQUENCE_RAN_OUT)
    open_visit(sim, customer)


@compiled
def turn_away(sim: Sim, customer: int, from_outside: bool) -> None:
    stage = sim.stages[sim.customers[customer].stage]
    log(sim, Happening.ARRIVAL, customer, stage.station)
    if ended(sim):
        count_in_system(sim, stage, int(from_outside))  # it counts as unfinished
        return
    count_in_system(sim, stage, int(from_outside) - 1)
    tally_loss(sim, stage)
    close_visit(sim, customer, Outcome.LOST)
    log(sim, Happening.LOST, customer, stage.station)
    dismiss(sim, customer)


@inline
def on_service_end(sim: Sim, customer: int) -> None:
    row = sim.customers[customer]
    stage = sim.stages[row.stage]
    release_server(sim, customer)
    tally_stay(sim, stage, sim.run.now - row.arrived)
    close_visit(sim, customer, Outcome.SERVED)
    if stage.role != Role.ORDINARY:
        count_machine(sim, stage)
    following = choose_stage(sim, stage.route)
    if following == NONE:
        leave_system(sim, customer)
    else:
        log(sim, Happening.DEPARTURE, customer, stage.station)
        row.stage = following
        lines.join(sim, sim.moving, customer)


@inline
def leave_system(sim: Sim, customer: int) -> None:
    stage = sim.stages[sim.customers[customer].stage]
    count_in_system(sim, stage, -1)
    tally_departure(sim, stage, sim.customers[customer])
    sim.run.departures += 1
    if sim.run.departures == sim.rules.stop_departures:
        end(sim, Ending.STOP_RULE)
    log(sim, Happening.DEPARTURE, customer, stage.station)
    dismiss(sim, customer)

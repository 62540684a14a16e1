"""The start of a replication, the end of its warm-up, and its end."""

import numpy as np

from engine.kernel import lines
from engine.kernel.calendar import schedule_at
from engine.kernel.customers import schedule_arrival
from engine.kernel.indicators import settle_quantiles
from engine.kernel.jit import compiled
from engine.kernel.model import Discipline
from engine.kernel.records import NONE
from engine.kernel.schedules import begin_schedule
from engine.kernel.shop import accrue_shop
from engine.kernel.state import Ending, Event
from engine.kernel.streams import seed
from engine.kernel.tables import Sim
from engine.kernel.tallies import accrue_all
from engine.kernel.trace import end


@compiled
def begin_replication(sim: Sim) -> None:
    reset_run(sim)
    reset_stations(sim)
    reset_shop(sim)
    clear_totals(sim)
    for stream in range(len(sim.streams)):
        seed(sim.streams[stream], sim.stream_keys[stream], sim.run.replication)
    for placement in range(len(sim.placements)):
        sim.placed[placement].step = 0
        schedule_at(sim, 0.0, Event.PLACEMENT, placement)
    for schedule in range(len(sim.schedules)):
        begin_schedule(sim, schedule)
    for source in range(len(sim.sources)):
        first_at = sim.sources[source].first_at
        if first_at == first_at:
            schedule_at(sim, first_at, Event.ARRIVAL, source)
        else:
            for _ in range(max(sim.sources[source].population, 1)):
                schedule_arrival(sim, source)


@compiled
def reset_run(sim: Sim) -> None:
    run, rules = sim.run, sim.rules
    run.under_way = True
    run.ending = Ending.NOT_YET
    run.now = run.window_start = 0.0
    run.warming_up = rules.warmup > 0
    run.milestone = rules.warmup if run.warming_up else np.nextafter(rules.stop_time, np.inf)
    run.doors_closed = False
    run.steps_this_instant = run.pending = run.sequence = run.customers_made = run.customers_live = 0
    run.entities = run.tickets = run.arrivals = run.departures = run.events = run.visits_begun = 0
    run.first_unsettled = run.free_customer = NONE
    run.last_event = min(rules.stop_events, rules.max_events + 1)
    lines.clear(sim.moving, False)
    for row in range(len(sim.presences)):
        sim.presences[row].present = 0
        sim.presences[row].since = 0.0


@compiled
def reset_stations(sim: Sim) -> None:
    for row in range(len(sim.levels)):
        level = sim.levels[row]
        level.waiting = level.busy = 0
        level.servers = level.since = 0.0
    for station in range(len(sim.stations)):
        sim.levels[station].servers = sim.stations[station].servers
        sim.desks[station].unsettled = False
        sim.desks[station].last_key = 0.0
        lines.clear(sim.waiting[station], sim.stations[station].discipline != Discipline.FIFO)
        lines.clear(sim.in_service[station], False)


@compiled
def reset_shop(sim: Sim) -> None:
    shop = sim.shop
    shop.producing = True
    shop.announced_down = False
    shop.produced = shop.since = sim.lifetime.failed = sim.lifetime.time = 0.0
    shop.groups_down = 0
    for group in range(len(sim.groups)):
        sim.groups[group].down = 0
        sim.groups[group].since_produced = 0.0


@compiled
def clear_totals(sim: Sim) -> None:
    failed, time = sim.lifetime.failed, sim.lifetime.time
    for index in range(len(sim.totals)):
        sim.totals[index] = 0.0
    sim.lifetime.failed, sim.lifetime.time = failed, time


@compiled
def pass_milestone(sim: Sim) -> None:
    """The next event is at or after the warm-up's end, or after the stop time, or there is none."""
    run, rules = sim.run, sim.rules
    if run.pending == 0 and (rules.stop_time == np.inf or run.milestone == np.inf):
        end(sim, Ending.NO_EVENT_LEFT)
    elif run.warming_up:
        run.now = run.window_start = rules.warmup
        run.warming_up = False
        run.milestone = np.nextafter(rules.stop_time, np.inf)
        accrue_all(sim)
        accrue_shop(sim)
        clear_totals(sim)
    else:
        run.now = rules.stop_time
        run.doors_closed = True
        run.milestone = np.inf
        if not rules.drain or run.customers_live == 0:
            end(sim, Ending.STOP_RULE)


@compiled
def finish_replication(sim: Sim) -> None:
    run = sim.run
    accrue_all(sim)
    accrue_shop(sim)
    settle_quantiles(sim)
    note_final_lines(sim)
    for row in range(len(sim.presences)):
        sim.flow_totals[row].unfinished = sim.presences[row].present
    if not sim.lifetime.failed:
        sim.lifetime.time = run.now
    totals = sim.run_totals
    totals.end_time = run.now
    totals.window = np.nan if run.warming_up else run.now - run.window_start
    totals.events = run.events
    totals.ran_dry = run.ending == Ending.NO_EVENT_LEFT
    for index in range(len(sim.totals)):
        sim.results[run.replication - run.first_replication, index] = sim.totals[index]
    run.under_way = False
    run.replication += 1


@compiled
def note_final_lines(sim: Sim) -> None:
    """The lines left at the end count towards the longest, less those whom a free server was about to take."""
    for index in range(len(sim.stages)):
        stage = sim.stages[index]
        free = max(sim.levels[stage.station].servers - sim.levels[stage.station].busy, 0.0)
        for row in (stage.station, stage.class_tally):
            if row != NONE:
                totals = sim.station_totals[row]
                totals.longest_line = max(totals.longest_line, sim.levels[row].waiting - free)

"""Things that change by the clock: a station's number of servers, and a repair shop's production hours."""

import numpy as np

from engine.kernel.calendar import on_grid, schedule_at
from engine.kernel.jit import compiled
from engine.kernel.records import NONE
from engine.kernel.servers import unsettle
from engine.kernel.shop import accrue_production
from engine.kernel.state import Event, Happening
from engine.kernel.tables import Sim
from engine.kernel.tallies import accrue_level
from engine.kernel.trace import log


@compiled
def begin_schedule(sim: Sim, schedule: int) -> None:
    progress = sim.progress[schedule]
    progress.step = progress.cycle = 0
    if sim.schedules[schedule].station == NONE:
        sim.shop.producing = sim.shifts[sim.schedules[schedule].first].level > 0
    schedule_shift(sim, schedule)


@compiled
def schedule_shift(sim: Sim, schedule: int) -> None:
    row, progress = sim.schedules[schedule], sim.progress[schedule]
    progress.step += 1
    if progress.step == row.steps:
        if row.period == np.inf:
            return
        progress.step = 0
        progress.cycle += 1
    time = sim.shifts[row.first + progress.step].start
    if progress.cycle > 0:
        time = on_grid(sim, progress.cycle * row.period + time)
    schedule_at(sim, time, Event.SHIFT, schedule)


@compiled
def on_shift(sim: Sim, schedule: int) -> None:
    station = sim.schedules[schedule].station
    level = sim.shifts[sim.schedules[schedule].first + sim.progress[schedule].step].level
    schedule_shift(sim, schedule)
    if station == NONE:
        if (level > 0) != sim.shop.producing:
            accrue_production(sim)
            sim.shop.producing = level > 0
            log(sim, Happening.PRODUCTION_START if level > 0 else Happening.PRODUCTION_END, NONE, NONE)
    elif level != sim.levels[station].servers:
        accrue_level(sim, station)
        sim.levels[station].servers = level
        unsettle(sim, station)
        log(sim, Happening.CAPACITY, NONE, station)

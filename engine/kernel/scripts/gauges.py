"""What the user observes: time averages, tallies, counts, final values and first-passage times."""

from engine.kernel.indicators import observe
from engine.kernel.jit import compiled, inline
from engine.kernel.model import Observed
from engine.kernel.records import NONE
from engine.kernel.tables import Sim
from engine.kernel.totals import GaugeTotals


@inline
def note_extremes(totals: GaugeTotals, value: float) -> None:
    totals.least = min(totals.least, value) if totals.count else value
    totals.greatest = max(totals.greatest, value) if totals.count else value
    totals.count += 1


@inline
def accrue_gauge(sim: Sim, gauge: int) -> None:
    state, totals = sim.gauges[gauge], sim.gauge_totals[gauge]
    elapsed = sim.run.now - state.since
    if elapsed > 0:
        state.since = sim.run.now
        totals.total += state.value * elapsed
        note_extremes(totals, state.value)


@inline
def set_level(sim: Sim, gauge: int, value: float) -> None:
    if value != sim.gauges[gauge].value:
        accrue_gauge(sim, gauge)
        sim.gauges[gauge].value = value


@inline
def record(sim: Sim, gauge: int, value: float) -> None:
    sim.gauge_totals[gauge].total += value
    note_extremes(sim.gauge_totals[gauge], value)
    if sim.gauges[gauge].watched:
        observe(sim, Observed.RECORDED, gauge, NONE, value)


@inline
def note_passage(sim: Sim, gauge: int, holds: bool) -> None:
    """It counts from time 0, so it is kept where the warm-up's end does not clear it. Until then it is the clock."""
    state = sim.gauges[gauge]
    if not state.reached:
        state.reached, state.value = holds, sim.run.now


@compiled
def accrue_gauges(sim: Sim) -> None:
    for gauge in range(len(sim.gauges)):
        if sim.gauges[gauge].timed:
            accrue_gauge(sim, gauge)

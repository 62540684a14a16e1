"""Customers' rows: made on entering the system, and freed on leaving it."""

from engine.kernel.calendar import schedule_at, schedule_in
from engine.kernel.jit import inline
from engine.kernel.records import NONE
from engine.kernel.state import Ending, Event
from engine.kernel.tables import Sim
from engine.kernel.trace import end
from engine.kernel.variates import draw


@inline
def new_customer(sim: Sim, source: int, stage: int) -> int:
    run = sim.run
    customer = run.free_customer
    if customer == NONE:
        customer = run.customers_made
        run.customers_made += 1
        if run.customers_made > sim.rules.max_customers:
            end(sim, Ending.TOO_MANY_CUSTOMERS)
    else:
        run.free_customer = sim.customers[customer].after
    run.customers_live += 1
    run.entities += 1
    row = sim.customers[customer]
    row.entity = run.entities
    row.source = source
    row.stage = stage
    row.entered = run.now
    row.total_wait = 0.0
    row.visit = NONE
    return customer


@inline
def dismiss(sim: Sim, customer: int) -> None:
    """Free the row. A member of a finite population begins its time away."""
    run, row = sim.run, sim.customers[customer]
    row.entity = NONE
    row.after = run.free_customer
    run.free_customer = customer
    run.customers_live -= 1
    if run.doors_closed:
        if run.customers_live == 0:
            end(sim, Ending.STOP_RULE)
    elif row.source != NONE and sim.sources[row.source].population > 0:
        schedule_arrival(sim, row.source)


@inline
def schedule_arrival(sim: Sim, source: int) -> None:
    value = draw(sim, sim.sources[source].stream)
    if value != value:  # its sequence has run out
        return
    if sim.sources[source].absolute:
        schedule_at(sim, value, Event.ARRIVAL, source)
    else:
        schedule_in(sim, value, Event.ARRIVAL, source)

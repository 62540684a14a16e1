"""Which request is met next.

A request gets all its units at once, or none. The most urgent goes first, and then the oldest. It holds up later ones
only at the resources that it is short of, so waiting for a bed keeps nobody from a nurse. Each step has a line of its
own, so only the heads of the lines need looking at.
"""

from engine.kernel.crews import spare
from engine.kernel.jit import compiled, inline
from engine.kernel.lines import goes_first
from engine.kernel.model import Interruption
from engine.kernel.records import NONE
from engine.kernel.scripts.claims import evict, give_back, give_units, resource_of, unsettle_request
from engine.kernel.scripts.pauses import end_waiting, step_out_of_line
from engine.kernel.tables import Sim


@inline
def head_at(sim: Sim, operand: int) -> int:
    return sim.lists[sim.sites[sim.operands[operand].subject].line].head


@inline
def claim_on(sim: Sim, request: int, resource: int) -> int:
    while resource_of(sim, request) != resource:
        request = sim.actors[request].request
    return request


@inline
def outranks(sim: Sim, claim: int, holder: int) -> bool:
    one, other = sim.customers[claim], sim.customers[holder]
    return one.key < other.key and one.family != other.family


@compiled
def units_within_reach(sim: Sim, claim: int) -> float:
    """Those that the claim could take by pre-emption."""
    units, holder = 0.0, sim.in_service[resource_of(sim, claim)].head
    while holder != NONE:
        sim.cursor.toil += 1
        units += sim.actors[holder].units if outranks(sim, claim, holder) else 0.0
        holder = sim.customers[holder].after
    return units


@inline
def is_short(sim: Sim, claim: int, free: float) -> bool:
    units = sim.actors[claim].units
    if units <= free:
        return False
    preempts = sim.stations[resource_of(sim, claim)].preemption != Interruption.FINISH
    return not preempts or units > free + units_within_reach(sim, claim)


@inline
def can_be_met(sim: Sim, request: int) -> bool:
    claim = request
    while claim != NONE:
        resource = resource_of(sim, claim)
        free = spare(sim, resource)
        if is_short(sim, claim, free):
            return False
        for operand in range(sim.resources[resource].first, sim.resources[resource].end):
            head = head_at(sim, operand)
            if head != NONE and head != request and holds_up(sim, head, request, resource, free):
                return False
        claim = sim.actors[claim].request
    return True


@compiled
def holds_up(sim: Sim, head: int, request: int, resource: int, free: float) -> bool:
    return goes_first(sim, head, request) and is_short(sim, claim_on(sim, head, resource), free)


@inline
def grant_one(sim: Sim) -> bool:
    """Make one change at the resources that need looking at. If there is none to make, they no longer do."""
    best, resource = NONE, sim.run.first_unsettled
    while resource != NONE:
        if spare(sim, resource) < 0 and sim.pools[resource].on_reduction != Interruption.FINISH:
            evict(sim, least_urgent(sim, resource, NONE), sim.pools[resource].on_reduction)
            return True
        sim.cursor.toil += (sim.resources[resource].end - sim.resources[resource].first) >> 3
        for operand in range(sim.resources[resource].first, sim.resources[resource].end):
            head = head_at(sim, operand)
            if head != NONE and (best == NONE or goes_first(sim, head, best)) and can_be_met(sim, head):
                best = head
        resource = sim.desks[resource].next_unsettled
    if best != NONE:
        grant(sim, best)
        return True
    while sim.run.first_unsettled != NONE:
        desk = sim.desks[sim.run.first_unsettled]
        desk.unsettled, sim.run.first_unsettled = False, desk.next_unsettled
    return False


@inline
def grant(sim: Sim, request: int) -> None:
    """Or take one step towards it, by pre-empting one holder."""
    claim = request
    while claim != NONE:
        resource = resource_of(sim, claim)
        if spare(sim, resource) < sim.actors[claim].units:
            evict(sim, least_urgent(sim, resource, claim), sim.stations[resource].preemption)
            return
        claim = sim.actors[claim].request
    step_out_of_line(sim, request)
    unsettle_request(sim, request)
    if sim.customers[request].started == sim.customers[request].started:
        give_back(sim, request)
    else:
        give_units(sim, request)
        end_waiting(sim, sim.customers[request].family)


@compiled
def least_urgent(sim: Sim, resource: int, rival: int) -> int:
    """Among the holders that `rival` outranks, if there is one. Of equals, the last to start."""
    victim, holder = NONE, sim.in_service[resource].head
    while holder != NONE:
        sim.cursor.toil += 1
        no_more_urgent = victim == NONE or sim.customers[holder].key >= sim.customers[victim].key
        if no_more_urgent and (rival == NONE or outranks(sim, rival, holder)):
            victim = holder
        holder = sim.customers[holder].after
    return victim

"""Where a customer goes next."""

from engine.kernel.jit import inline
from engine.kernel.records import NONE
from engine.kernel.streams import uniform
from engine.kernel.tables import Sim
from engine.kernel.variates import discrete


@inline
def choose_stage(sim: Sim, route: int) -> int:
    """The next stage, or NONE to leave the system."""
    row = sim.routes[route]
    if row.stream == NONE:
        return row.stage
    return int(discrete(sim, sim.laws[sim.stream_keys[row.stream].law], uniform(sim.streams[row.stream])))

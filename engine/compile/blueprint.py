"""A model in the kernel's terms, as lists of rows that each model kind fills in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from engine.compile.laws import Recipe, constant, recipe_for
from engine.kernel.model import Discipline, Family, Interruption
from engine.kernel.records import NONE
from engine.spec.distributions import Distribution, mean_of
from engine.spec.station import Roster

Row = dict[str, Any]


@dataclass(frozen=True)
class StreamPlan:
    name: str  # with the seed and the replication, this alone decides the stream's numbers
    recipe: Recipe
    field: str  # where the user wrote it


@dataclass
class Blueprint:
    station_names: list[str] = field(default_factory=list)
    class_names: list[str] = field(default_factory=list)
    streams: list[StreamPlan] = field(default_factory=list)
    routes: list[Row] = field(default_factory=list)
    destinations: list[list[int]] = field(default_factory=list)  # by route: the stages that it can lead to
    sources: list[Row] = field(default_factory=list)
    endless_sources: list[int] = field(default_factory=list)
    placements: list[Row] = field(default_factory=list)
    stations: list[Row] = field(default_factory=list)
    stages: list[Row] = field(default_factory=list)
    schedules: list[Row] = field(default_factory=list)
    shifts: list[Row] = field(default_factory=list)
    machine_groups: list[Row] = field(default_factory=list)
    indicators: list[Row] = field(default_factory=list)
    class_tallies: dict[tuple[int, int], int] = field(default_factory=dict)  # by (station, class)
    by_class: bool = False
    shortest_mean: float = math.inf  # of the durations that are not always 0

    def stream(self, name: str, recipe: Recipe, field: str = "") -> int:
        self.streams.append(StreamPlan(name, recipe, field))
        return len(self.streams) - 1

    def durations(self, name: str, distribution: Distribution, field: str) -> int:
        self.shortest_mean = min(self.shortest_mean, mean_of(distribution) or math.inf)
        return self.stream(name, recipe_for(distribution), field)

    def route(self, name: str, chances: dict[int, float]) -> int:
        """A choice among stages, in the order given. NONE is the way out."""
        stages = [stage for stage, chance in chances.items() if chance > 0]
        stream = NONE
        if len(stages) > 1:
            stream = self.stream(
                name, Recipe(Family.DISCRETE, values=stages, probabilities=[chances[s] for s in stages])
            )
        self.routes.append({"stage": stages[0], "stream": stream})
        self.destinations.append(stages)
        return len(self.routes) - 1

    def route_to(self, stage: int) -> int:
        return self.route("", {stage: 1})

    def station(
        self, name: str, servers: int | str | Roster, waiting_room: int | str = "inf", discipline: str = "fifo"
    ) -> int:
        station = len(self.stations)
        row: Row = {"waiting_room": float(waiting_room), "discipline": Discipline[discipline.upper()]}
        if isinstance(servers, Roster):
            row |= {"servers": servers.schedule[0][1], "on_reduction": Interruption[servers.on_reduction.upper()]}
            self.schedule(station, servers.schedule, servers.repeat_every)
        else:
            row["servers"] = float(servers)
        if discipline == "random":
            row["order_stream"] = self.stream(f"stations.{name}.order", constant(0))
        self.stations.append(row)
        self.station_names.append(name)
        return station

    def schedule(self, station: int, shifts: Sequence[tuple[float, int]], period: float | None) -> None:
        changes = len({level for _, level in shifts}) > 1
        self.schedules.append(
            {"station": station, "first": len(self.shifts), "steps": len(shifts) if changes else 1}
            | {"period": period if period and changes else math.inf}
        )
        self.shifts += [{"start": start, "level": level} for start, level in shifts]

    def class_tally(self, station: int, customer_class: int) -> int:
        """Call this once every station has been added: these rows follow theirs."""
        return self.class_tallies.setdefault((station, customer_class), len(self.stations) + len(self.class_tallies))

    def reachable(self, routes: Sequence[int]) -> set[int]:
        """The stages that these routes lead to in any number of steps, with NONE if they lead out."""
        seen: set[int] = set()
        frontier = [stage for route in routes for stage in self.destinations[route]]
        while frontier:
            stage = frontier.pop()
            if stage not in seen:
                seen.add(stage)
                frontier += self.destinations[self.stages[stage]["route"]] if stage != NONE else []
        return seen

    def fixed_times(self) -> list[float]:
        times = [value for stream in self.streams for value in stream.recipe.fixed_values()]
        times += [row["first_at"] for row in self.sources] + [row["start"] for row in self.shifts]
        return [time for time in times + [row["period"] for row in self.schedules] if 0 < time < math.inf]

    def entrances(self) -> list[int]:
        return [row["route"] for row in (*self.sources, *self.placements)]

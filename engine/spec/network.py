"""`kind: network`: sources and stations, joined by routes."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from engine.spec.arrivals import Arrivals
from engine.spec.distributions import Distribution
from engine.spec.fields import PROBABILITY_SLACK, AnyCase, Headcount, Name, Part, Probability, by_shape, check_total
from engine.spec.problems import Path, Problem, SpecError, invalid, quote, suggest
from engine.spec.station import StationRules

MOST_STATIONS = 1000

Chances = dict[Name, Probability]


def pick_choice(value: Any) -> Any:
    if isinstance(value, list | bool):
        raise invalid(f"must be a name, or a mapping of names to probabilities, not {quote(value)}")
    return Chances if isinstance(value, dict) else Name


Choice = Annotated[Name | Chances, by_shape(pick_choice)]


def chances_of(choice: Choice | None) -> Chances:
    return {choice: 1.0} if isinstance(choice, str) else choice or {}


class Source(Arrivals):
    to: Choice = Field(description="A station, or stations with probabilities that add up to 1.")

    @model_validator(mode="after")
    def _check_destination(self) -> Self:
        check_total(chances_of(self.to).values(), "to")
        return self


class Station(StationRules):
    service: Distribution
    next: Choice | None = Field(None, description="A station, or stations with probabilities. The remainder leaves.")

    @model_validator(mode="after")
    def _check_next(self) -> Self:
        total = math.fsum(chances_of(self.next).values())
        if total > 1 + PROBABILITY_SLACK:
            raise invalid(f"the probabilities add up to {total:.12g}, which is more than 1", "next")
        return self


class Network(Part):
    kind: Annotated[Literal["network"], AnyCase]
    sources: Annotated[dict[Name, Source], Field(max_length=MOST_STATIONS)] = {}
    stations: Annotated[dict[Name, Station], Field(min_length=1, max_length=MOST_STATIONS)]
    initial: dict[Name, Headcount] = Field({}, description="How many are at each station at time 0.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if problems := [*self._unknown_stations()] or [*self._overfull_stations()]:
            raise SpecError(*problems)
        if not self.sources and not any(self.initial.values()):
            raise invalid("the network has no customers. Add a source, or place some with initial.", "sources")
        return self

    def _unknown_stations(self) -> Iterator[Problem]:
        mentions: list[tuple[Path, Choice | None]] = [(("initial",), dict.fromkeys(self.initial, 0.0))]
        mentions += [(("sources", name, "to"), source.to) for name, source in self.sources.items()]
        mentions += [(("stations", name, "next"), station.next) for name, station in self.stations.items()]
        for path, choice in mentions:
            for name in chances_of(choice):
                if name not in self.stations:
                    yield Problem(path, f"no station is named {quote(name)}. {suggest(name, self.stations)}")
                    break

    def _overfull_stations(self) -> Iterator[Problem]:
        for name, count in self.initial.items():
            places = float(self.stations[name].servers) + float(self.stations[name].waiting_room)
            if count > places:
                yield Problem(("initial", name), f"is {count}, but the servers and waiting room hold only {places:.0f}")

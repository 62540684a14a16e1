"""A station: its servers, its waiting room and its discipline."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from engine.spec.distributions import Distribution
from engine.spec.fields import (
    Amount,
    AnyCase,
    Headcount,
    Inf,
    Part,
    Positive,
    PositiveHeadcount,
    Room,
    by_shape,
    count_or_inf,
    lower,
)
from engine.spec.problems import invalid


class Roster(Part):
    """A number of servers that changes by the clock."""

    schedule: Annotated[list[tuple[Amount, Headcount]], Field(min_length=1, description="[time, count] pairs.")]
    repeat_every: Positive | None = Field(None, description="Default: the last count stays.")
    on_reduction: Annotated[Literal["finish", "resume", "restart"], AnyCase] = "finish"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.schedule[0][0] != 0:
            raise invalid("the first entry must be for time 0, such as [0, 0] if nobody is on duty", "schedule", 0)
        for index, ((earlier, _), (later, _)) in enumerate(pairwise(self.schedule), start=1):
            if later <= earlier:
                raise invalid(f"the times must increase, but {later:g} follows {earlier:g}", "schedule", index)
        last = self.schedule[-1][0]
        if self.repeat_every is not None and self.repeat_every <= last:
            raise invalid(f"must be more than the schedule's last time ({last:g})", "repeat_every")
        return self


def roster_or(count: Any) -> Any:
    return by_shape(lambda value: Roster if isinstance(value, dict | Roster) else count_or_inf(count)(value))


Repairers = Annotated[Headcount | Inf | Roster, roster_or(Headcount)]
Servers = Annotated[PositiveHeadcount | Inf, by_shape(count_or_inf(PositiveHeadcount))]

KENDALL_DISCIPLINES = {"fcfs": "fifo", "fifo": "fifo", "lcfs": "lifo", "lifo": "lifo", "siro": "random"}


def spell_discipline(value: Any) -> Any:
    return KENDALL_DISCIPLINES.get(lower(value), lower(value)) if isinstance(value, str) else value


class StationRules(Part):
    """The fields that a queue shares with a network's station."""

    service: Distribution | None = None
    servers: Servers = 1
    waiting_room: Room = Field("inf", description="Places besides the servers.")
    when_full: Annotated[Literal["lose"], AnyCase] = "lose"
    discipline: Annotated[Literal["fifo", "lifo", "random"], BeforeValidator(spell_discipline)] = "fifo"

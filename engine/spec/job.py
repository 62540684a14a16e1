"""The job document as a whole: a model, when to stop, how much to run, and what to measure."""

import secrets
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from engine.spec.fields import (
    Amount,
    AnyCase,
    Flag,
    Label,
    Name,
    Part,
    Positive,
    PositiveCount,
    Text,
    Whole,
    by_shape,
    parts_of,
    pick_by_field,
)
from engine.spec.network import Network
from engine.spec.problems import Notice, explain, invalid
from engine.spec.queue import Queue
from engine.spec.repair_shop import RepairShop

MOST_REPLICATIONS = 10_000_000
MOST_LOG_EVENTS = 50_000_000

KINDS = {"queue": Queue, "network": Network, "repair_shop": RepairShop}
Model = Annotated[Queue | Network | RepairShop, by_shape(lambda value: pick_by_field(value, "kind", KINDS))]
Confidence = Annotated[float, Field(ge=0.5, le=0.999999, allow_inf_nan=False)]


class Stop(Part):
    """The first rule that is met ends a replication. Counts run from time 0."""

    time: Positive | None = None
    drain: Flag = Field(False, description="Admit nobody after time, and finish everyone inside.")
    departures: PositiveCount | None = None
    arrivals: PositiveCount | None = Field(None, description="This many come, the lost included. Then drain.")
    events: PositiveCount | None = Field(None, description="Rows of the event log.")
    system_failure: Flag = Field(False, description="For a repair shop: when the system is first down.")
    deadlock: Flag = Field(False, description="End at a deadlock and report its time. Without this, one fails the job.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.time or self.departures or self.arrivals or self.events or self.system_failure or self.deadlock):
            raise invalid("has no rule, so the model can never stop. Give time, departures, arrivals or events.")
        if self.drain and not (self.time or self.arrivals):
            raise invalid("needs time, after which nobody is admitted", "drain")
        return self


class Indicator(Part):
    """A metric of the user's own, computed in each replication."""

    of: Annotated[Literal["wait", "time_in_system"], AnyCase]
    stat: Annotated[Literal["share_above", "share_within", "count_above", "quantile", "service_level"], AnyCase]
    value: Amount = Field(description="The threshold, or the quantile's probability.")
    station: Name | None = None
    customer_class: Name | None = Field(None, alias="class")
    short_abandons: Amount | None = Field(None, description="service_level leaves out those who give up sooner.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.stat == "quantile" and self.value > 1:
            raise invalid(f"is a probability for a quantile, such as 0.95, not {self.value:g}", "value")
        if self.stat == "service_level" and self.of != "wait":
            raise invalid("must be wait for a service_level", "of")
        if self.stat != "service_level" and self.short_abandons is not None:
            raise invalid("can only be used with stat: service_level", "short_abandons")
        return self


class Trace(Part):
    replications: Annotated[int, Field(strict=True, ge=0, le=10_000), Whole] = Field(
        1, description="How many replications store their event log. Any other is replayed when asked for."
    )
    max_events: Annotated[int, Field(strict=True, ge=1, le=MOST_LOG_EVENTS), Whole] = Field(
        100_000, description="Where a stored log is cut."
    )


class JobSpec(Part):
    name: Label | None = None
    description: Text | None = None
    tags: Annotated[list[Label], Field(max_length=50)] = []
    time_unit: Label | None = Field(None, description="A label. Nothing is converted.")
    model: Model
    stop: Stop
    warmup: Amount = Field(0, description="Metrics leave out what happens before this time.")
    replications: Annotated[int, Field(strict=True, ge=1, le=MOST_REPLICATIONS), Whole] = 30
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**53), Whole] | None = Field(
        None, description="Default: one is drawn, stored and shown."
    )
    confidence: Annotated[Confidence, Field(strict=True)] = 0.95
    indicators: Annotated[dict[Name, Indicator], Field(max_length=100)] = {}
    trace: Trace = Trace()
    sampling: Annotated[Literal["independent"], AnyCase] = "independent"
    method: Annotated[Literal["auto", "events"], AnyCase] = Field("auto", description="Both use the event kernel.")
    reuse: Flag = Field(True, description="Whether a stored result may stand in. This version always runs the job.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.stop.time is not None and self.warmup >= self.stop.time:
            raise invalid(f"must end before stop.time ({self.stop.time:g}), or nothing is measured", "warmup")
        if "replication" in self.indicators:
            raise invalid("this name is taken by the first column of the downloads", "indicators", "replication")
        return self

    def notices(self, field: str) -> Iterator[Notice]:
        if self.stop.system_failure:
            yield Notice(
                code="stops_at_failure",
                message="Each replication stops when the system is first down, so availability is always 1 and "
                "cost_rate leaves that outage out. For those, stop by time alone.",
            )

    def seeded(self) -> Self:
        return self if self.seed is not None else self.model_copy(update={"seed": secrets.randbelow(2**53)})

    def document(self) -> dict[str, Any]:
        """The spec as it was understood, with its defaults. Parsing it gives the same spec."""
        return self.model_dump(mode="json", exclude_none=True)

    def all_notices(self) -> list[Notice]:
        return [notice for path, part in parts_of(self) for notice in part.notices(".".join(map(str, path)))]


def parse_job(document: Any) -> JobSpec:
    """Check a document's fields. `compile_job` checks that they make sense together."""
    try:
        return JobSpec.model_validate(document)
    except ValidationError as error:
        raise explain(error) from None

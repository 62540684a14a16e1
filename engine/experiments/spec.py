"""The experiment document: a base job, and the ways in which it is varied."""

import math
import secrets
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, Field, field_validator, model_validator

from engine.limits import CEILINGS
from engine.spec.fields import AnyCase, Count, Label, Number, Part, Tags, Text, Whole, parse_as
from engine.spec.problems import invalid
from engine.spec.sampling import MOST_REPLICATIONS

MOST_SCENARIOS = CEILINGS.scenarios

Word = Annotated[Label, Field(min_length=1)]
Changes = Annotated[
    dict[Word, Any], Field(max_length=100), BeforeValidator(lambda value: {} if value is None else value)
]
Goal = Annotated[Literal["min", "max"], AnyCase]


class Question(Part):
    """One comparison of scenarios."""

    metric: Text
    baseline: Text | None = Field(None, description="Default: the first scenario.")
    goal: Goal | None = Field(None, description="Which way is better. Without it no scenario is called the best.")
    among: Annotated[list[Text], Field(max_length=MOST_SCENARIOS)] = Field([], description="Default: all scenarios.")


class Search(Part):
    """The smallest whole value of a field at which a metric's mean meets a target. Larger values must do no worse."""

    field: Word
    min: Count
    max: Count
    metric: Text
    at_least: Number | None = None
    at_most: Number | None = None
    max_replications: Annotated[int, Field(strict=True, ge=2, le=MOST_REPLICATIONS), Whole] | None = Field(
        None, description="For one value. Default: 32 times the base's replications."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.exactly_one_of("at_least", "at_most")
        if self.max < self.min:
            raise invalid(f"must be at least min ({self.min}), not {self.max}", "max")
        return self

    def name_of(self, value: int) -> str:
        return f"{self.field}={value}"

    def constraint(self) -> str:
        bound = f"at most {self.at_most:.12g}" if self.at_least is None else f"at least {self.at_least:.12g}"
        return f"{self.metric} {bound}"


def listed(value: Any) -> Any:
    return [value] if isinstance(value, dict) else value


class Seeded(BaseModel):
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**53), Whole] | None = None


class ExperimentSpec(Part):
    name: Label | None = None
    description: Text | None = None
    tags: Tags = []
    base: dict[str, Any] = Field(description="A job. It may leave out a field that every scenario sets.")
    scenarios: Annotated[dict[Word, Changes], Field(min_length=1, max_length=MOST_SCENARIOS)] | None = Field(
        None, description="Each scenario's changes, by dotted field. null removes a field."
    )
    grid: (
        Annotated[dict[Word, Annotated[list[Any], Field(min_length=1)]], Field(min_length=1, max_length=20)] | None
    ) = Field(None, description="The values of each dotted field. Every combination is a scenario.")
    search: Search | None = None
    compare: Annotated[list[Question], Field(max_length=20), BeforeValidator(listed)] = Field(
        [], description="The comparisons that the results include."
    )

    @field_validator("base")
    @classmethod
    def _check_seed(cls, base: dict[str, Any]) -> dict[str, Any]:
        """It is the experiment's own seed, even if every scenario sets another."""
        return base | parse_as(Seeded, base).model_dump(exclude_none=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.exactly_one_of("scenarios", "grid", "search")
        if self.search and self.compare:
            raise invalid("cannot be used with search, whose scenarios are not known in advance", "compare")
        return self

    @property
    def kind(self) -> str:
        return "search" if self.search else "grid" if self.grid else "scenarios"

    def seeded(self, seed: int | None = None) -> Self:
        """The scenarios share the base's seed, which is what gives them common random numbers."""
        if self.base.get("seed") is not None:
            return self
        return self.model_copy(
            update={"base": self.base | {"seed": secrets.randbelow(2**53) if seed is None else seed}}
        )

    def document(self) -> dict[str, Any]:
        own = self.model_dump(exclude_none=True, exclude={"base", "scenarios", "grid"})
        free = {name: as_json(value) for name in ("base", "scenarios", "grid") if (value := getattr(self, name))}
        return own | free


def as_json(value: Any) -> Any:
    """Any value that a document can hold, as one that JSON can. What every scenario replaces is otherwise unchecked."""
    if isinstance(value, dict):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [as_json(item) for item in value]
    if isinstance(value, str):
        return value.encode(errors="backslashreplace").decode()
    return str(float(value)) if isinstance(value, float) and not math.isfinite(value) else value


def is_experiment(document: Any) -> bool:
    return isinstance(document, dict) and not document.keys().isdisjoint(("base", "scenarios", "grid", "search"))


def parse_experiment(document: Any) -> ExperimentSpec:
    """Check the experiment's own fields. `plan_experiment` checks the jobs that they make."""
    return parse_as(ExperimentSpec, document)

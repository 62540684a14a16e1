"""Arrival processes."""

from itertools import pairwise
from typing import Self

from pydantic import Field, model_validator

from engine.spec.distributions import Distribution, Exponential, Sequence, Values
from engine.spec.fields import Amount, Part, Positive
from engine.spec.problems import invalid


class Arrivals(Part):
    """Give one of rate, interarrival and times."""

    rate: Positive | None = Field(None, description="Poisson arrivals per unit of time.")
    interarrival: Distribution | None = Field(None, description="The gap between arrivals.")
    times: Values | None = Field(None, description="The arrival times themselves, in order.")
    first_at: Amount | None = Field(None, description="The time of the first arrival. Default: after one gap.")

    @model_validator(mode="after")
    def _check_process(self) -> Self:
        self.exactly_one_of("rate", "interarrival", "times")
        if self.times is not None and self.first_at is not None:
            raise invalid("cannot be used with times, which gives the first arrival too", "first_at")
        for index, (earlier, later) in enumerate(pairwise(self.times or ()), start=1):
            if later < earlier:
                raise invalid(f"{later:g} comes after {earlier:g}. List the times in order.", "times", index)
        return self

    def draws(self) -> Distribution:
        """What the source's stream gives: gaps, or else the listed times."""
        if self.times is not None:
            return Sequence(values=self.times)
        return Exponential(rate=self.rate) if self.interarrival is None else self.interarrival

    def is_endless(self) -> bool:
        draws = self.draws()
        return not isinstance(draws, Sequence) or draws.repeat

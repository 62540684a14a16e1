"""Which closed form, if any, describes a job's model in the long run."""

from dataclasses import dataclass

from engine.spec.job import JobSpec


@dataclass(frozen=True)
class SteadyState:
    formula: str  # such as "M/M/2/5"
    metrics: dict[str, float]  # by the names that the results use


def steady_state(spec: JobSpec) -> SteadyState | None:
    return None

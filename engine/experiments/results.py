"""An experiment's results document."""

from pydantic import BaseModel, Field

from engine.analysis.results import Results
from engine.experiments.comparing import Comparison
from engine.experiments.search import SearchReport


class Cause(BaseModel):
    code: str
    message: str


class ScenarioResults(BaseModel):
    status: str = Field(description="That of its job, or deleted.")
    results: Results | None = Field(None, description="Null if the job failed or was deleted.")
    error: Cause | None = None


class ExperimentResults(BaseModel):
    status: str
    name: str | None
    seed: int
    confidence: float
    error: Cause | None
    scenarios: dict[str, ScenarioResults]
    comparisons: list[Comparison] = Field(description="One for each entry of compare.")
    search: SearchReport | None


def in_scenario(name: str, code: str, message: str) -> Cause:
    return Cause(code=code, message=f"The scenario {name} failed. {message}")

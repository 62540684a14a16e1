"""A simulation's time budget."""

import time

from engine.estimates.question import MOST_BUDGET_MS, Question
from engine.spec.problems import SpecError, invalid


class Budget:
    """It runs from when it is made."""

    def __init__(self, milliseconds: float) -> None:
        self.deadline = time.perf_counter() + milliseconds / 1000

    def left(self) -> float:
        """In seconds."""
        return self.deadline - time.perf_counter()

    def check(self, _progress: float = 0) -> None:
        if self.left() < 0:
            raise TimeoutError


def too_short(question: Question) -> SpecError:
    remedy = f"Raise it, up to {MOST_BUDGET_MS}, or post" if question.budget_ms < MOST_BUDGET_MS else "Post"
    return invalid(f"{question.budget_ms:g} ms was too short to give an interval. {remedy} a job.", "budget_ms")

"""A simulation's time budget."""

import time

from engine.estimates.question import MOST_BUDGET_MS, Question
from engine.spec.problems import SpecError, invalid


class Budget:
    """It runs from when it is made. Overtime is only for reaching a first answer, which a busy machine can delay."""

    def __init__(self, milliseconds: float) -> None:
        self.seconds = milliseconds / 1000
        self.overtime = max(self.seconds, 0.1)
        self.deadline = time.perf_counter() + self.seconds

    def left(self) -> float:
        """In seconds."""
        return self.deadline - time.perf_counter()

    def check(self, _progress: float = 0) -> None:
        if self.left() < 0:
            raise TimeoutError

    def check_overtime(self, _progress: float = 0) -> None:
        if self.left() < -self.overtime:
            raise TimeoutError

    def is_nearly_spent(self) -> bool:
        return self.left() < self.seconds / 5


def too_short(question: Question) -> SpecError:
    remedy = f"Raise it, up to {MOST_BUDGET_MS}, or post" if question.budget_ms < MOST_BUDGET_MS else "Post"
    return invalid(f"{question.budget_ms:g} ms was too short to give an interval. {remedy} a job.", "budget_ms")

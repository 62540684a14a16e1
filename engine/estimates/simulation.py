"""The long run by simulation, within a time budget.

The budget goes on a few long replications, because the bias of starting empty shrinks only with their length.
"""

from contextlib import suppress
from dataclasses import replace

from engine.compile.program import Program
from engine.estimates.answer import Answer, Run
from engine.estimates.budget import Budget, too_short
from engine.estimates.horizon import WARMUP_SHARE, Horizon, period_of
from engine.estimates.question import Question
from engine.estimates.reading import doubts, figures
from engine.failures import SimulationError
from engine.limits import Limits
from engine.replications import Flag, Replications
from engine.simulator import Simulator
from engine.spec.fields import LARGEST
from engine.spec.job import Stop
from engine.spec.problems import invalid

PLANNED = 10
FEWEST = 3
MOST = 30
MOST_OVERRUN = 2.5
FIRST_PILOT_EVENTS = 1000


def simulate_long_run(question: Question, program: Program, limits: Limits) -> Answer:
    budget = Budget(question.budget_ms)
    try:
        horizon, windows, warmups = Study(program, limits, budget).run()
    except TimeoutError:
        raise too_short(question) from None
    except SimulationError as error:
        raise invalid(f"cannot be simulated to a steady state. {error}", "model") from None
    metrics = figures(program, windows, question.confidence)
    return Answer(
        method="simulation",
        confidence=question.confidence,
        run=Run(seed=program.seed, replications=len(windows), warmup=horizon.warmup, time=horizon.end),
        warnings=[*program.notices(), *doubts(program, horizon, windows, warmups, metrics)],
        metrics=metrics,
    )


class Study:
    def __init__(self, program: Program, limits: Limits, budget: Budget) -> None:
        self.program, self.limits, self.budget = program, limits, budget
        self.period = period_of(program.spec.model)

    def simulator(self, stop: Stop, warmup: float = 0) -> Simulator:
        spec = self.program.spec.model_copy(update={"stop": stop, "warmup": warmup})
        return Simulator(replace(self.program, spec=spec), self.limits, self.budget.check)

    def pilot(self) -> float:
        """The simulated time that a second buys. It runs a replication that the estimate does not use."""
        events, enough = FIRST_PILOT_EVENTS, self.budget.left() / 100
        while True:
            simulator = self.simulator(Stop(events=events))
            result = simulator.run(range(MOST, MOST + 1), self.budget.check)
            if result.flags[0] & Flag.RAN_DRY:
                raise invalid("comes to a halt, so it has no steady state. Post a job to study how.", "model")
            reached = float(simulator.sim.run.now)  # not end_time, which an indicator may shadow
            if reached > 0 and simulator.kernel_seconds >= enough:
                return reached / simulator.kernel_seconds
            self.budget.check()
            events = int(events * min(max(1.3 * enough / simulator.kernel_seconds, 2), 100))

    def run(self) -> tuple[Horizon, Replications, Replications]:
        """The replications, and the second half of each one's warm-up."""
        pace = self.pilot()
        time = pace * self.budget.left() / (PLANNED + 1) / (1 + WARMUP_SHARE)
        while True:
            self.budget.check()
            horizon = Horizon.within(min(max(time, 1e-15), LARGEST), self.period)
            whole = self.simulator(Stop(time=horizon.end), horizon.warmup)
            early = self.simulator(Stop(time=horizon.warmup), horizon.warmup / 2)
            allowed = self.budget.left() / (PLANNED + 1)
            pairs = self.replicate(whole, early, allowed)
            if len(pairs) >= FEWEST:
                windows, warmups = map(Replications.join, zip(*pairs, strict=True))
                return horizon, windows, warmups
            time /= 3

    def replicate(self, whole: Simulator, early: Simulator, allowed: float) -> list[tuple[Replications, Replications]]:
        """Give up at once if the first takes far too long, as it does when the pilot saw only the system filling."""
        pairs: list[tuple[Replications, Replications]] = []
        start, first = self.budget.left(), Budget(1000 * MOST_OVERRUN * allowed)
        with suppress(TimeoutError):
            for index in range(MOST):
                check, one = (self.budget if pairs else first).check, range(index, index + 1)
                pair = whole.run(one, check), early.run(one, check)
                if not pairs:
                    first.check()
                pairs.append(pair)
                left = self.budget.left()
                if left < 1.5 * (start - left) / len(pairs):
                    break
        return pairs

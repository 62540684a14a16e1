"""The production line against its Markov chain."""

from typing import NamedTuple

from tests.examples.checking import assert_exact_answers
from tests.running import stationary

ORDERS = 0.2
SAW_HOLDS, MILL_HOLDS, POLISH_HOLDS = 5, 3, 2


class Line(NamedTuple):
    """The parts at each machine, a blocked one included."""

    saw: int = 0
    mill: int = 0
    polish: int = 0
    saw_blocked: bool = False
    mill_blocked: bool = False
    mill_down: bool = False

    def milling(self):
        return self.mill > 0 and not self.mill_blocked and not self.mill_down

    def pass_on(self):
        line = self
        if line.mill_blocked and line.polish < POLISH_HOLDS:
            line = line._replace(mill=line.mill - 1, polish=line.polish + 1, mill_blocked=False)
        if line.saw_blocked and line.mill < MILL_HOLDS:
            line = line._replace(saw=line.saw - 1, mill=line.mill + 1, saw_blocked=False)
        return line

    def moves(self):
        yield self._replace(saw=self.saw + 1), ORDERS * (self.saw < SAW_HOLDS)
        yield self._replace(saw_blocked=True).pass_on(), (self.saw > 0 and not self.saw_blocked) / 3
        yield self._replace(mill_blocked=True).pass_on(), self.milling() / 3.5
        yield self._replace(polish=self.polish - 1).pass_on(), (self.polish > 0) / 3
        yield self._replace(mill_down=True), self.milling() / 120
        yield self._replace(mill_down=False), self.mill_down / 15


def test_against_the_chain():
    chances = stationary(Line.moves, Line())

    def mean(value):
        return sum(chance * value(line) for line, chance in chances.items())

    full = mean(lambda line: line.saw == SAW_HOLDS)
    parts = mean(lambda line: line.saw + line.mill + line.polish)
    holding = mean(lambda line: 0.05 * line.saw + 0.1 * line.mill + 0.15 * line.polish)
    answers = {
        "throughput": ORDERS * (1 - full),
        "prob_loss": full,
        "time_in_system": parts / (ORDERS * (1 - full)),
        "stations.saw.blocked_share": mean(lambda line: line.saw_blocked),
        "stations.mill.blocked_share": mean(lambda line: line.mill_blocked),
        "stations.mill.down_share": mean(lambda line: line.mill_down),
        "stations.mill.utilization": mean(Line.milling),
        "cost_rate": holding + 0.8 + 30 * ORDERS * full,
    }
    assert_exact_answers("production_line", answers)

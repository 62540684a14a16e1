import math

from engine.experiments.local import run_experiment
from tests.examples.checking import document

LOAD, HANDLING = 10, 180


def erlang_c_within(agents, seconds):
    if agents <= LOAD:
        return 0
    queued = LOAD**agents / math.factorial(agents) * agents / (agents - LOAD)
    waits = queued / (queued + sum(LOAD**busy / math.factorial(busy) for busy in range(agents)))
    return 1 - waits * math.exp(-(agents - LOAD) * seconds / HANDLING)


def test_the_search_agrees_with_erlang_c():
    fewest = next(agents for agents in range(1, 31) if erlang_c_within(agents, 20) >= 0.8)
    assert (fewest, round(erlang_c_within(13, 20), 3), round(erlang_c_within(14, 20), 3)) == (14, 0.796, 0.888)
    search = run_experiment(document("staffing")).search
    assert (search.answer.outcome, search.answer.value) == ("found", fewest)
    for trial in search.evidence:
        assert trial.value <= LOAD or trial.low < erlang_c_within(trial.value, 20) < trial.high
    assert max(search.evidence, key=lambda trial: trial.replications).value == 13

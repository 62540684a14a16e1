"""The time-shared computer against the Markov chain of the number of jobs at the start of each turn.

Work is exponential, so every turn has the same law, whichever job takes it and however many it has had.
"""

import numpy as np
from scipy.stats import binom

from tests.examples.checking import assert_exact_answers
from tests.running import average, stationary

USERS, THINKING, WORK, QUANTUM, SWITCH = 30, 25, 0.8, 0.1, 0.015

# The ways a turn can go: the job ends at a node of a Gauss-Legendre rule over the quantum, or it outlasts the quantum.
NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)
ENDS_AT = (NODES + 1) * QUANTUM / 2
CHANCES = np.append(WEIGHTS * QUANTUM / 2 * np.exp(-ENDS_AT / WORK) / WORK, np.exp(-QUANTUM / WORK))
LENGTHS = np.append(ENDS_AT, QUANTUM) + SWITCH
FINISHES = np.append(np.ones(len(NODES), int), 0)
SENDS = 1 - np.exp(-LENGTHS / THINKING)  # the chance that a given thinker sends a job during the turn
TURN = CHANCES @ LENGTHS


def moves(state):
    (jobs,) = state
    for chance, finishes, sends in zip(CHANCES, FINISHES, SENDS, strict=True):
        for sent, likelihood in enumerate(binom.pmf(range(USERS - jobs + 1), USERS - jobs, sends)):
            yield (max(jobs + sent - finishes, 1),), chance * likelihood


def idle_after(jobs):
    return (jobs == 1) * (CHANCES * FINISHES) @ (1 - SENDS) ** (USERS - 1) * THINKING / USERS


def first_waits(jobs):
    """Summed over the jobs sent during a turn: the rest of that turn, and a whole one for each job in line ahead."""
    thinkers = USERS - jobs
    rest = thinkers * (LENGTHS - THINKING * SENDS)
    ahead = (jobs - 1) * thinkers * SENDS + thinkers * (thinkers - 1) / 2 * SENDS**2
    return CHANCES @ (rest + ahead * TURN)


def test_against_the_chain():
    chances = stationary(moves, (1,))
    between_turns, finished = TURN + average(chances, idle_after), CHANCES @ FINISHES
    throughput = finished / between_turns
    answers = {
        "stations.cpu.throughput": throughput,
        "stations.cpu.utilization": TURN / between_turns,
        "stations.cpu.time_in_station": USERS / throughput - THINKING,  # Little's law, round the whole loop
        "stations.cpu.wait": average(chances, first_waits) / finished,
    }
    assert_exact_answers("time_shared_computer", answers)

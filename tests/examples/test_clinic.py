"""The clinic against theory. Triage is M/M/2, so each class leaves it as a Poisson stream (Burke's theorem)."""

from math import factorial

from tests.examples.checking import assert_exact_answers
from tests.running import average, stationary

PATIENTS = 0.2
URGENT, ROUTINE, TESTS_ONLY = (PATIENTS * share for share in (0.1 + 0.65 * 0.1, 0.65 * 0.9, 0.25))


def erlang_c(servers, load):
    all_busy = load**servers / factorial(servers) / (1 - load / servers)
    return all_busy / (all_busy + sum(load**busy / factorial(busy) for busy in range(servers)))


def time_for_both_tests():
    """Both lines keep the order of arrival, so the longer one counts the patients. Little's law gives their time."""

    def moves(state):
        blood, urine = state
        yield (blood + 1, urine + 1), TESTS_ONLY * (max(state) < 30)
        yield (blood - 1, urine), (blood > 0) / 10
        yield (blood, urine - 1), (urine > 0) / 8

    return average(stationary(moves, (0, 0)), max) / TESTS_ONLY


def test_against_theory():
    triage = 6 + erlang_c(2, PATIENTS * 6) / (2 / 6 - PATIENTS)
    # Cobham's formula for priorities without pre-emption, which is exact for M/M/c when the classes share one mean.
    between_ends = 16 / 3
    until_one_is_free = erlang_c(3, (URGENT + ROUTINE) * 16) * between_ends
    urgent_wait = until_one_is_free / (1 - URGENT * between_ends)
    routine_wait = urgent_wait / (1 - (URGENT + ROUTINE) * between_ends)
    answers = {
        "stations.triage.time_in_station": triage,
        "stations.doctors.utilization": (URGENT + ROUTINE) * between_ends,
        "stations.doctors.classes.urgent.wait": urgent_wait,
        "stations.doctors.classes.routine.wait": routine_wait,
        "classes.urgent.time_in_system": triage + urgent_wait + 16,
        "classes.tests_only.throughput": TESTS_ONLY,
        "classes.tests_only.time_in_system": triage + time_for_both_tests(),
    }
    assert_exact_answers("clinic", answers)

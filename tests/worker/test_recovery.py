"""A job outlives any one process, and ends with the numbers it would have had anyway."""

import os
import signal
import subprocess

import pytest

from tests.processes import Deployment, eventually, running_postgres
from tests.worker.jobs import ENDLESS, LONG, NO_EVENT_LIMIT, SHORT, undisturbed

TAKEN_BACK = "from workers that stopped answering"
LONGER_THAN_ANY_TEST = 3600


def processes():
    """Each living process's id and its parent's."""
    rows = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid=,stat="], text=True).splitlines()
    return {int(pid): int(parent) for pid, parent, state in map(str.split, rows) if not state.startswith("Z")}


def children(process):
    return {pid for pid, parent in processes().items() if parent == process.pid}


def caught_midway(server):
    path = server.post(LONG)
    server.wait_for_progress(path)
    return path


def assert_stops_cleanly(server):
    assert server.stop() in (0, -signal.SIGTERM)  # uvicorn ends by raising the signal again
    assert "Application shutdown complete" in server.output()
    assert "Traceback" not in server.output()


def test_the_work_of_a_killed_worker_is_done_again(distributed):
    distributed.settings["lease_seconds"] = 3
    worker, server = distributed.worker(), distributed.serve()
    path = caught_midway(server)

    worker.kill()
    eventually(lambda: TAKEN_BACK in server.output(), "the sweeper")
    distributed.worker()

    assert server.results(path) == undisturbed(LONG)


@pytest.mark.slow
def test_a_worker_replaces_a_killed_child(distributed):
    """This is what running out of memory looks like."""
    distributed.settings["lease_seconds"] = 3
    worker, server = distributed.worker(), distributed.serve()
    path = caught_midway(server)

    (child,) = children(worker)
    os.kill(child, signal.SIGKILL)

    assert server.results(path) == undisturbed(LONG)
    assert TAKEN_BACK in server.output()


@pytest.mark.slow
def test_the_child_of_a_killed_worker_does_not_linger(distributed):
    worker, server = distributed.worker(), distributed.serve()
    path = caught_midway(server)
    (child,) = children(worker)

    worker.stop(signal.SIGKILL)
    eventually(lambda: child not in processes(), "the child to end")
    distributed.worker()

    assert server.results(path) == undisturbed(LONG)


@pytest.mark.slow
def test_a_worker_that_was_frozen_past_its_lease_records_nothing_twice(distributed):
    distributed.settings["lease_seconds"] = 3
    frozen, server = distributed.worker(), distributed.serve()
    path = caught_midway(server)

    os.killpg(frozen.pid, signal.SIGSTOP)
    eventually(lambda: TAKEN_BACK in server.output(), "the sweeper")
    other = distributed.worker()
    server.wait_for_progress(path)
    os.killpg(frozen.pid, signal.SIGCONT)

    assert server.results(path) == undisturbed(LONG)
    assert other.stop() == 0
    assert server.results(server.post(SHORT)) == undisturbed(SHORT)
    assert "Traceback" not in frozen.output()


def test_a_worker_and_a_server_told_to_stop_leave_the_job_for_the_next(distributed):
    distributed.settings["lease_seconds"] = LONGER_THAN_ANY_TEST
    worker, server = distributed.worker(), distributed.serve()
    path = caught_midway(server)

    assert worker.stop() == 0
    assert "Traceback" not in worker.output()
    assert server.now(path)["status"] == "running"
    assert_stops_cleanly(server)
    distributed.worker()

    assert distributed.serve().results(path) == undisturbed(LONG)


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT], ids=["systemd", "ctrl-c"])
def test_a_signal_to_all_of_a_workers_processes_hands_the_work_back(distributed, how):
    distributed.settings["lease_seconds"] = LONGER_THAN_ANY_TEST
    worker, server = distributed.worker(), distributed.serve()
    path = caught_midway(server)

    os.killpg(worker.pid, how)
    eventually(lambda: not worker.is_running(), "the worker to end")
    progress = server.now(path)["progress"]
    assert progress["fraction"] == progress["completed"] / progress["total"] < 1
    assert "Traceback" not in worker.output()
    distributed.worker()

    assert server.results(path) == undisturbed(LONG)


@pytest.mark.slow
def test_a_cold_shutdown_does_not_wait_for_the_replication(distributed):
    worker, server = distributed.worker(max_events=NO_EVENT_LIMIT), distributed.serve()
    server.wait_for_progress(server.post(ENDLESS))
    (child,) = children(worker)

    worker.stop(signal.SIGQUIT)

    assert eventually(lambda: child not in processes(), "the child to end")


def test_a_job_posted_while_redis_is_down_runs_when_it_is_back(distributed):
    distributed.worker()
    server = distributed.serve()
    server.results(server.post(SHORT))

    distributed.redis.process.kill()
    assert server.http.get("/readyz").status_code == 503
    path = server.post(SHORT)
    assert server.http.get(path, headers={"Prefer": "wait=2"}).json()["status"] == "queued"
    distributed.redis.start()

    assert server.results(path) == undisturbed(SHORT)
    assert server.http.get("/readyz").status_code == 200


@pytest.mark.slow
def test_a_frozen_redis_holds_up_no_request(distributed):
    distributed.worker()
    server = distributed.serve()
    server.results(server.post(SHORT))

    os.kill(distributed.redis.process.pid, signal.SIGSTOP)
    path = server.post(SHORT)
    assert server.http.get("/readyz").status_code == 503
    assert server.http.get(path, headers={"Prefer": "wait=7"}).json()["status"] == "queued"
    os.kill(distributed.redis.process.pid, signal.SIGCONT)

    assert server.results(path) == undisturbed(SHORT)


@pytest.mark.slow
def test_both_start_before_redis_and_outlive_its_restarts(distributed):
    distributed.redis.process.kill()
    worker, server = distributed.worker(), distributed.serve()
    for _ in range(6):
        path = server.post(SHORT)
        distributed.redis.start()
        assert server.results(path) == undisturbed(SHORT)
        distributed.redis.process.kill()

    assert worker.stop() == 0
    assert_stops_cleanly(server)


@pytest.mark.slow
def test_a_job_outlives_a_restart_of_postgres(tmp_path):
    with running_postgres() as postgres, Deployment(tmp_path, lease_seconds=3) as deployment:
        deployment.use(postgres)
        worker, server = deployment.worker(), deployment.serve()
        path = caught_midway(server)

        postgres.stop()
        assert server.http.get(path).status_code == 503
        eventually(lambda: "will be done again" in worker.output(), "the worker to drop its chunk")
        postgres.start()

        assert server.results(path) == undisturbed(LONG)


def test_an_embedded_server_told_to_stop_goes_on_with_the_job_when_restarted(embedded):
    server = embedded.serve(lease_seconds=LONGER_THAN_ANY_TEST)
    path = caught_midway(server)

    assert_stops_cleanly(server)
    restarted = embedded.serve()

    assert restarted.now(path)["status"] == "running"
    assert restarted.results(path) == undisturbed(LONG)


def test_an_embedded_server_that_was_killed_goes_on_with_the_job_when_restarted(embedded):
    server = embedded.serve(lease_seconds=3)
    path = caught_midway(server)

    server.kill()
    restarted = embedded.serve()

    assert restarted.results(path) == undisturbed(LONG)
    assert TAKEN_BACK in restarted.output()

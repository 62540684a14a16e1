import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy.exc import OperationalError

from store.counters import totals
from store.database import Database
from store.jobs import Failure, Jobs, lock_job
from store.schema import migrate
from store.tables import Status, TaskKind
from store.tasks import MOST_ATTEMPTS, LeaseLostError, Tasks
from tests.processes import eventually
from tests.store.work import log_block, numbered, program, record, recorded, rows


def test_claims_by_many_threads_cover_each_replication_once(url, database, jobs):
    job_ids = [jobs.create(program(300)) for _ in range(3)]

    def drain(seed):
        own = Database(url)  # as another process would, it shares no lock but the database's
        tasks, sizes, claimed = Tasks(own, 3600), random.Random(seed), []
        while (task := tasks.claim()) or tasks.any_waiting():
            if task:
                claimed.append(task)
                if task.kind == TaskKind.RUN:
                    record(tasks, task, next_size=sizes.randint(1, 7))
        own.close()
        return claimed

    with ThreadPoolExecutor(8) as pool:
        claimed = [task for some in pool.map(drain, range(8)) for task in some]

    for job_id in job_ids:
        runs = [task for task in claimed if (task.job_id, task.kind) == (job_id, TaskKind.RUN)]
        assert sorted(number for task in runs for number in task.replications) == list(range(300))
        assert recorded(database, job_id) == list(range(300))
        assert jobs.get(job_id).completed == 300
    assert sorted(task.job_id for task in claimed if task.kind == TaskKind.SUMMARISE) == sorted(job_ids)


def test_jobs_take_turns(jobs, tasks):
    first, second = jobs.create(program(100)), jobs.create(program(100))

    assert [tasks.claim().job_id for _ in range(4)] == [first, second, first, second]


def test_the_part_of_a_chunk_that_was_not_run_goes_back(database, jobs, tasks):
    job_id = jobs.create(program(5))
    record(tasks, tasks.claim(), next_size=4)

    tasks.record_chunk(tasks.claim(), numbered(range(1, 3)), [], [], next_size=4)

    assert tasks.claim().replications == range(3, 5)
    assert recorded(database, job_id) == [0, 1, 2]


@pytest.mark.parametrize(("limit", "status"), [(30, Status.RUNNING), (29, Status.FAILED)])
def test_a_job_fails_once_its_events_pass_the_limit(database, jobs, limit, status):
    job_id, tasks = jobs.create(program(3)), Tasks(database, 3600, job_events=limit)
    for _ in range(3):
        task = tasks.claim()
        tasks.record_chunk(task, numbered(task.replications), [], [], next_size=1, events=10)

    job = jobs.get(job_id)
    assert job.status == status
    assert (totals(database)["events"], totals(database)["replications"]) == (30, 3)
    if status == Status.FAILED:
        assert job.error.code == "too_many_events"
        assert "LINDLEY_MAX_JOB_EVENTS" in job.error.message
        assert tasks.claim() is None


def test_results_stop_at_the_first_gap(database, jobs, tasks):
    job_id = jobs.create(program(5))
    chunks = [tasks.claim() for _ in range(5)]

    for number in (4, 3, 1):
        record(tasks, chunks[number])
    assert recorded(database, job_id) == []
    record(tasks, chunks[0])
    assert recorded(database, job_id) == [0, 1]
    record(tasks, chunks[2])
    assert recorded(database, job_id) == [0, 1, 2, 3, 4]


def test_a_renewed_lease_is_not_taken_back(jobs, tasks, silent):
    job_id = jobs.create(program(1))
    tasks.renew(silent.claim(), done=0.25)

    assert tasks.requeue_expired() == 0
    assert jobs.get(job_id).under_way == 0.25


@pytest.mark.parametrize("claimed_again", [False, True])
def test_a_stale_attempt_can_change_nothing(database, jobs, tasks, silent, claimed_again):
    job_id = jobs.create(program(1))
    stale = silent.claim()
    assert tasks.requeue_expired() == 1
    current = tasks.claim() if claimed_again else None
    before = rows(database), jobs.get(job_id)

    for act in (
        lambda: record(tasks, stale),
        lambda: tasks.renew(stale, 0.5),
        lambda: tasks.save_blocks(stale, [log_block(0)]),
        lambda: tasks.fail(stale, Failure("late", "Too late.")),
    ):
        with pytest.raises(LeaseLostError):
            act()
    tasks.release(stale)

    assert (rows(database), jobs.get(job_id)) == before
    record(tasks, current or tasks.claim())
    assert recorded(database, job_id) == [0]


def test_work_that_keeps_losing_its_worker_fails_the_job(jobs, tasks, silent):
    job_id = jobs.create(program(1))
    statuses = []
    for _ in range(MOST_ATTEMPTS):
        silent.claim()
        tasks.requeue_expired()
        statuses.append(jobs.get(job_id).status)

    assert statuses == [Status.RUNNING] * (MOST_ATTEMPTS - 1) + [Status.FAILED]
    assert jobs.get(job_id).error.code == "worker_lost"
    assert tasks.claim() is None


def test_handing_work_back_costs_no_attempt(jobs, tasks):
    jobs.create(program(1))
    for _ in range(MOST_ATTEMPTS):
        tasks.release(tasks.claim())

    assert tasks.claim().attempt == 1


@pytest.mark.parametrize("ending", ["expiry", "release", "cancel"])
def test_half_a_log_is_not_left_behind(database, jobs, silent, ending):
    job_id = jobs.create(program(1))
    task = silent.claim()
    silent.save_blocks(task, [log_block(0)])
    assert rows(database)["log_blocks"] == 1

    endings = {
        "expiry": silent.requeue_expired,
        "release": lambda: silent.release(task),
        "cancel": lambda: jobs.cancel(job_id),
    }
    endings[ending]()

    assert rows(database)["log_blocks"] == 0


def test_a_worker_that_vanishes_inside_a_transaction_does_not_lock_its_job_for_ever(postgres, monkeypatch):
    monkeypatch.setattr("store.database.PATIENCE", 1)
    database = Database(postgres.new_database())
    migrate(database)
    job_id, tasks, claimed = Jobs(database).create(program(1)), Tasks(database, 3600), []

    def stall():
        with database.writing() as connection:
            lock_job(connection, job_id)
            claimed.append(eventually(tasks.claim, "the lock to go").job_id)

    with pytest.raises(OperationalError):  # what a worker takes for an outage, and not for its job's fault
        stall()
    database.close()
    assert claimed == [job_id]

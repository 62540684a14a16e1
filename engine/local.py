"""Running a whole job in this process, with no server and nothing stored."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from engine.analysis.notices import result_notices
from engine.analysis.results import Results, estimates
from engine.analysis.summary import summarise
from engine.compile.program import compile_job
from engine.limits import Limits, usable_cores
from engine.metrics import most_replications_at_once
from engine.replications import Replications
from engine.simulator import Simulator, load_kernel
from engine.spec.job import JobSpec, parse_job


def simulate(
    job: JobSpec | dict[str, Any],
    threads: int | None = None,
    limits: Limits = Limits(),
    on_progress: Callable[[float], object] = lambda done: None,
) -> Results:
    """The results that a server gives for the same document and seed. Raises SpecError or SimulationError."""
    spec = (job if isinstance(job, JobSpec) else parse_job(job)).seeded()
    program = compile_job(spec)
    threads = threads or usable_cores()
    size = min(max(spec.replications // (4 * threads), 1), most_replications_at_once(program))
    done: dict[int, float] = {}
    abandoned = threading.Event()

    def run(first: int) -> Replications:
        def report(count: float) -> None:
            if abandoned.is_set():
                raise InterruptedError
            done[first] = count
            on_progress(sum(list(done.values())))

        part = Simulator(program, limits, report).run(range(first, min(first + size, spec.replications)), report)
        report(len(part))
        return part

    def parts(pool: ThreadPoolExecutor) -> Iterator[Replications]:
        ahead: deque[Future[Replications]] = deque()
        for first in range(0, spec.replications, size):
            ahead.append(pool.submit(run, first))
            if len(ahead) > 2 * threads:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()

    load_kernel()
    with ThreadPoolExecutor(threads) as pool:
        try:
            summary = summarise(parts(pool))
        finally:
            abandoned.set()
    return Results(
        status="succeeded",
        complete=True,
        replications=summary.replications,
        confidence=spec.confidence,
        seed=program.seed,
        warnings=[*program.notices(), *result_notices(summary)],
        metrics=estimates(summary.metrics, spec.confidence),
    )

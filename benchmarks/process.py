"""Runs a model in a process that has loaded no other simulator.

In a shared process, the garbage collector would charge the pure-Python peers for walking Numba's objects.
"""

import gc
import multiprocessing
import pkgutil
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from benchmarks.models import Answer


class Run(NamedTuple):
    answer: Answer
    cpu_seconds: float
    peak_bytes: int  # since the process started


class ModelProcess(ProcessPoolExecutor):
    def __init__(self, model: str) -> None:
        super().__init__(max_workers=1, mp_context=multiprocessing.get_context("spawn"))
        self.model = model

    def run(self, customers: int, seed: int) -> Run:
        return self.submit(run_here, self.model, customers, seed).result()

    def warm_up(self) -> None:
        """Have the imports and any compilation done."""
        self.run(customers=1_000, seed=0)


def run_here(model: str, customers: int, seed: int) -> Run:
    simulate = pkgutil.resolve_name(f"benchmarks.models.{model}")
    gc.collect()  # the previous run's garbage is not this one's cost
    start = time.process_time()
    answer = simulate(customers, seed)
    cpu_seconds = time.process_time() - start
    if answer.served != customers:
        raise RuntimeError(f"{model} served {answer.served:,} customers of {customers:,} with seed {seed}")
    return Run(answer, cpu_seconds, peak_bytes())


def peak_bytes(pid: int | None = None) -> int:
    """Of this process; or, on Linux, of another."""
    if sys.platform == "darwin" and pid is None:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, ru_maxrss starts from the parent's size.
    status = Path(f"/proc/{pid or 'self'}/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])

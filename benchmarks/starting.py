"""The first start, which compiles the kernel, and the later ones."""

import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.report import Ratio, Report, progress
from benchmarks.serving import LINDLEY
from tests.processes import environment

EXAMPLE = Path(__file__).parents[1] / "examples" / "mm1.yaml"


def run(rounds: int) -> Report:
    progress("Starting")
    with tempfile.TemporaryDirectory() as cache:

        def seconds() -> float:
            began = time.perf_counter()
            subprocess.run([LINDLEY, "run", EXAMPLE], env=environment(cache_dir=cache), capture_output=True, check=True)
            return time.perf_counter() - began

        first, later = seconds(), median(seconds() for _ in range(rounds))
    return Report(
        ratios=[
            Ratio("`lindley run examples/mm1.yaml`, compiling first", "", first, 60, is_cost=True, unit=" s"),
            Ratio("The same from then on", "", later, 2, is_cost=True, unit=" s"),
        ]
    )

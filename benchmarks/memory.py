"""Peak resident memory of a fresh process, as one replication of M/M/1 gets longer."""

from typing import NamedTuple

from benchmarks.process import ModelProcess
from benchmarks.report import Report, progress, table

LENGTHS = (100_000, 1_000_000, 10_000_000)
"""In customers. Lindley's quantile is exact at the first, and comes from its sketch at the others."""

NOISE_MB = 3
"""Keeping a single byte for each customer would add 10 MB."""


class Subject(NamedTuple):
    name: str
    model: str
    must_stay_flat: bool = False


SUBJECTS = (
    Subject("Lindley", "in_lindley:mm1", must_stay_flat=True),
    Subject("Lindley, with a quantile", "in_lindley:mm1_quantile", must_stay_flat=True),
    Subject("cimba", "in_cimba:mm1"),
    Subject("cimba, with a quantile", "in_cimba:mm1_quantile"),
)

Peaks = dict[Subject, list[float]]
"""In MB, at each of the lengths."""


def measure() -> Peaks:
    # The compiler's own peak would hide any growth, so another process fills the kernel's cache first.
    progress("Memory: loading and compiling")
    with ModelProcess("in_lindley:mm1") as process:
        process.warm_up()
    peaks = {}
    for subject in SUBJECTS:
        progress(f"Memory: {subject.name}")
        peaks[subject] = [peak_mb(subject.model, customers) for customers in LENGTHS]
    return peaks


def peak_mb(model: str, customers: int) -> float:
    with ModelProcess(model) as process:
        return process.run(customers, seed=1).peak_bytes / 1e6


def growth(sizes: list[float]) -> float:
    return max(sizes[1:]) - sizes[0]


def describe(peaks: Peaks) -> str:
    header = ["simulator", *(f"{customers:,} customers" for customers in LENGTHS), "growth"]
    rows = [
        [subject.name, *(f"{size:.1f}" for size in sizes), f"{growth(sizes):+z.1f}"] for subject, sizes in peaks.items()
    ]
    return f"Peak resident memory in MB of a fresh process that runs one replication of M/M/1.\n\n{table(header, rows)}"


def failures(peaks: Peaks) -> list[str]:
    return [
        f"{subject.name}: memory grew by {growth(sizes):.1f} MB with run length, and {NOISE_MB} MB is allowed."
        for subject, sizes in peaks.items()
        if subject.must_stay_flat and growth(sizes) > NOISE_MB
    ]


def run(rounds: int) -> Report:
    peaks = measure()
    return Report([describe(peaks)], faults=failures(peaks))

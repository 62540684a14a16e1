"""Prints the results as Markdown, and exits with 1 if a target is missed or an answer is wrong."""

import argparse
import sys

from benchmarks import coverage, estimates, files, kills, lines, load, memory, speed
from benchmarks.report import machine
from benchmarks.workloads import WORKLOADS


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "--only",
        choices=["speed", "memory", "lines", "coverage", "estimates", "kills", "load", "files"],
        help="run one part (default: the first three)",
    )
    parser.add_argument("--rounds", type=int, default=9, help="timed runs of each simulator (default: %(default)s)")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")

    print(machine(), flush=True)
    failures: list[str] = []
    if options.only in (None, "speed"):
        for workload in WORKLOADS:
            timings = speed.measure(workload, options.rounds)
            print(f"\n{speed.describe(workload, timings)}", flush=True)
            failures += speed.failures(workload, timings)
    if options.only in (None, "memory"):
        peaks = memory.measure()
        print(f"\n{memory.describe(peaks)}", flush=True)
        failures += memory.failures(peaks)
    if options.only in (None, "lines"):
        costs = lines.measure()
        print(f"\n{lines.describe(costs)}", flush=True)
        failures += lines.failures(costs)
    if options.only == "coverage":
        shares = coverage.measure(coverage.TRIALS)
        print(f"\n{coverage.describe(shares)}\n\n{coverage.describe_reductions()}", flush=True)
        failures += coverage.failures(shares)
    if options.only == "estimates":
        print(f"\n{estimates.describe()}", flush=True)
    if options.only == "kills":
        findings = kills.measure()
        print(f"\n{kills.describe(findings)}", flush=True)
        failures += kills.failures(findings)
    if options.only in ("load", "files"):
        report, missed = (load if options.only == "load" else files).run()
        print(f"\n{report}", flush=True)
        failures += missed
    for failure in failures:
        print(f"FAILED: {failure}", file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())

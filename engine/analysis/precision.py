"""Running to a precision. A wave's size depends on the results alone, so it is the same on any number of workers."""

import math
from collections.abc import Iterator

from engine.analysis.results import Estimate
from engine.analysis.summary import Summary
from engine.compile.program import Program
from engine.spec.problems import Notice
from engine.spec.sampling import Until

MOST_GROWTH = 4
"""An early estimate of the spread is rough, so no wave trusts it further than this."""

OVERSHOOT = 1.1


def shortfall(program: Program, until: Until, summary: Summary) -> float:
    """The half-width over the one wanted. It is infinite while the metric has no interval to speak of."""
    goal = until.until
    estimate = Estimate.of(next(one for one in summary.metrics if one.name == goal.metric), program.spec.confidence)
    if estimate.half_width is None or estimate.mean is None:
        return math.inf
    wanted = goal.absolute or (goal.relative or 0) * abs(estimate.mean)
    if wanted == 0 or (
        estimate.mean == 0 and estimate.half_width == 0
    ):  # nothing but zeros: final only if nothing is random
        return math.inf if program.plan.random_streams() else 0
    return estimate.half_width / wanted


def next_total(program: Program, summary: Summary) -> int | None:
    """How many replications there should be after the next wave, or None if the job is done."""
    until, done, unit = program.spec.replications, summary.replications, program.spec.unit_size()
    if not isinstance(until, Until) or done >= until.max or (ratio := shortfall(program, until, summary)) <= 1:
        return None
    if any(metric.name == until.until.metric and metric.censored for metric in summary.metrics):
        return None  # it can never have a mean, and its own warning says why
    return min(math.ceil(done * min(OVERSHOOT * ratio * ratio, MOST_GROWTH) / unit) * unit, until.max)


def precision_notices(program: Program, summary: Summary) -> Iterator[Notice]:
    until = program.spec.replications
    if (
        isinstance(until, Until)
        and summary.replications >= until.max
        and (ratio := shortfall(program, until, summary)) > 1
    ):
        needed = (
            f"About {summary.replications * ratio * ratio:,.0f} would be needed."
            if ratio < 1e6
            else "It has no interval yet, or a mean of 0."
        )
        message = f"The limit of {until.max:,} replications came before {until.until.metric} was as precise as asked."
        yield Notice(code="precision_not_reached", message=f"{message} {needed}")

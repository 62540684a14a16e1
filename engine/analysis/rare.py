"""Shares whose event was never seen, or seen too seldom for an interval to be trusted."""

import math
from collections.abc import Iterator
from dataclasses import replace

from engine.analysis.summary import Summary
from engine.compile.program import Program
from engine.kernel.records import NONE
from engine.replications import HIDDEN
from engine.spec.problems import Notice

FEW_EVENTS = 10
FEW_CUSTOMERS = 30
FEW_UNITS = 5


def chancy_shares(program: Program) -> set[str]:
    """The whole system's shares that chance can move off 0 or 1."""
    spec, plan = program.spec, program.plan
    if not plan.random_streams():
        return set()
    if plan.machine_groups:
        return set() if spec.stop.system_failure else {"unavailability", "availability"}
    possible = {
        "prob_loss": any(
            row["balking"] != NONE or plan.stations[row["station"]]["waiting_room"] < math.inf for row in plan.stages
        ),
        "prob_abandon": any(row["patience"] != NONE for row in plan.stages),
        "prob_wait": any(
            row["waiting_room"] > 0 and plan.pools[row["first_pool"]]["least"] < math.inf for row in plan.stations
        ),
    }
    possible |= {name: one.stat not in ("quantile", "count_above") for name, one in spec.indicators.items()}
    return {name for name, can in possible.items() if can}


def with_unseen_marked(program: Program, summary: Summary) -> Summary:
    chancy = chancy_shares(program)
    metrics = [
        replace(one, unseen_in=one.df + 1)
        if one.name in chancy and one.df and one.min == one.max and one.mean in (0, 1)
        else one
        for one in summary.metrics
    ]
    return replace(summary, metrics=metrics)


def scarcity_notices(program: Program, summary: Summary) -> Iterator[Notice]:
    if not program.plan.random_streams():
        return
    if unseen := [metric.name for metric in summary.metrics if metric.unseen_in]:
        yield Notice(
            code="never_seen",
            message=f"The event behind {', '.join(unseen)} never happened, which does not show that it cannot. The "
            "interval is a bound on how often it does. More replications tighten it.",
        )
    if thin := [*thin_evidence(program, summary)]:
        yield Notice(code="few_observations", message=f"The intervals may be too narrow: {thin[0]}. Run more.")


def thin_evidence(program: Program, summary: Summary) -> Iterator[str]:
    chancy = chancy_shares(program)
    units = max(((metric.df or 0) + 1 for metric in summary.metrics), default=0)
    if 1 < units < FEW_UNITS:
        yield f"they rest on only {units} independent values"
    for metric in summary.metrics:
        customers = summary.customers.get(metric.name, 0)
        if not metric.df or not customers or metric.name.startswith(HIDDEN) or metric.pooled_mean is None:
            continue
        events = round(customers * min(metric.pooled_mean, 1 - metric.pooled_mean))
        if customers < FEW_CUSTOMERS:
            yield f"{metric.name} rests on only {customers:.0f} customers"
        elif metric.name in chancy and 0 < events < FEW_EVENTS:
            yield f"the event behind {metric.name} happened only {events} times"

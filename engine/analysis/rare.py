"""Shares whose event was never seen, or seen too seldom for an interval to be trusted."""

import math
from collections.abc import Iterator
from dataclasses import replace

from engine.analysis.summary import MetricSummary, Summary
from engine.compile.blueprint import Blueprint, Row
from engine.compile.program import Program
from engine.kernel.model import Discipline
from engine.kernel.records import NONE
from engine.periods import observed_names
from engine.replications import HIDDEN
from engine.spec.problems import Notice

FEW_EVENTS = 10
FEW_CUSTOMERS = 30
FEW_UNITS = 5


def chancy_shares(program: Program) -> set[str]:
    """The shares that chance can move off 0 or 1."""
    spec, plan = program.spec, program.plan
    if not plan.random_streams():
        return set()
    if plan.machine_groups:
        return set() if spec.stop.system_failure else {"unavailability", "availability"}
    possible = {
        "prob_loss": any(
            row["balking"] != NONE or plan.stations[row["station"]]["waiting_room"] < math.inf for row in plan.stages
        ),
        "down_share": True,  # only a station with breakdowns has it
        "prob_abandon": any(row["patience"] != NONE for row in plan.stages),
        "prob_wait": any(can_wait(plan, row) for row in plan.stations),
    }
    possible |= {name: one.stat not in ("quantile", "count_above") for name, one in spec.indicators.items()}
    if script := plan.script:
        possible |= {"prob_loss": "lost" in script.ways_out, "prob_abandon": "abandoned" in script.ways_out}
        possible |= {gauge.name: gauge.is_share for gauge in script.gauges}
    if spec.model.kind in ("network", "process"):
        visited = {plan.station_names[row["station"]]: plan.stations[row["station"]] for row in plan.stages}
        possible |= {f"{plan.words[0]}.{name}.prob_wait": can_wait(plan, row) for name, row in visited.items()}
        possible |= {f"stations.{name}.down_share": True for name in visited}
    return {name for name, can in possible.items() if can}


def can_wait(plan: Blueprint, station: Row) -> bool:
    takes_turns = station.get("discipline") != Discipline.PROCESSOR_SHARING
    return takes_turns and station["waiting_room"] > 0 and bool(plan.pools[station["first_pool"]]["least"] < math.inf)


def chancy_counts(program: Program, shares: set[str]) -> set[str]:
    counts = {count for count, share in (("lost", "prob_loss"), ("abandoned", "prob_abandon")) if share in shares}
    own = {name for name, one in program.spec.indicators.items() if one.stat == "count_above"}
    own |= observed_names(program) - shares
    return counts | own if program.plan.random_streams() else set()


def with_unseen_marked(program: Program, summary: Summary) -> Summary:
    """A share gets a bound. Nothing bounds a count, so it is left with no interval."""
    shares = chancy_shares(program)
    counts = chancy_counts(program, shares)

    def marked(metric: MetricSummary) -> MetricSummary:
        if metric.df and metric.name in shares and metric.min == metric.max and metric.mean in (0, 1):
            return replace(metric, unseen_in=metric.df + 1)
        if (
            metric.df
            and metric.name in counts
            and metric.min == metric.max in ((0, 1) if program.plan.script else (0,))
        ):
            return replace(metric, unseen_in=metric.df + 1, std_error=None, df=None)
        return metric

    return replace(summary, metrics=list(map(marked, summary.metrics)))


def scarcity_notices(program: Program, summary: Summary) -> Iterator[Notice]:
    if not program.plan.random_streams():
        return
    if unseen := [f"{one.name} was always {one.mean:g}" for one in summary.metrics if one.unseen_in]:
        listed = ", ".join(unseen[:4]) + f" and {len(unseen) - 4} more never varied" * (len(unseen) > 4)
        yield Notice(
            code="never_seen",
            message=f"{listed}, which does not show that it must be. A share's interval is a bound, which more "
            "replications tighten, and a count has none.",
        )
    if thin := [*thin_evidence(program, summary)]:
        yield Notice(code="few_observations", message=f"The intervals may be too narrow: {thin[0]}. Run more.")


def thin_evidence(program: Program, summary: Summary) -> Iterator[str]:
    chancy = chancy_shares(program)
    units = max(((metric.df or 0) + 1 for metric in summary.metrics), default=0)
    if units < FEW_UNITS and (units > 1 or summary.replications > 1):
        yield f"they rest on only {units} independent value{'s' * (units > 1)}"
    for metric in summary.metrics:
        customers = summary.customers.get(metric.name, 0)
        if not metric.df or not customers or metric.name.startswith(HIDDEN) or metric.pooled_mean is None:
            continue
        events = round(customers * min(metric.pooled_mean, 1 - metric.pooled_mean))
        if customers < FEW_CUSTOMERS:
            yield f"{metric.name} rests on only {customers:.0f} customers"
        elif metric.name in chancy and 0 < events < FEW_EVENTS:
            yield f"the event behind {metric.name} happened only {events} times"

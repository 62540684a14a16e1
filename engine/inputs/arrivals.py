"""Arrival processes from a file of timestamps, or of counts for each period."""

import math

import numpy as np
import pyarrow.compute as pc

from engine.inputs.numbers import durations, usable
from engine.inputs.options import FitOptions
from engine.inputs.profiles import (
    ArrivalFit,
    Counts,
    check_size,
    count_along,
    count_by_day,
    periods_in_a_day,
    poisson_check,
    profile_of,
)
from engine.inputs.spelling import PERIOD, SECONDS, STAMP
from engine.inputs.stamps import DAY, Stamps, date_column_for, has_dates, label, looks_like, stamps
from engine.inputs.tables import Table
from engine.kernel.tables import Floats
from engine.spec.problems import Notice, invalid, quote

HOUR = 3600.0
RATE_NAMES = ".*(rate|perhour|perh).*"
COUNT_NAMES = f"{RATE_NAMES}|n|.*(count|volume|offered|calls|arrivals|customers|patients|orders|visits)"


def time_columns(table: Table) -> list[int]:
    """Those with times of day, or else those with dates."""
    found = [n for n in table.with_values() if looks_like(table, n, f"{STAMP}|{PERIOD}")]
    return [n for n in found if looks_like(table, n, r".*(:|\d ?[ap]\.?m).*")] or found


def counted_column(table: Table) -> int | None:
    """The one that, by its name, has counts or rates, beside one that names their periods."""
    times = time_columns(table)
    found = [
        n
        for n in table.named_like(COUNT_NAMES)
        if n in table.with_values() and n not in times and not has_dates(table, n)
    ]
    return found[0] if len(found) == 1 and (times or table.named_like("hour|period|interval|slot|time")) else None


def from_times(
    found: Stamps, times: Floats, options: FitOptions, notices: list[Notice]
) -> tuple[ArrivalFit, str | None]:
    """The fit, and its unit. `times` are the usable ones, in seconds."""
    unit = options.unit or found.unit
    size, cycle = SECONDS[unit or "seconds"], options.cycle or ("none" if found.form == "numbers" else "day")
    interval = options.interval * size if options.interval else HOUR
    if not options.interval and cycle == "none":
        times = times - math.floor(times.min() / DAY) * DAY * (found.form == "dates")
        if not 3 * HOUR <= times.max() <= 500 * HOUR:
            interval = size * round_number(times.max() / size / min(max(len(times) / 50, 1), 20))
        elif unit is None:
            unit = "seconds"
            message = "The times were read as seconds, and counted by the hour. If that is wrong, set unit or interval."
            notices.append(Notice(code="unit_assumed", message=message))
    elif cycle == "none" and found.form == "dates":
        times = times - math.floor(times.min() / DAY) * DAY
    if found.form == "times of day":
        message = (
            "The times have no dates, so they were taken to be one day's. If they are several days', the rates "
            "are too high."
        )
        notices.append(Notice(code="one_day", message=message))
    counts = (
        count_along(times, interval)
        if cycle == "none"
        else count_by_day(times, interval, found.form == "dates", notices)
    )
    return profile_of(counts, cycle, size, poisson_check(times, counts.interval, notices), notices), unit


def round_number(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(max(least, 1e-9)))
    return next(step * power for step in (1, 2, 5, 10, 20) if step * power > least)


def from_counts(table: Table, index: int, are_rates: bool, options: FitOptions) -> tuple[ArrivalFit, str | None]:
    """Rates in the file are per unit, which is an hour where the periods are times of day."""
    amounts = durations(table, index)
    candidates = [n for n in time_columns(table) or table.named_like("hour|period|interval|slot|time") if n != index]
    if (
        options.column is None
        and len(candidates) > 1
        and not (candidates := [n for n in candidates if n in table.named_like(".*(start|from|begin).*")])
    ):
        raise invalid("is required: it is the column with each period's start", "column")
    period = table.find(options.column, "column") if options.column else next(iter(candidates), None)
    if period is None:
        good = usable(table, amounts, least=1)
        if not good.all() or options.interval is None:
            raise invalid("is required where no column gives the periods, and then every row needs a value", "interval")
        found, starts = (
            Stamps(amounts.values, {}),
            np.arange(len(good)) * options.interval * SECONDS[options.unit or "seconds"],
        )
    else:
        starts_only = pc.replace_substring_regex(
            table.columns[period],
            r"(?i)(:\d\d|[ap]\.?m\.?) ?(-|\x{2013}|to) ?\d{1,2}(:\d\d(:\d\d)?)? ?([ap]\.?m\.?)?$",
            r"\1",
        )
        found = stamps(table, period, date_column_for(table, options.date, period), starts_only)
        if (
            found.form == "numbers"
            and period in table.named_like("hour")
            and np.nanmax(found.values, initial=0) <= 24 * SECONDS[options.unit or "seconds"]
        ):
            found.values, found.form = found.values / SECONDS[options.unit or "seconds"] * HOUR, "times of day"
            if (dates := date_column_for(table, options.date, period)) is not None:
                found.values, found.form = found.values + stamps(table, dates).values, "dates"
                found.faults["not a date"] = np.isnan(found.values)
        good = usable(table, found, amounts, least=1)
        starts = found.values[good]
    unit = options.unit or (None if found.form == "numbers" else "hours")
    size = SECONDS[unit or "seconds"]
    gaps = np.diff(np.unique(np.round(starts, 3)))
    if not options.interval and not len(gaps):
        raise invalid("is required, since the file has only one period", "interval")
    interval = options.interval * size if options.interval else float(gaps.min())
    counts = amounts.values[good] * (interval / size if are_rates else 1)
    laid_out = lay_out(table, found, starts, counts, interval)
    cycle = options.cycle or ("none" if found.form == "numbers" else "day")
    if cycle == "none" and len(laid_out.table) > 1:
        check_size(1, laid_out.table.size)
        laid_out = Counts(laid_out.table.reshape(1, -1), interval, laid_out.start)
    fit = profile_of(laid_out, cycle, size, None, table.notices)
    if are_rates:  # rates are no counts, so their spread says nothing
        fit.dispersion, table.notices[:] = None, [one for one in table.notices if one.code != "overdispersed"]
        fit.spec.pop("rate_factor", None)
    return fit, unit


def lay_out(table: Table, found: Stamps, starts: Floats, counts: Floats, interval: float) -> Counts:
    first = float(starts.min())
    if found.form == "dates":
        first = math.floor(first / DAY) * DAY + first % interval
    elif found.form == "times of day":
        # The day begins after its longest break, which need not be at midnight.
        ordered = np.unique(starts % DAY)
        breaks = np.diff(ordered, prepend=ordered[-1] - DAY)
        first = float(ordered[np.argmax(breaks > breaks.max() - 1e-6)])
        starts = first + (starts - first) % DAY
    places = (starts - first) / interval
    if np.abs(places - np.rint(places)).max() > 1e-3:
        raise invalid("the periods are not all of this length, or of one length", "interval")
    cells = np.rint(places).astype(np.int64)
    if len(np.unique(cells)) < len(cells):
        twice = float(first + np.argmax(np.bincount(cells) > 1) * interval) if cells.max() < 10**7 else first
        when = quote(twice) if found.form == "numbers" else label(twice)
        raise invalid(f"has the period at {when} more than once. Give each row its date, or add such rows up first.")
    periods = periods_in_a_day(interval) if found.form == "dates" else int(cells.max()) + 1
    days = int(cells.max()) // periods + 1
    check_size(days, periods)
    laid = np.full((days, periods), np.nan)
    laid.flat[cells] = counts
    usual = ~np.isnan(laid).all(axis=0) if days > 1 else np.ones(periods, bool) & (found.form != "dates")
    if absent := int(np.isnan(laid[~np.isnan(laid).all(axis=1)][:, usual]).sum()):
        fate = (
            "left out of their period's mean. If a missing row means no arrivals, add it with 0"
            if days > 1
            else "given a rate of 0"
        )
        table.notices.append(
            Notice(code="missing_periods", message=f"{absent:,} period(s) have no row, and were {fate}.")
        )
    day = math.floor(first / DAY) if found.form == "dates" else None
    return Counts(laid, interval, None if found.form == "numbers" else first % DAY, day)

"""The metrics that a process or event model declares under `observe`, and those of its stocks."""

import numpy as np

from engine.columns import Column, Columns, Totals, if_any, mean, rate, tally, within_window
from engine.compile.scripts.script import Reading, Script
from engine.kernel.tables import Floats
from engine.replications import Kind


def gauge_metrics(script: Script, totals: Totals, window: Floats) -> Columns:
    columns: Columns = {}
    for row, gauge in enumerate(script.gauges):
        sums = totals["gauge_totals"][:, row]
        if gauge.reading == Reading.FIRST_TIME:
            columns[gauge.name] = Column(sums["last"], sums["reached"], Kind.LIFETIME)
        elif gauge.reading == Reading.FINAL:
            columns[gauge.name] = Column(np.ascontiguousarray(sums["last"]))
        else:
            own = over_the_window(gauge.reading, sums, window)
            columns |= within_window({gauge.name + part: column for part, column in own.items()}, window)
    return columns


def over_the_window(reading: Reading, sums: Totals, window: Floats) -> Columns:
    extremes = {".min": if_any(sums["least"], sums["count"]), ".max": if_any(sums["greatest"], sums["count"])}
    if reading == Reading.TALLY:
        return {"": mean(sums["total"], sums["count"]), ".count": tally(sums["count"])} | extremes
    if reading == Reading.COUNT:
        return {"": tally(sums["total"])}
    return {"": rate(sums["total"], window)} | (extremes if reading == Reading.TIME_AVERAGE else {})

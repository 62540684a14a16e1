"""A replication's event log and customer table, as Arrow tables with the model's own names."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np
import pyarrow as pa

from engine.compile.blueprint import Blueprint
from engine.kernel.model import View
from engine.kernel.records import NONE
from engine.kernel.state import Happening, Outcome

PAGE, PIECE = 65_536, 16_384
HAPPENINGS, OUTCOMES = ([one.name.lower() for one in kind] for kind in (Happening, Outcome))


class LogTable(StrEnum):
    EVENTS = "events"
    CUSTOMERS = "customers"


SCHEMAS = {
    LogTable.EVENTS: pa.schema(
        {"time": pa.float64(), "event": pa.string(), "entity": pa.int64(), "class": pa.string(), "station": pa.string()}
        | dict.fromkeys(["queue_length", "busy", "in_system"], pa.int64())
    ),
    LogTable.CUSTOMERS: pa.schema(
        {"entity": pa.int64(), "class": pa.string(), "station": pa.string()}
        | dict.fromkeys(["arrival", "start", "departure", "wait", "service"], pa.float64())
        | {"outcome": pa.string()}
    ),
}


@dataclass(frozen=True)
class Block:
    """Some rows of one page of a table.

    Visits end out of order, so a page of customers comes in several blocks. `assemble` puts them in order of arrival
    with one page in memory.
    """

    table: LogTable
    page: int
    rows: pa.Table


def schema_of(table: LogTable, state: Sequence[str] = ()) -> pa.Schema:
    """The event log of a process or event model ends with its state, in columns whose names have a dot."""
    return pa.schema([*SCHEMAS[table], *((name, pa.float64()) for name in state)])


def assemble(table: LogTable, page: Sequence[pa.Table]) -> pa.Table:
    """One page from its blocks, with the columns of `schema_of`."""
    return pa.concat_tables(in_pieces(table, page))


def in_pieces(table: LogTable, page: Sequence[pa.Table]) -> Iterator[pa.Table]:
    """The same a little at a time, since names and full-width numbers take several times the room of what is stored."""
    rows = pa.concat_tables(page)
    if table == LogTable.CUSTOMERS:
        rows = rows.sort_by("visit")
    schema = schema_of(table, [name for name in rows.column_names if "." in name])
    for start in range(0, max(len(rows), 1), PIECE):
        yield rows.slice(start, PIECE).select(schema.names).cast(schema)


def event_block(plan: Blueprint, page: int, rows: Any, state: Any, parameters: Any) -> Block:
    columns = {
        "time": pa.array(rows["time"].copy()),
        "event": named(rows["happening"], HAPPENINGS),
        "entity": counted(rows["entity"]),
        "class": named(rows["customer_class"], plan.script.routine_names if plan.script else plan.class_names),
        "station": named(rows["station"], plan.station_names),
        **{name: narrowly_counted(rows[name]) for name in ("queue_length", "busy", "in_system")},
    }
    if script := plan.script:
        routines = rows["customer_class"]
        if plan.view == View.EVENTS:
            columns |= {name: pa.nulls(len(rows), columns[name].type) for name in ("entity", "class", "in_system")}
            columns |= {"event": named(routines, script.routine_names)}
        for slot, (name, having) in enumerate(script.logged_locals.items()):
            columns[name] = pa.array(parameters[:, slot].copy(), mask=~np.isin(routines, having))
        columns |= {name: pa.array(state[:, cell].copy()) for cell, name in enumerate(script.logged_state)}
    return Block(LogTable.EVENTS, page, pa.table(columns))


def customer_blocks(plan: Blueprint, stages: Any, visits: Any) -> Iterator[Block]:
    """Whole rows are wide, so each column is taken out once."""
    if not len(visits):
        return
    number, stage, outcome = (visits[name].astype(np.int32) for name in ("visit", "stage", "outcome"))
    started = visits["started"].copy()
    rows = pa.table(
        {
            "visit": number,
            "entity": visits["entity"].astype(np.int32),
            "class": named(stages["customer_class"].astype(np.int16)[stage], plan.class_names),
            "station": named(stages["station"].astype(np.int16)[stage], plan.station_names),
            "arrival": visits["arrived"].copy(),
            "start": timed(started),
            "departure": timed(np.where(outcome == Outcome.UNFINISHED, np.nan, visits["left"])),
            "wait": timed(started - visits["waiting_since"]),
            "service": timed(np.where(outcome == Outcome.SERVED, visits["service"], np.nan)),
            "outcome": named(outcome, OUTCOMES),
        }
    )
    pages = number // PAGE
    in_order = bool((pages[1:] >= pages[:-1]).all())
    start = 0
    for page, count in zip(*np.unique(pages, return_counts=True), strict=True):
        yield Block(LogTable.CUSTOMERS, int(page), rows.slice(start, count) if in_order else rows.filter(pages == page))
        start += count


def counted(numbers: Any, kind: type = np.int32) -> pa.Array:
    """No count in a log can exceed its number of events, which is limited to far less than 2**31."""
    numbers = numbers.astype(kind, copy=False)
    return with_nulls(numbers, numbers == NONE)


def narrowly_counted(numbers: Any) -> pa.Array:
    """Most lines are short, and a byte is quicker to compress than four."""
    numbers = numbers.astype(np.int32)
    return counted(numbers, np.int8 if numbers.max() < 128 else np.int32)


def timed(times: Any) -> pa.Array:
    return with_nulls(times, np.isnan(times))


def with_nulls(values: Any, missing: Any) -> pa.Array:
    """Arrow's own `mask` takes several times as long."""
    present = pa.py_buffer(np.packbits(~missing, bitorder="little")) if missing.any() else None
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [present, pa.py_buffer(values)])


def named(rows: Any, names: Sequence[str]) -> pa.Array:
    numbers = counted(rows, np.int8 if len(names) < 128 else np.int16)
    return pa.DictionaryArray.from_arrays(numbers, pa.array(names, pa.string()), safe=False)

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

PAGE = 65_536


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
    rows = pa.concat_tables(page)
    if table == LogTable.CUSTOMERS:
        rows = rows.sort_by("visit")
    schema = schema_of(table, [name for name in rows.column_names if "." in name])
    return rows.select(schema.names).cast(schema)


def event_block(plan: Blueprint, page: int, rows: Any, state: Any, parameters: Any) -> Block:
    columns = {
        "time": pa.array(rows["time"]),
        "event": named(rows["happening"], [happening.name.lower() for happening in Happening]),
        "entity": counted(rows["entity"]),
        "class": named(rows["customer_class"], plan.script.routine_names if plan.script else plan.class_names),
        "station": named(rows["station"], plan.station_names),
        **{name: counted(rows[name]) for name in ("queue_length", "busy", "in_system")},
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
    pages = visits["visit"] // PAGE
    for page in np.unique(pages):
        rows = visits[pages == page]
        stage = stages[rows["stage"]]
        columns = {
            "visit": pa.array(rows["visit"]),
            "entity": pa.array(rows["entity"]),
            "class": named(stage["customer_class"], plan.class_names),
            "station": named(stage["station"], plan.station_names),
            "arrival": pa.array(rows["arrived"]),
            "start": timed(rows["started"]),
            "departure": timed(np.where(rows["outcome"] == Outcome.UNFINISHED, np.nan, rows["left"])),
            "wait": timed(rows["started"] - rows["waiting_since"]),
            "service": timed(np.where(rows["outcome"] == Outcome.SERVED, rows["service"], np.nan)),
            "outcome": named(rows["outcome"], [outcome.name.lower() for outcome in Outcome]),
        }
        yield Block(LogTable.CUSTOMERS, int(page), pa.table(columns))


def counted(numbers: Any) -> pa.Array:
    return pa.array(numbers, mask=numbers == NONE)


def timed(times: Any) -> pa.Array:
    return pa.array(times, mask=np.isnan(times))


def named(rows: Any, names: Sequence[str]) -> pa.Array:
    return pa.DictionaryArray.from_arrays(counted(rows.astype(np.int16)), pa.array(names, pa.string()))

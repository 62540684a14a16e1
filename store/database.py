"""Connections and transactions, on SQLite or PostgreSQL."""

import math
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from sqlalchemy import ColumnElement, Connection, Double, create_engine, event, literal_column, make_url
from sqlalchemy.exc import ArgumentError, DisconnectionError, InterfaceError, InternalError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from store.reserve import Reserve

PATIENCE = 30
"""For how many seconds another process may keep a lock that we want."""

CONNECT_SECONDS = 3
IDLE_SECONDS = 0.05
MOST_PAGES = 2**32 - 2  # SQLite's own limit
PAGE_BYTES = 2**14  # in a new file. Long logs are written faster than with SQLite's 4 KiB, and small jobs no slower
WAL_BYTES = 2**22  # the reserve counts on this


class UnusableUrlError(ValueError):
    pass


class Database:
    def __init__(self, address: str) -> None:
        try:
            url = make_url(address)
        except (ArgumentError, ValueError):
            raise UnusableUrlError("is not a URL such as postgresql://user:password@host/lindley") from None
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self._writer: AbstractContextManager[Any] = nullcontext()
        if self.is_sqlite:
            if url.database in (None, "", ":memory:"):
                raise UnusableUrlError("must name a file: a database in memory cannot be shared with the workers")
            Path(str(url.database)).parent.mkdir(parents=True, exist_ok=True)
            self._reserve = Reserve(Path(str(url.database)))
            self._reserve.release_if_needed()  # on a full disk, even opening the database needs it
            self.engine = create_engine(url, connect_args={"timeout": PATIENCE}, max_overflow=-1, hide_parameters=True)
            event.listen(self.engine, "connect", prepare_sqlite)
            # SQLite makes a waiting writer sleep and retry. Threads wait their turn here, which is far quicker.
            self._writer = threading.Lock()
        elif url.get_backend_name() in ("postgresql", "postgres"):
            url = url.set(drivername="postgresql+psycopg")
            waits = {"connect_timeout": CONNECT_SECONDS, "keepalives_idle": 10, "keepalives_interval": 2}
            self.engine = create_engine(url, pool_timeout=10, connect_args=waits, hide_parameters=True)
            event.listen(self.engine, "do_connect", connect_to_postgres)
            event.listen(self.engine, "checkin", note_use)
            event.listen(self.engine, "checkout", ping_if_idle)
        else:
            raise UnusableUrlError(f"must be a sqlite or postgresql URL, not {url.get_backend_name()}")
        # With no transaction around it, a read is one round trip and not three.
        self._reader = self.engine if self.is_sqlite else self.engine.execution_options(isolation_level="AUTOCOMMIT")

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """Each statement sees what was committed when it began."""
        with self._reader.connect() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction. On SQLite it holds the write lock from the start, so what it reads stays true."""
        # A worker whose machine vanished would otherwise keep its job's row locked until TCP gave up, hours later.
        postgres = f"SET LOCAL idle_in_transaction_session_timeout = '{PATIENCE}s'"
        room = self._reserve.lent_if_needed() if self.is_sqlite else nullcontext(False)
        try:
            with self._writer, room as short, self.engine.begin() as connection:
                if self.is_sqlite:
                    begin_on_sqlite(connection, may_grow=not short)
                else:
                    connection.exec_driver_sql(postgres)
                yield connection
        except InternalError as error:
            if error.connection_invalidated and error.orig:  # by that time-out, which is an outage like any other
                raise OperationalError(error.statement, None, error.orig, connection_invalidated=True) from error
            raise

    def clock(self) -> ColumnElement[float]:
        """Seconds since 1970. Leases use the database's clock, since workers' clocks may disagree."""
        sqlite, postgres = "((julianday('now') - 2440587.5) * 86400)", "date_part('epoch', clock_timestamp())"
        return literal_column(sqlite if self.is_sqlite else postgres, Double)

    def ping(self) -> None:
        with self.reading() as connection:
            connection.exec_driver_sql("SELECT 1")

    def close(self) -> None:
        self.engine.dispose()


def is_disk_full(error: BaseException) -> bool:
    """SQLite reports a quota, or a limit on the size of files, only as a write that failed."""
    cause = getattr(error, "orig", None)
    full = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_SHMSIZE)
    return getattr(cause, "sqlite_errorcode", None) in full or getattr(cause, "sqlstate", None) == "53100"


def is_outage(error: BaseException) -> bool:
    """Whether the same statement may succeed later. One that is wrong, or over a limit of PostgreSQL's, never will."""
    cause = getattr(error, "orig", None)
    wrong = getattr(cause, "sqlite_errorcode", None) == sqlite3.SQLITE_ERROR
    too_large = str(getattr(cause, "sqlstate", None)).startswith("54")
    return isinstance(error, OperationalError | InterfaceError | PoolTimeoutError) and not (wrong or too_large)


def connect_to_postgres(_dialect: object, _record: object, _arguments: object, address: dict[str, Any]) -> Any:
    from store.watched import WatchedConnection  # here, so that a server on SQLite does not load the driver

    return WatchedConnection.to(address)


def note_use(_: Any, record: Any) -> None:
    record.info["used"] = time.monotonic()


def ping_if_idle(connection: Any, record: Any, _: Any) -> None:
    """So that the first request after a restart of PostgreSQL gets a new connection, and not an error.

    One that was in use a moment ago is trusted. If it has broken since, that is an outage like any other.
    """
    if time.monotonic() - record.info.get("used", math.inf) > IDLE_SECONDS and not connection.answers():
        raise DisconnectionError


def begin_on_sqlite(connection: Connection, may_grow: bool) -> None:
    """On a disk that is all but full the file is held to its size, which leaves the reserve for deleting."""
    connection.exec_driver_sql("BEGIN IMMEDIATE")
    if not may_grow or connection.info.get("held_to_size"):
        # SQLite raises a limit that is below the file's size to that size.
        connection.exec_driver_sql(f"PRAGMA max_page_count = {MOST_PAGES if may_grow else 1}").close()
        connection.info["held_to_size"] = not may_grow


def prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.isolation_level = None  # the driver's own BEGIN comes too late to protect a read
    connection.execute("PRAGMA foreign_keys = ON")
    # Some builds overwrite what is deleted, so that deleting a job needs as much room in the log as the job takes.
    connection.execute("PRAGMA secure_delete = FAST")
    connection.execute(f"PRAGMA page_size = {PAGE_BYTES}")
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            (page_bytes,) = connection.execute("PRAGMA page_size").fetchone()
            connection.execute(f"PRAGMA wal_autocheckpoint = {WAL_BYTES // page_bytes}")
            return
        except sqlite3.OperationalError as error:
            # Changing the mode does not wait for a lock, and processes that start together all try it.
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)

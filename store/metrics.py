"""Reading a job's metrics: by replication, and summarised."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import fields

from sqlalchemy import Column, select

from engine.analysis.summary import MetricSummary
from engine.replications import Replications
from store.blocks import unpack_histogram, unpack_replications
from store.database import Database
from store.jobs import NoSuchJobError
from store.tables import metric_blocks, summaries


class Metrics:
    def __init__(self, database: Database) -> None:
        self.database = database

    def summaries(self, job_id: str) -> list[MetricSummary]:
        """Those of a job that has succeeded. There are none if it has since been extended or deleted."""
        query = select(*(summaries.c[field.name] for field in fields(MetricSummary)))
        with self.database.reading() as connection:
            rows = connection.execute(query.where(summaries.c.job_id == job_id).order_by(summaries.c.position)).all()
        return [MetricSummary(*row) for row in rows]

    def unbroken(self, job_id: str) -> Iterator[Replications]:
        """The replications from 0 up to the first gap. Short ones finish first, so those past a gap would be biased.

        One block is in memory at a time, and no connection is held between blocks.
        """
        return (self._block(job_id, first) for first in self._firsts(job_id))

    def histogram(self, job_id: str, name: str) -> Counter[int]:
        """Over the same replications as `unbroken`."""
        counts: Counter[int] = Counter()
        for first in self._firsts(job_id):
            counts.update(unpack_histogram(self._read(metric_blocks.c.histograms, job_id, first), name))
        return counts

    def _firsts(self, job_id: str) -> Iterator[int]:
        query = select(metric_blocks.c.first, metric_blocks.c.stop).where(metric_blocks.c.job_id == job_id)
        with self.database.reading() as connection:
            stops = {row.first: row.stop for row in connection.execute(query)}
        first = 0
        while first in stops:
            yield first
            first = stops[first]

    def block_of(self, job_id: str, replication: int) -> int | None:
        """The first replication of the block that holds this one, if it has finished."""
        query = select(metric_blocks.c.first).where(
            metric_blocks.c.job_id == job_id, metric_blocks.c.first <= replication, metric_blocks.c.stop > replication
        )
        with self.database.reading() as connection:
            first: int | None = connection.scalar(query)
        return first

    def one(self, job_id: str, replication: int) -> Replications | None:
        first = self.block_of(job_id, replication)
        return None if first is None else self._block(job_id, first).part(replication - first, replication - first + 1)

    def _block(self, job_id: str, first: int) -> Replications:
        return unpack_replications(first, self._read(metric_blocks.c.data, job_id, first))

    def _read(self, column: Column[bytes], job_id: str, first: int) -> bytes:
        query = select(column).where(metric_blocks.c.job_id == job_id, metric_blocks.c.first == first)
        with self.database.reading() as connection:
            data = connection.scalar(query)
        if data is None:
            raise NoSuchJobError(job_id)
        return data

"""Collects a task's logs. Short ones wait to be recorded with the task; a long one is written as it grows."""

from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from engine.logs import Block
from engine.replications import Replications
from engine.simulator import OnProgress, Simulator
from store.blocks import pack
from store.logs import Log, PackedBlock
from store.tables import TaskKind
from store.tasks import Task, Tasks

BUFFER_BYTES = 4 * 2**20


class LogRecorder:
    def __init__(self, tasks: Tasks, task: Task) -> None:
        self.tasks = tasks
        self.task = task
        self.replayed = task.kind == TaskKind.REPLAY
        self.logs: list[Log] = []
        self.unsaved: list[PackedBlock] = []
        self._unsaved_bytes = 0
        self._replication = self._blocks = 0
        self._saving: Future[None] | None = None

    def trace(self, simulator: Simulator, replication: int, max_events: int, on_progress: OnProgress) -> Replications:
        """The log is kept even if the replication fails."""
        self._replication, self._blocks = replication, 0
        try:
            with ThreadPoolExecutor(1, "lindley-log") as writer:  # so that the kernel does not wait for the disk
                return simulator.trace(replication, max_events, partial(self._add, writer), on_progress)
        finally:
            self._finish_saving()
            events = simulator.events
            self.logs.append(
                Log(replication, self.replayed, min(events, max_events), self._blocks, events > max_events)
            )

    def _add(self, writer: ThreadPoolExecutor, block: Block) -> None:
        data = pack(block.rows)
        self.unsaved.append(PackedBlock(self._replication, self.replayed, self._blocks, block.table, block.page, data))
        self._blocks += 1
        self._unsaved_bytes += len(data)
        if self._unsaved_bytes > BUFFER_BYTES:
            self._finish_saving()
            self._saving = writer.submit(self.tasks.save_blocks, self.task, self.unsaved)
            self.unsaved, self._unsaved_bytes = [], 0

    def _finish_saving(self) -> None:
        """Raises what the write did, so that no log is recorded with a part missing."""
        if self._saving:
            self._saving.result()

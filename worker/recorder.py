"""Collects a task's logs. Short ones wait to be recorded with the task; a long one is written as it grows."""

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

    def trace(self, simulator: Simulator, replication: int, max_events: int, on_progress: OnProgress) -> Replications:
        """The log is kept even if the replication fails."""
        self._replication, self._blocks = replication, 0
        try:
            return simulator.trace(replication, max_events, self._add, on_progress)
        finally:
            events = simulator.events
            self.logs.append(
                Log(replication, self.replayed, min(events, max_events), self._blocks, events > max_events)
            )

    def _add(self, block: Block) -> None:
        data = pack(block.rows)
        self.unsaved.append(PackedBlock(self._replication, self.replayed, self._blocks, block.table, block.page, data))
        self._blocks += 1
        self._unsaved_bytes += len(data)
        if self._unsaved_bytes > BUFFER_BYTES:
            self.tasks.save_blocks(self.task, self.unsaved)
            self.unsaved, self._unsaved_bytes = [], 0

"""Room set aside beside a SQLite file. Even a delete writes to the log, so on a disk with none it would fail."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

MOST_BYTES = 16 * 2**20
"""SQLite's log grows to 4 MiB, and as much again may have to move from there into the database."""


class Reserve:
    def __init__(self, database_file: Path) -> None:
        self.file = database_file.with_name(f"{database_file.name}-reserve")

    def keep(self) -> bool:
        """Give it up when the disk is all but full, and take it again when there is room. Return whether it is held."""
        disk = shutil.disk_usage(self.file.parent)
        size = min(MOST_BYTES, disk.total // 4)
        if disk.free < size // 4:
            self.file.unlink(missing_ok=True)
            return False
        if self.file.exists():
            return True
        if disk.free < size + size // 2:
            return False
        with suppress(OSError), self.file.open("wb") as file:  # the database's own writes will say what is wrong
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
            else:
                file.write(bytes(size))
        return True

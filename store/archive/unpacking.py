"""Opening an export that came from outside: every file is held to its checksum, and to a size."""

import hashlib
import struct
import zipfile
import zlib
from typing import IO, TypeVar

import pyarrow as pa
from pydantic import BaseModel, ValidationError

from engine.spec.problems import SpecError, explain, invalid, quote
from store.archive.records import CHECKSUMS

LARGEST_FILE = 2**29
"""Once unpacked. A block is a small part of this, and so is a document of the largest size that can be posted."""

R = TypeVar("R", bound=BaseModel)
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError, OSError)


def damaged(name: str, cause: str) -> SpecError:
    return invalid(f"the export's file {quote(name)} {cause}. Export it again, and send it unchanged.")


class Archive:
    def __init__(self, file: IO[bytes], most_bytes: int) -> None:
        try:
            self._zip = zipfile.ZipFile(file)
        except ZIP_ERRORS:
            raise invalid("is not a whole zip archive. Send an export as it is: curl --data-binary @FILE.") from None
        if sum(entry.file_size for entry in self._zip.infolist()) > most_bytes:
            raise invalid(f"unpacks to over the limit of {most_bytes:,} bytes (LINDLEY_MAX_IMPORT_BYTES)")
        if CHECKSUMS not in self._zip.namelist():
            raise invalid(f"is not a Lindley export: it has no file {CHECKSUMS}")
        lines = self._unchecked(CHECKSUMS).decode(errors="replace").splitlines()
        self._digests = {line[66:]: line[:64] for line in lines}

    def has(self, name: str) -> bool:
        return name in self._digests

    def read(self, name: str) -> bytes:
        data = self._unchecked(name)
        if hashlib.sha256(data).hexdigest() != self._digests.get(name):
            raise damaged(name, "does not match its checksum")
        return data

    def record(self, name: str, kind: type[R]) -> R:
        try:
            return kind.model_validate_json(self.read(name))
        except ValidationError as error:
            raise damaged(name, f"is wrong at {explain(error).problems[0]}") from None

    def block(self, name: str) -> bytes:
        """An Arrow stream that is safe to unpack."""
        data = self.read(name)
        try:
            if unpacked_size(data) > LARGEST_FILE:
                raise damaged(name, "is too large once unpacked")
        except (pa.ArrowException, OSError, struct.error):
            raise damaged(name, "is not an Arrow stream") from None
        return data

    def _unchecked(self, name: str) -> bytes:
        try:
            entry = self._zip.getinfo(name)
        except KeyError:
            raise damaged(name, "is missing") from None
        if entry.file_size > LARGEST_FILE or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise damaged(name, "is too large, or is packed in another way than deflate")
        try:
            with self._zip.open(entry) as file:
                return file.read(entry.file_size + 1)
        except ZIP_ERRORS:
            raise damaged(name, "is damaged") from None


def unpacked_size(stream: bytes) -> int:
    """What Arrow would allocate for a stream's compressed buffers, which it has no way to be asked.

    The field numbers are those of Message.fbs in the Arrow format. Each such buffer starts with its own full length.
    """
    size = 0
    for message in pa.ipc.MessageReader.open_stream(stream):
        if message.type == "schema":
            continue
        header = message.metadata.to_pybytes()
        batch = follow(header, number(header, 0, "I"), 2)
        if message.type == "dictionary":
            batch = follow(header, batch, 1)
        if not offset_of(header, batch, 3):  # it is not compressed
            size += message.body.size
            continue
        buffers = follow(header, batch, 2)
        for index in range(number(header, buffers, "I")):
            offset, length = struct.unpack_from("<qq", header, buffers + 4 + 16 * index)
            if length:
                size += max(number(message.body, offset, "q"), length)
    return size


def number(data: bytes, at: int, kind: str) -> int:
    return int(struct.unpack_from(f"<{kind}", data, at)[0])


def offset_of(flatbuffer: bytes, table: int, field: int) -> int:
    """Of a field within its FlatBuffers table, or 0 if it is absent."""
    layout, entry = table - number(flatbuffer, table, "i"), 4 + 2 * field
    return number(flatbuffer, layout + entry, "H") if entry < number(flatbuffer, layout, "H") else 0


def follow(flatbuffer: bytes, table: int, field: int) -> int:
    """Where the table or vector in a FlatBuffers table's field lies."""
    slot = table + offset_of(flatbuffer, table, field)
    return slot + number(flatbuffer, slot, "I")

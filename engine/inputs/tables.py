"""From a file's bytes to named columns of text. Every row that is left out is counted, with its reason."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from engine.inputs.spelling import MISSING, is_value
from engine.inputs.text_files import DELIMITERS, SAMPLE_LINES, Rows, decode, text_rows
from engine.inputs.workbooks import is_workbook, workbook_rows
from engine.limits import Limits
from engine.spec.problems import Notice, invalid, quote, suggest
from engine.spec.reading import FileOptions

MOST_COLUMNS = 1000
BATCH_CELLS = 200_000
TOTAL = re.compile(r"\s*(grand |sub-?)?(totals?|sum|average|mean)\s*:?\s*", re.IGNORECASE)

Mask = NDArray[np.bool_]


class Skipped(BaseModel):
    reason: str
    count: int
    lines: list[int] = Field(description="The first few.")


class Skips(dict[str, Skipped]):
    def add(self, reason: str, lines: Sequence[int] | NDArray[np.int64]) -> None:
        if len(lines):
            entry = self.setdefault(reason, Skipped(reason=reason, count=0, lines=[]))
            entry.count += len(lines)
            entry.lines = sorted([*entry.lines, *map(int, lines[:5])])[:5]


@dataclass
class Table:
    names: list[str]  # numbers from 1, where there is no header
    columns: list[Any]  # Arrow arrays of trimmed text
    lines: NDArray[np.int64]
    skips: Skips
    read_as: dict[str, str]
    options: FileOptions
    notices: list[Notice] = field(default_factory=list)

    def find(self, wanted: str, option: str) -> int:
        """By name, whatever its case and spacing, or else by number."""
        for same in (str, plain_name):
            found = [index for index, name in enumerate(self.names) if same(name) == same(wanted)]
            if len(found) > 1:
                numbers = " or ".join(str(index + 1) for index in found)
                raise invalid(f"several columns are named {quote(wanted)}. Give the number: {numbers}.", option)
            if found:
                return found[0]
        if re.fullmatch("[0-9]{1,4}", wanted) and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        raise invalid(f"the file has no column {quote(wanted)}. {suggest(wanted, self.names)}", option)

    def named_like(self, pattern: str) -> list[int]:
        return [index for index, name in enumerate(self.names) if re.fullmatch(pattern, plain_name(name))]

    def sample(self, index: int) -> list[str]:
        """Some cells that are not empty, from all through the column."""
        some = self.columns[index].take(np.unique(np.linspace(0, len(self.lines) - 1, SAMPLE_LINES).astype(int)))
        return [cell for cell in some.to_pylist() if cell.lower() not in MISSING]

    def with_values(self) -> list[int]:
        """The columns of numbers or times, less those that only number the rows."""
        found = [n for n in range(len(self.names)) if 2 * sum(map(is_value, cells := self.sample(n))) > len(cells)]
        return [n for n in found if not self.is_counter(n)] or found

    def is_counter(self, index: int) -> bool:
        first = self.columns[index][:50].to_pylist()
        counts = len(first) > 3 and any(first == [str(n) for n in range(at, at + len(first))] for at in (0, 1))
        return counts or index in self.named_like("id|(call|customer|patient|order|case|job|ticket|row)(id|no|number)")

    def skip(self, rows: Mask, reason: str) -> None:
        self.skips.add(reason, self.lines[rows])


def plain_name(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold() or name


def read_table(data: bytes, options: FileOptions, limits: Limits, names: Iterable[str] = ()) -> Table:
    """Raises SpecError. `names` are those of the columns that will be asked for."""
    if len(data) > limits.file_bytes:
        raise invalid(f"has more bytes than {limits.named('file_bytes')}")
    if is_workbook(data):
        rows, sheet = workbook_rows(data, options.sheet, limits)
        return build(rows, {"format": "xlsx", "sheet": sheet}, options, ragged=True)
    text, encoding = decode(data, options, names)
    rows, delimiter = text_rows(text, options)
    table = build(
        rows, {"format": "text", "encoding": encoding, "delimiter": delimiter}, options, delimiter in DELIMITERS
    )
    if encoding.startswith("cp") and not options.encoding and not "".join(table.names).isascii():
        message = (
            f"The file is not Unicode, and was read as {encoding}. If its columns' names look wrong, set encoding."
        )
        table.notices.append(Notice(code="code_page", message=message))
    return table


def build(rows: Rows, read_as: dict[str, str], options: FileOptions, ragged: bool) -> Table:
    """With `ragged`, a short row lacks its last cells. Otherwise nobody can tell which it lacks."""
    skips = Skips()
    head = [(line, [cell.strip() for cell in row]) for line, row in islice(rows, SAMPLE_LINES)]
    start, header, width = find_start(head, options.header)
    for index, (line, row) in enumerate(head[:start]):
        if index != header:
            skips.add("above the table" if any(row) else "empty row", [line])
    given = head[header][1] if header is not None else []
    if not ragged and len(given) != width:
        given = [" ".join(given)] if width == 1 else given[-width:] if given[:1] == ["#"] else []
    names = [
        " ".join(name.lstrip("#").split())[:200] or str(n) for n, name in enumerate([*given, *[""] * width][:width], 1)
    ]
    batches, lines = [], []
    body = chain(head[start:], rows)
    while batch := list(islice(body, max(BATCH_CELLS // width, 1))):
        kept = [
            (line, row)
            for line, row in batch
            if (len(row) == width and is_plain(row)) or mend(line, row, width, ragged, skips)
        ]
        if kept:
            lines.append(np.array([line for line, _ in kept], np.int64))
            batches.append([pa.array(cells, pa.string()) for cells in zip(*(row for _, row in kept), strict=True)])
    if not batches:
        raise invalid("has no rows of data")
    columns = [pc.utf8_trim_whitespace(pa.concat_arrays(parts)) for parts in zip(*batches, strict=True)]
    return Table(names, columns, np.concatenate(lines), skips, read_as, options)


def is_plain(row: list[str]) -> bool:
    return row[0][:1].isdigit()


def mend(line: int, row: list[str], width: int, ragged: bool, skips: Skips) -> bool:
    """Whether the row is kept. It is then padded or cut to the width."""
    filled = [cell for cell in row if cell.strip()]
    if not filled:
        reason = "empty row"
    elif filled[0].lstrip().startswith("# ") or filled[0].strip() == "#":
        reason = "comment"
    elif TOTAL.fullmatch(filled[0]):
        reason = "a total or an average"
    elif any(map(str.strip, row[width:])):
        reason = "more cells than the other rows"
    elif len(row) < width and not ragged:
        reason = "fewer cells than the other rows"
    else:
        row[:] = [*row, *[""] * width][:width]
        return True
    skips.add(reason, [line])
    return False


def find_start(head: list[tuple[int, list[str]]], has_header: bool | None) -> tuple[int, int | None, int]:
    """The indexes of the first row of data and of the header, and the number of columns."""
    filled = [(index, row) for index, (_, row) in enumerate(head) if any(row)]
    valued = [(index, row) for index, row in filled if any(map(is_value, row)) and not row[0].startswith("# ")]
    if not valued:
        raise invalid(f"has no numbers or times in its first {SAMPLE_LINES} lines" if filled else "is empty")
    width = Counter(len(row) for _, row in valued).most_common(1)[0][0]
    typical = [row for _, row in valued if len(row) == width]
    numeric = [n for n in range(width) if 2 * sum(is_value(row[n]) for row in typical) > len(typical)]

    def is_data(row: list[str]) -> bool:
        cells = [row[n] for n in numeric if n < len(row)]
        if any(map(is_value, cells)) and all(is_value(cell) or cell.lower() in MISSING for cell in cells):
            return True
        return bool(cells) and all(cell and cell.lower() in MISSING for cell in cells)

    start = next((index for index, row in filled if is_data(row)), valued[0][0])
    above = [index for index, _ in filled if index < start]
    # A title or a note may have a number in it, as "Exported,2024-01-02" has. A row of nothing but names comes after
    # it.
    names = [
        index
        for index, row in filled[:12]
        if index > start and len(row) >= width > 1 and not any(map(is_value, row)) and all(row[n] for n in numeric)
    ]
    has_names = any(all(head[index][1][:width]) and len(head[index][1]) >= width for index in above)
    if names and (not has_names or not any(head[names[0] - 1][1])):
        start, above = names[0] + 1, names[:1]
    full = [
        index
        for index in above
        if sum(map(bool, head[index][1])) >= width > 1 and not any(map(is_value, head[index][1]))
    ]
    header = full[-1] if full else above[-1] if above else None
    if (
        header is not None
        and width > 1
        and sum(map(bool, head[header][1])) < max(len(numeric), 2) - (not head[header][1][0])
    ):
        header = None
    if has_header is not None:
        header = (start if header is None else header) if has_header else None
    if header is not None:
        start, width = (
            header + 1,
            max(width, len(head[header][1])) if len(head[header][1]) > width > 1 and full else width,
        )
    if width > MOST_COLUMNS:
        raise invalid(f"has over {MOST_COLUMNS:,} columns. It needs a row for each value.")
    return start, header, width

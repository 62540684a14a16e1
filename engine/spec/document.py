"""From the bytes of a JSON or YAML file to plain Python values.

YAML is read by the rules of version 1.2: `no` is a word, `1e6` is a number, and `07:00` is not in base 60. Keys are
always text. In both formats a key given twice is an error, since one of the two values would be ignored.
"""

import codecs
import json
import re
from collections.abc import Iterator
from typing import Any

import yaml

from engine.limits import Limits
from engine.spec.problems import Path, SpecError, invalid, quote

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class UnreadableError(SpecError):
    """The bytes are not JSON or YAML at all."""


def unreadable(message: str) -> UnreadableError:
    return UnreadableError(*invalid(message).problems)


def read_document(data: bytes, limits: Limits = Limits()) -> Any:
    text = decode(data)
    if not text.strip():
        raise unreadable("is empty. Send JSON or YAML.")
    if text.lstrip().startswith("//"):
        raise unreadable("starts with a // comment, which neither JSON nor YAML has. Remove it, or use #.")
    if not text.lstrip().startswith(("{", "[")):
        return read_yaml(text, limits)
    try:
        size = Size(limits)
        return plain(json.loads(text, object_pairs_hook=size.pairs, parse_int=read_integer), (), size)
    except RecursionError:
        raise too_deep((), limits) from None
    except json.JSONDecodeError as error:
        try:
            return read_yaml(text, limits)  # YAML's flow style also starts with a brace
        except UnreadableError:
            if not re.match(r'\s*(\[|\{\s*["/])', text):
                raise
            raise unreadable(f"is not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}") from None


def unicode_encoding(data: bytes) -> str:
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return encoding


def decode(data: bytes) -> str:
    """A Windows code page cannot be told from the others, so it is let through only in whole lines of comment."""
    try:
        return data.decode(unicode_encoding(data))
    except UnicodeDecodeError as error:
        if unicode_encoding(data) == "utf-8-sig" and re.sub(rb"(?m)^[ \t]*#.*", b"", data).isascii():
            return data.decode("cp1252", "replace")
        line = data[: error.start].count(b"\n") + 1
        raise unreadable(f"is not valid Unicode text at line {line}. Save the file as UTF-8.") from None


def read_integer(digits: str) -> int | float:
    """Python refuses to print a huge integer, and no field takes one, so it becomes a float."""
    return int(digits) if len(digits) < 30 else float(digits)


def too_deep(path: Path, limits: Limits) -> SpecError:
    return invalid(f"is nested more levels deep than {limits.named('nesting')}", *path[:5])


class Pairs(list[tuple[str, Any]]):
    """A JSON object before its keys are checked."""


class Size:
    """Counts a document as it is read, so that a huge one is refused before the rest has been."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.fields = 0

    def add(self, fields: int) -> None:
        self.fields += fields
        if self.fields > self.limits.fields:
            raise invalid(f"has more fields and lists than {self.limits.named('fields')}")

    def pairs(self, pairs: list[tuple[str, Any]]) -> Pairs:
        self.add(1 + len(pairs))
        return Pairs(pairs)


def plain(value: Any, path: Path, size: Size) -> Any:
    if not isinstance(value, list):
        return value
    if len(path) > size.limits.nesting:
        raise too_deep(path, size.limits)
    if not isinstance(value, Pairs):
        size.add(1)
        return [
            plain(item, (*path, index), size) if isinstance(item, list) else item for index, item in enumerate(value)
        ]
    mapping = {}
    for key, item in value:
        if re.search("[\ud800-\udfff]", key):
            raise invalid("has a key that is not valid Unicode text", *path)
        if key in mapping:
            raise invalid("is given twice", *path, key)
        mapping[key] = plain(item, (*path, key), size)
    return mapping


def hint_for(text: str, mark: Any = None) -> str:
    """The usual cause of a YAML error at this place, which the parser's own message does not name."""
    if "\n" not in text.strip():
        return ". If curl sent a file, use --data-binary: -d removes line breaks."
    line = "".join(text.split("\n")[mark.line : mark.line + 1]) if mark else ""
    if re.match(r" *\t", line):
        return ". Indent with spaces, not tabs."
    if re.search(r"[{\[].*\w\[", line):
        return ". Inside {braces} or [brackets], put an expression that has an [index] in quotes."
    if line.startswith("```"):
        return ". Remove the Markdown fence."
    return ". The file has no-break spaces: replace them with plain ones." if "\xa0" in text else ""


def read_yaml(text: str, limits: Limits) -> Any:
    try:
        documents = YamlReader(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)), limits).documents()
    except yaml.MarkedYAMLError as error:
        if "nesting depth" in str(error.problem):  # the scanner reads ahead, and has a bound of its own
            raise too_deep((), limits) from None
        mark = error.problem_mark
        place = f" at line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        context = f" ({error.context} at line {error.context_mark.line + 1})" if error.context_mark else ""
        raise unreadable(f"is not valid YAML{place}: {error.problem}{context}{hint_for(text, mark)}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise unreadable(f"is not valid YAML: {str(error).splitlines()[0]}") from None
    if len(documents) != 1:
        raise unreadable(f"must hold one YAML document, not {len(documents)}{hint_for(text)}")
    return documents[0]


WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
INTEGER = re.compile(r"[-+]?[0-9]+")
FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
SPECIAL_FLOAT = re.compile(r"[-+]?\.(inf|nan)", re.IGNORECASE)


class Written:
    """Mixed into a YAML number to keep its spelling, for when it turns out to be a name such as 007."""

    text: str

    def __str__(self) -> str:
        return self.text


class WrittenInteger(Written, int):
    pass


class WrittenFloat(Written, float):
    pass


def read_scalar(text: str) -> Any:
    if INTEGER.fullmatch(text):
        number = read_integer(text)
    elif FLOAT.fullmatch(text):
        number = float(text)
    elif SPECIAL_FLOAT.fullmatch(text):
        return float(text.replace(".", ""))
    else:
        return WORDS.get(text.lower(), text)
    if str(number) == text:
        return number
    written = WrittenInteger(number) if isinstance(number, int) else WrittenFloat(number)
    written.text = text
    return written


class YamlReader:
    """Builds values from PyYAML's parser. Its own loaders follow YAML 1.1 and bound neither depth nor aliases."""

    def __init__(self, events: Iterator[yaml.Event], limits: Limits) -> None:
        self.limits, self.size = limits, Size(limits)
        self.events = events
        self.anchors: dict[str, Any] = {}
        self.aliased = 0

    def documents(self) -> list[Any]:
        documents = [
            self.value(next(self.events), ()) for event in self.events if isinstance(event, yaml.DocumentStartEvent)
        ]
        return [document for document in documents if document is not None]

    def value(self, event: Any, path: Path) -> Any:
        if len(path) > self.limits.nesting:
            raise too_deep(path, self.limits)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise invalid(f"refers to the anchor {quote(event.anchor)}, which is not defined before it", *path)
            self.count_aliased(self.anchors[event.anchor], path)
            return self.anchors[event.anchor]
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise invalid(f"has the YAML tag {quote(event.tag)}. Write plain values.", *path)
        if isinstance(event, yaml.ScalarEvent):
            value = read_scalar(event.value) if event.implicit[0] else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.value(item, (*path, index)) for index, item in enumerate(self.children())]
        else:
            value = self.mapping(path)
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def children(self) -> Iterator[yaml.Event]:
        self.size.add(1)
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def mapping(self, path: Path) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for key in self.children():
            self.size.add(1)
            if not isinstance(key, yaml.ScalarEvent):
                raise invalid("has a key that is not plain text", *path)
            if key.value in own:
                line = f" (again at line {key.start_mark.line + 1})" if key.start_mark else ""
                raise invalid(f"is given twice{line}", *path, key.value)
            own[key.value] = self.value(next(self.events), (*path, key.value))
        merged = own.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise invalid("can only merge mappings", *path, "<<")
            own = defaults | own
        return own

    def count_aliased(self, value: Any, path: Path, depth: int = 0) -> None:
        self.aliased += 1
        if self.aliased > self.limits.aliased_values:
            raise invalid(f"YAML aliases expand to more values than {self.limits.named('aliased_values')}", *path)
        if len(path) + depth > self.limits.nesting:
            raise too_deep(path, self.limits)
        for child in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
            self.count_aliased(child, path, depth + 1)

"""JSON Lines, or one JSON array of objects, as a table whose header is the objects' keys."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

from ingest.readers.blocks import Block, Table, head_of, in_blocks
from ingest.readers.delimited import MAX_LINE_LENGTH, plain_line_ends, whole_lines
from ingest.readers.encoding import decode
from ingest.readers.files import File, ReadError

LOOKS_LIKE_JSON = re.compile(
    r"[\ufeff\s]*(?:(?:```|#|//)[^\r\n]*[\r\n]\s*)*"
    r"""((?:\{\s*"(?:ratings|items|data)"\s*:\s*)?\[\s*)?\{\s*["'}]"""
)
"""Its group matches the start of an array, which may be wrapped as the body of `POST /ratings` is."""
_MAX_KEYS = 1000
_BETWEEN = re.compile(r"[\s,\ufeff]*")

# Numbers stay as they were written, so that a long id loses no digit.
_DECODER = json.JSONDecoder(
    parse_int=str, parse_float=lambda text: text.removesuffix(".0"), parse_constant=str, strict=False
)


def json_table(file: File, encoding: str, array: bool) -> Table:
    read: Callable[[File, str], Iterator[tuple[int, Any]]] = _array if array else _lines
    # A key may first appear on any line.
    keys: dict[str, Any] = {}
    problem = None
    for number, record in read(file, encoding):
        if isinstance(record, dict):
            keys.update(record)
        else:
            problem = problem or f"line {number}: {record}"
        if len(keys) > _MAX_KEYS:
            problem = f"its objects have more than {_MAX_KEYS:,} different keys"
            keys.clear()
            break
    if not keys:
        raise ReadError(
            f"{file.label}, {problem or 'its objects are empty'}. Give one object on each line, "
            'as in {"user": "7", "item": "42", "rating": 4}.'
        )

    def rows() -> Iterator[tuple[int, list[str] | str]]:
        yield 0, list(keys)
        for number, record in read(file, encoding):
            if isinstance(record, dict):
                record = [value if type(value) is str else _text(value) for value in map(record.get, keys)]
            yield number, record

    def blocks() -> Iterator[Block]:
        return in_blocks(rows())

    kind, unit = ("JSON", "record") if array else ("JSON Lines", "line")
    return Table(file.label, kind, blocks, head_of(blocks()), encoding, named=True, unit=unit)


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    return nested(value)


def nested(value: Any) -> str:
    """A list or object as a cell. The NUL before it keeps it from passing for an id or a number."""
    flat = isinstance(value, list) and all(isinstance(part, str) for part in value)
    return "\0" + (json.dumps(value, ensure_ascii=False) if flat else "{…}")


def _lines(file: File, encoding: str) -> Iterator[tuple[int, Any]]:
    """Each line's object, or a text that says why it has none."""
    chunks = whole_lines(decode(file, encoding), file.label)
    lines = (line.strip() for chunk in chunks for line in plain_line_ends(chunk).split("\n")[:-1])
    for number, line in enumerate(lines, 1):
        if line and not line.startswith(("#", "//", "```")):
            try:
                record = _DECODER.decode(line.removesuffix(","))
            except (ValueError, RecursionError) as error:
                yield number, f"the line is not valid JSON ({getattr(error, 'msg', 'nested too deeply')})"
            else:
                yield number, record if isinstance(record, dict) else "the line is not a JSON object"


def _array(file: File, encoding: str) -> Iterator[tuple[int, Any]]:
    """The array's objects one at a time, so that it need not fit in memory."""
    text, at, number, opened = "", 0, 1, False
    for chunk in decode(file, encoding):
        text, at = text[at:] + chunk, 0
        if not opened:
            at, opened = text.index("[") + 1, True
        while (gap := _BETWEEN.match(text, at)) and not text.startswith("]", at := gap.end()):
            try:
                record, end = _DECODER.raw_decode(text, at)
            except (ValueError, RecursionError):
                break
            yield number, record if isinstance(record, dict) else "the record is not a JSON object"
            at, number = end, number + 1
        if len(text) - at > MAX_LINE_LENGTH:
            break
    if not re.fullmatch(r"\][\s}`]*", text[at:]):
        raise ReadError(
            f"{file.label}, record {number}: the JSON is not valid, or is cut short. Export it again."
        )

"""JSON Lines or a JSON document as a table whose header is the records' keys."""

import json
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any

from ingest.readers.blocks import BLOCK_ROWS, Block, LazyBlock, Table, head_of
from ingest.readers.delimited import MAX_LINE_LENGTH, plain_line_ends, whole_lines
from ingest.readers.encoding import decode
from ingest.readers.files import File, ReadError
from ingest.readers.json_shapes import Record, flattened, inner_list, records_in

_ABOVE = r"[\ufeff\s]*(?:(?:```|#|//)[^\r\n]*[\r\n]\s*)*"
LOOKS_LIKE_JSON = re.compile(_ABOVE + r"""(?:\[\s*)?\{\s*["'}]""")
# An array may be wrapped as the body of a POST is.
_ARRAY = re.compile(_ABOVE + r'(\{\s*"(?:ratings|events|items|data)"\s*:\s*)?\[\s*\{')
_MAX_KEYS = 1000
_MAX_INNER_KEYS = 300
_MAX_DOCUMENT = 200_000_000
_BETWEEN = re.compile(r"[\s,\ufeff]*")

Records = Callable[[], Iterator[tuple[int, Any]]]
"""Gives each record after its number, or a text that says why there is none."""


class _Numeral(str):
    """A number as it was written, so that a long id loses no digit."""

    __slots__ = ()


_DECODER = json.JSONDecoder(parse_int=_Numeral, parse_float=_Numeral, parse_constant=str, strict=False)


def json_table(file: File, encoding: str) -> Table:
    """Lines and arrays are read a record at a time. Any other document must fit in memory."""
    array = _ARRAY.match(next(decode(file, encoding)))
    if array:
        try:
            return _table(file, encoding, "JSON", partial(_array, file, encoding))
        except ReadError:
            # More may follow a wrapped array.
            if not array[1] or (document := _document(file, encoding)) is None:
                raise
    else:
        document = None if _has_several_lines(file, encoding) else _document(file, encoding)
    keyed, records = ("", []) if document is None else records_in(document)
    if document is None or (records == [document] and next(_lines(file, encoding))[1] == document):
        return _table(file, encoding, "JSON Lines", partial(_lines, file, encoding))
    table = _table(file, encoding, "JSON", partial(enumerate, records, 1))
    if keyed:
        table.notes.append(
            f"{file.label}: its outer keys were taken for users. --columns user=item,item=user swaps them."
        )
    return table


def _has_several_lines(file: File, encoding: str) -> bool:
    try:
        first = [record for _, record in islice(_lines(file, encoding), 2)]
    except ReadError:
        # A whole document on one line may be longer than a line can be.
        return False
    return len(first) == 2 and isinstance(first[0], dict)


def _table(file: File, encoding: str, kind: str, read: Records) -> Table:
    first = (record for _, record in islice(read(), 50) if isinstance(record, dict))
    if key := next(filter(None, map(inner_list, first)), None):
        read = partial(_spread, read, key)
    keys, inner = _keys(file, read)

    def blocks() -> Iterator[Block]:
        yield Block([0], [keys])
        records = read()
        while part := list(islice(records, BLOCK_ROWS)):
            whole = [flattened(record) if inner else record for _, record in part if type(record) is dict]
            lines = [number for number, record in part if type(record) is dict]
            block = LazyBlock(lines, len(keys), partial(_texts, whole, keys))
            block.broken = [row for row in part if type(row[1]) is not dict]
            yield block

    unit = "record" if kind == "JSON" else "line"
    return Table(file.label, kind, blocks, head_of(blocks()), encoding, named=True, unit=unit)


def _document(file: File, encoding: str) -> Record | None:
    """The file as one object, if it is one and not too large."""
    chunks, size = [], 0
    for chunk in decode(file, encoding):
        chunks.append(chunk)
        if (size := size + len(chunk)) > _MAX_DOCUMENT:
            return None
    text = "".join(chunks)
    try:
        document, end = _DECODER.raw_decode(text, above.end() if (above := re.match(_ABOVE, text)) else 0)
    except (ValueError, RecursionError) as error:
        if isinstance(error, json.JSONDecodeError) and not re.search(r'(?m)^\s*\{\s*".*\},?\s*$', text):
            raise ReadError(
                f"{file.label}, line {error.lineno}: the JSON is not valid ({error.msg}). Correct it."
            ) from None
        return None
    return document if isinstance(document, dict) and not text[end:].strip(" \t\r\n`") else None


def _spread(read: Records, key: str) -> Iterator[tuple[int, Any]]:
    """A record for each entry of the list under this key, with the values of the record around it."""
    for number, record in read():
        if not isinstance(record, dict):
            yield number, record
            continue
        around = flattened(record)
        entries = around.pop(key, None)
        # The outer id is that of an order or a message, which all of these share.
        around = {name: value for name, value in around.items() if name not in ("id", "messageId")}
        around = {name: value for name, value in around.items() if not isinstance(value, dict)}
        around |= {"order_id": ""} if re.search("line|product", key) else {}
        for entry in entries if isinstance(entries, list) else ():
            yield number, around | entry if isinstance(entry, dict) else f"{key} holds more than objects"


def _keys(file: File, read: Records) -> tuple[list[str], bool]:
    """The names of the columns, which may first appear on any line, and whether some lie in inner objects."""
    keys: Record = {}
    inner: Record = {}
    problem = None
    for number, record in read():
        if isinstance(record, dict):
            keys.update(record)
            if len(inner) < _MAX_INNER_KEYS and dict in map(type, record.values()):
                inner.update(flattened(record))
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
    leaves = [key for key, value in inner.items() if key not in keys and not isinstance(value, dict)]
    # An object's own key would rival those of its values. That of `properties` keeps their types.
    opened = {key.partition(".")[0] for key in leaves} - {"properties"}
    own = [key for key in keys if not (key in opened and isinstance(keys[key], dict | None))]
    return own + leaves[:_MAX_INNER_KEYS], bool(leaves)


def _texts(records: list[Record], keys: list[str], position: int) -> list[str]:
    key = keys[position]
    return [value if type(value := record.get(key)) is str else _text(value) for record in records]


def _text(value: Any) -> str:
    if isinstance(value, _Numeral):
        return value.removesuffix(".0")
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    return nested(value)


def nested(value: Any) -> str:
    """A list or object as a cell, in JSON. The NUL before it keeps it from passing for an id or a number."""
    return "\0" + _dumped(value, 3)


def _dumped(value: Any, depth: int) -> str:
    if isinstance(value, dict) and depth:
        return (
            "{" + ", ".join(f"{_dumped(str(k), 0)}: {_dumped(v, depth - 1)}" for k, v in value.items()) + "}"
        )
    if isinstance(value, list) and depth:
        return "[" + ", ".join(_dumped(part, depth - 1) for part in value) + "]"
    if isinstance(value, _Numeral):
        return value
    return "{}" if isinstance(value, dict | list) else json.dumps(value, ensure_ascii=False, default=str)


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

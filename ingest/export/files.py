"""Writing blocks of columns to a file that appears only once it is whole."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Literal

import numpy as np

from ingest.formulas import text_cell
from models.errors import RankfillError, UsageError

Kind = Literal["text", "integer", "number", "time", "boolean"]
"""A `time` column holds Unix seconds, or NaN, and a `text` or `number` column may hold None."""

Columns = Sequence[Any]


def check_target(target: str) -> None:
    if target != "-" and Path(target).suffix.lower() not in (".csv", ".parquet"):
        raise UsageError(f"--out takes a .csv or .parquet file, or - for standard output, not {target!r}.")


def write_table(target: str, kinds: Mapping[str, Kind], blocks: Iterable[Columns]) -> int:
    """Write the blocks under the header `kinds`, and return the number of rows."""
    check_target(target)
    write = _write_parquet if target.lower().endswith(".parquet") else _write_csv
    if target == "-":
        rows = write(sys.stdout.buffer, kinds, blocks)
        sys.stdout.buffer.flush()
        return rows
    with replacing(Path(target)) as file:
        return write(file, kinds, blocks)


@contextmanager
def replacing(path: Path, option: str = "--out") -> Iterator[IO[bytes]]:
    """A file that takes the path's place when the block ends, and vanishes if it raises."""
    if path.is_dir() or not path.parent.is_dir():
        cause = "it is a folder" if path.is_dir() else f"there is no folder {path.parent}"
        raise RankfillError(f"Cannot write {path}: {cause}. Choose another {option}.")
    path = path.resolve()
    partial = path.with_name(f".rankfill-{os.getpid()}.partial")
    try:
        file = partial.open("wb")
    except OSError as error:
        raise RankfillError(f"Cannot write {path}: {error.strerror}. Choose another {option}.") from None
    try:
        with file:
            if path.exists():
                partial.chmod(path.stat().st_mode)
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _each_distinct(values: Any, cell: Callable[[Any], str]) -> list[str]:
    values = values.tolist() if isinstance(values, np.ndarray) else values
    cells = {value: cell(value) for value in set(values)}
    return list(map(cells.__getitem__, values))


def _moments(seconds: np.ndarray) -> np.ndarray:
    known = ~np.isnan(seconds)
    moments = np.full(len(seconds), "NaT", "datetime64[ms]")
    moments[known] = np.round(seconds[known] * 1000).astype(np.int64)
    return moments


def _csv_cells(kind: Kind, values: Any) -> list[str]:
    if kind == "text":
        return _each_distinct(values, lambda text: text_cell(text or ""))
    if kind == "boolean":
        return ["true" if value else "false" for value in values]
    if kind == "time":
        texts = np.datetime_as_string(_moments(values)).tolist()
        return ["" if text == "NaT" else text.removesuffix(".000") + "Z" for text in texts]
    return _each_distinct(values, lambda number: "" if number is None else repr(number).removesuffix(".0"))


def _write_csv(file: IO[bytes], kinds: Mapping[str, Kind], blocks: Iterable[Columns]) -> int:
    file.write(",".join(kinds).encode() + b"\n")
    rows = 0
    for block in blocks:
        columns = map(_csv_cells, kinds.values(), block)
        file.write("\n".join([*map(",".join, zip(*columns, strict=True)), ""]).encode())
        rows += len(block[0])
    return rows


def _write_parquet(file: IO[bytes], kinds: Mapping[str, Kind], blocks: Iterable[Columns]) -> int:
    import pyarrow as pa
    import pyarrow.parquet as pq

    types = {
        "text": pa.string(),
        "boolean": pa.bool_(),
        "integer": pa.int64(),
        "number": pa.float64(),
        "time": pa.timestamp("ms", "UTC"),
    }
    schema = pa.schema([(name, types[kind]) for name, kind in kinds.items()])
    rows = 0
    with pq.ParquetWriter(file, schema) as writer:
        for block in blocks:
            arrays = [
                pa.array(_moments(values) if kind == "time" else values, types[kind])
                for kind, values in zip(kinds.values(), block, strict=True)
            ]
            writer.write_batch(pa.record_batch(arrays, schema=schema))
            rows += len(block[0])
    return rows

"""Parquet files and Excel workbooks as tables of text."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from functools import cache, partial
from itertools import islice
from typing import Any

import numpy as np

from ingest.fields import quoted
from ingest.readers.blocks import BLOCK_ROWS, HEAD_ROWS, Block, Row, Table, head_of, in_blocks
from ingest.readers.files import File, ReadError
from ingest.readers.records import nested
from ingest.readers.text import Judge


@contextmanager
def _reading(file: File, kind: str) -> Iterator[None]:
    """The libraries raise all sorts of errors on a damaged file."""
    try:
        yield
    except (ReadError, MemoryError):
        raise
    except Exception as error:
        raise ReadError(
            f"{file.label} is not a readable {kind} ({quoted(error, 120)}). Save or export it again."
        ) from None


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, float):
        # Ids become floats in a column with a gap.
        return "" if value != value else str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.decode(errors="surrogateescape")
    return nested(value) if isinstance(value, list | dict) else str(value)


class _Batch(Block):
    """Columns that become text only when they are asked for: most of a wide file is never needed."""

    def __init__(self, lines: range, width: int, texts: Callable[[int], list[str]]) -> None:
        super().__init__(lines, [])
        self._width, self._texts = width, cache(texts)

    def row(self, index: int) -> list[str]:
        return [self._texts(position)[index] for position in range(self._width)]

    def column(self, position: int) -> list[str]:
        return self._texts(position) if position < self._width else [""] * len(self)

    def wider_than(self, width: int) -> np.ndarray:
        return np.zeros(len(self), bool)


def parquet_table(file: File) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    def texts(batch: Any, position: int) -> list[str]:
        with _reading(file, "Parquet file"):
            return [_text(value) for value in plain(batch.column(position)).to_pylist()]

    def plain(column: Any) -> Any:
        if pa.types.is_dictionary(column.type):
            column = column.dictionary_decode()
        if pa.types.is_timestamp(column.type):
            column = column.cast(pa.timestamp("us"), safe=False).cast(pa.string())
        elif pa.types.is_float32(column.type):
            # By way of its shortest decimal, so that 4.1 does not become 4.099999904.
            column = column.cast(pa.string()).cast(pa.float64())
        elif pa.types.is_integer(column.type) or pa.types.is_temporal(column.type):
            column = column.cast(pa.string())
        return column

    def blocks() -> Iterator[Block]:
        with _reading(file, "Parquet file"), file.open() as stream:
            parquet = pq.ParquetFile(stream)
            yield Block([0], [parquet.schema_arrow.names])
            first = 1
            for batch in parquet.iter_batches(BLOCK_ROWS, use_threads=False):
                yield _Batch(range(first, first + len(batch)), batch.num_columns, partial(texts, batch))
                first += len(batch)

    return Table(file.label, "Parquet", blocks, head_of(blocks()), named=True, unit="row")


def workbook_table(file: File, sheet: str | None, judge: Judge, stack: ExitStack) -> Table:
    """The sheet that is named, or else the only one that looks right."""
    import openpyxl

    with _reading(file, "Excel workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(stack.enter_context(file.open()), read_only=True, data_only=True)
        sheets = {page.title: page for page in book.worksheets}

    def rows(name: str) -> Iterator[Row]:
        with _reading(file, "Excel workbook"):
            # Some programs write a wrong size, which would cut the sheet short.
            sheets[name].reset_dimensions()
            for number, cells in enumerate(sheets[name].iter_rows(), 1):
                yield number, [_cell_text(cell) for cell in cells]

    names = ", ".join(map(quoted, sheets))
    if sheet is None:
        visible = [name for name, page in sheets.items() if page.sheet_state == "visible"]
        heads = {name: head_of(in_blocks(islice(rows(name), HEAD_ROWS))) for name in visible}
        filled = [name for name in visible if heads[name]] or list(sheets)[:1]
        fitting = [name for name in filled if len(filled) == 1 or judge(heads[name]) >= 1]
        if len(fitting) != 1:
            raise ReadError(f"{file.label} has several sheets: {names}. Choose one with --sheet NAME.")
        sheet = fitting[0]
    elif sheet not in sheets:
        raise ReadError(f"{file.label} has no sheet {quoted(sheet)}. --sheet takes one of: {names}.")
    chosen = sheet

    def blocks() -> Iterator[Block]:
        return in_blocks(rows(chosen))

    return Table(file.label, f"xlsx, sheet {quoted(sheet)}", blocks, head_of(blocks()), unit="row")


def _cell_text(cell: Any) -> str:
    text = _text(cell.value)
    # A format such as 0000000 is how a spreadsheet keeps an id's leading zeros.
    if cell.data_type == "n" and text.isdigit() and re.fullmatch("00+", cell.number_format or ""):
        return text.zfill(len(cell.number_format))
    return text

"""Parquet files and Excel workbooks as tables of text."""

import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from ingest.fields import quoted
from ingest.readers.blocks import BLOCK_ROWS, HEAD_ROWS, Block, LazyBlock, Row, Table, head_of, in_blocks
from ingest.readers.files import File, ReadError
from ingest.readers.records import nested
from ingest.readers.text import Judge

_ROW_BYTES = 12
"""What a short row takes as text."""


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


def as_text(value: Any) -> str:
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
    if isinstance(value, tuple | set | np.ndarray):
        return nested(value.tolist() if isinstance(value, np.ndarray) else list(value))
    return nested(value) if isinstance(value, list | dict) else str(value)


def parquet_table(file: File) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    def texts(batch: Any, position: int) -> list[str]:
        with _reading(file, "Parquet file"):
            column = batch.column(position)
            if not pa.types.is_dictionary(column.type):
                return [as_text(value) for value in plain(column).to_pylist()]
            # Equal cells share one text, so that a long one takes its room only once.
            used = column.indices.dictionary_encode(null_encoding="encode")
            known = [as_text(value) for value in plain(column.dictionary.take(used.dictionary)).to_pylist()]
            return [known[index] for index in used.indices.to_pylist()]

    def plain(column: Any) -> Any:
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
            about = pq.read_metadata(stream)
            file.check_expansion(_unpacked_size(about))
            worded = [column.path for column in about.schema if column.physical_type == "BYTE_ARRAY"]
            flat = [path for path in worded if "." not in path]
            parquet = pq.ParquetFile(stream, metadata=about, read_dictionary=flat)
            yield Block([0], [parquet.schema_arrow.names])
            first = 1
            for batch in parquet.iter_batches(BLOCK_ROWS, use_threads=False):
                yield LazyBlock(range(first, first + len(batch)), batch.num_columns, partial(texts, batch))
                first += len(batch)
                file.check_expansion(first * _ROW_BYTES)

    return Table(file.label, "Parquet", blocks, head_of(blocks()), named=True, unit="row")


def _unpacked_size(about: Any) -> int:
    """Runs of equal values take no room even before compression, so the rows count as well as the bytes."""
    size = 0
    for group in map(about.row_group, range(about.num_row_groups)):
        values = max((group.column(at).num_values for at in range(group.num_columns)), default=0)
        size += max(group.total_byte_size, group.num_rows * _ROW_BYTES, values)
    return size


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
            size = 0
            for number, cells in enumerate(sheets[name].iter_rows(), 1):
                # The gaps before a far cell or row take no room in the file.
                file.check_expansion(size := size + _ROW_BYTES * (len(cells) + 1))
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
    text = as_text(cell.value)
    # A format such as 0000000 is how a spreadsheet keeps an id's leading zeros.
    if cell.data_type == "n" and text.isdigit() and re.fullmatch("00+", cell.number_format or ""):
        return text.zfill(len(cell.number_format))
    return text

"""A pandas DataFrame as a table of text, so that it is read as a file of the same rows would be."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ingest.readers.binary import as_text
from ingest.readers.blocks import BLOCK_ROWS, Block, LazyBlock, Table, head_of

if TYPE_CHECKING:
    from pandas import DataFrame


def frame_table(frame: "DataFrame", label: str) -> Table:
    """Rows count from 1. A named index is a column, and columns that are only numbered are no header."""
    if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)
    named = list(frame.columns) != list(range(frame.shape[1]))

    def blocks() -> Iterator[Block]:
        if named:
            yield Block([0], [[as_text(name) for name in frame.columns]])
        for start in range(0, len(frame), BLOCK_ROWS):
            part = frame.iloc[start : start + BLOCK_ROWS]
            yield LazyBlock(range(start + 1, start + 1 + len(part)), frame.shape[1], partial(_texts, part))

    return Table(label, "DataFrame", blocks, head_of(blocks()), named=named, unit="row")


def _texts(frame: "DataFrame", position: int) -> list[str]:
    column: Any = frame.iloc[:, position]
    missing = column.isna().to_numpy()
    if column.dtype.kind == "M":
        zoned = getattr(column.dt, "tz", None)
        instants = (column.dt.tz_convert("UTC").dt.tz_localize(None) if zoned else column).to_numpy("M8[us]")
        texts = np.datetime_as_string(instants).tolist()
    elif column.dtype == np.float32:
        # By way of its shortest decimal, so that 4.1 does not become 4.099999904.
        texts = list(map(as_text, column.to_numpy().astype(str).astype(float).tolist()))
    else:
        texts = list(map(str if column.dtype.kind in "iu" else as_text, column.tolist()))
    for index in np.flatnonzero(missing).tolist():
        texts[index] = ""
    return texts

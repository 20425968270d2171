"""Matrix Market files of coordinates: each row is a user and each column an item."""

from collections.abc import Callable, Iterator
from itertools import islice

from ingest.readers.blocks import HEAD_ROWS, Block, Row, Table, in_blocks
from ingest.readers.delimited import plain_line_ends
from ingest.readers.files import ReadError

_FIELDS = {"real": 3, "double": 3, "integer": 3, "pattern": 2}


def matrix_market_table(label: str, encoding: str, chunks: Callable[[], Iterator[str]]) -> Table:
    def rows() -> Iterator[Row]:
        texts = (line for chunk in chunks() for line in plain_line_ends(chunk).split("\n")[:-1])
        lines = ((number, cells) for number, line in enumerate(texts, 1) if (cells := line.split()))
        _, _, layout, field, symmetry, *_ = [word.lower() for word in next(lines)[1]] + [""] * 4
        entries = (row for row in lines if not row[1][0].startswith("%"))
        size = next(entries, (0, []))[1]
        sized = len(size) == 3 and all(map(str.isdecimal, size)) and len(size[2]) < 20
        if (layout, symmetry) != ("coordinate", "general") or field not in _FIELDS or not sized:
            raise ReadError(
                f"{label} is a Matrix Market file, but not a general one with a size line and real "
                "coordinates. Save it so, or as CSV with the columns user, item and rating."
            )
        yield 0, ["user", "item", "rating"][: _FIELDS[field]]
        count = 0
        for entry in entries:
            count += 1
            yield entry
        if count != int(size[2]):
            raise ReadError(
                f"{label} has {count:,} entries where its size line says {size[2]}. Copy it again."
            )

    def blocks() -> Iterator[Block]:
        return in_blocks(rows())

    return Table(label, "Matrix Market", blocks, list(islice(rows(), HEAD_ROWS)), encoding, named=True)

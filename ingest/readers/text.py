"""Delimited text: finding its separator, and the Netflix Prize's layout."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice

from ingest.options import GAPS, SPACES
from ingest.readers.blocks import HEAD_ROWS, Block, Row, Table, head_of, in_blocks
from ingest.readers.delimited import COMMENT, Splitter, plain_line_ends, whole_lines
from ingest.readers.encoding import decode
from ingest.readers.files import File
from ingest.readers.matrix_market import matrix_market_table

Judge = Callable[[list[Row]], float]
"""How much some first rows look like what the caller expects: 0 for not at all, 1 or more for fully."""

# Among separators that fit equally well, the one that is rarer inside a cell wins.
_SEPARATORS = ("::", "\t", ";", "|", ",", SPACES)
_DECLARED = re.compile(r'\A"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_NETFLIX = re.compile(r"\s*\d+:[ ]*[\r\n]+\d+,\d(,\d{4}-\d\d-\d\d)?[ ]*[\r\n]")


def text_table(file: File, encoding: str, separator: str | None, judge: Judge) -> Table:
    def chunks() -> Iterator[str]:
        for index, chunk in enumerate(whole_lines(decode(file, encoding), file.label)):
            yield chunk if index else _DECLARED.sub("", chunk)

    start = "".join(islice(whole_lines(decode(file, encoding), file.label), 1))
    if _NETFLIX.match(start):
        return _netflix_table(file, encoding, chunks)
    if start.lstrip().lower().startswith("%%matrixmarket"):
        return matrix_market_table(file.label, encoding, chunks)
    if declared := _DECLARED.match(start):
        separator = separator or declared[1]
    # Blank lines and comments may fill the first chunk.
    start = next((chunk for chunk in chunks() if chunk.strip()), "")
    lines = [line for line in re.findall(r"[^\r\n]+", start[: 1 << 18]) if line.strip()]
    separator = separator or _find_separator([line for line in lines if not COMMENT.match(line)], judge)
    splitter = Splitter(separator)
    above = []
    for line in lines[:HEAD_ROWS]:
        if not COMMENT.match(line + "\n"):
            break
        above += [cells for _, cells in head_of(splitter.blocks([line.lstrip(" #") + "\n"]))]

    def blocks() -> Iterator[Block]:
        return splitter.blocks(chunks())

    return Table(file.label, "text", blocks, head_of(blocks()), encoding, separator, comments=above)


def _find_separator(lines: list[str], judge: Judge) -> str:
    sample = "".join(line + "\n" for line in lines[:HEAD_ROWS])

    @cache
    def fit(separator: str) -> tuple[float, float]:
        """How right the rows look, and the share of them that have the commonest width."""
        rows = head_of(Splitter(separator).blocks([sample]))
        widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
        return (round(judge(rows), 1), max(widths.values()) / len(rows)) if widths else (0, 0)

    present = (separator for separator in _SEPARATORS if separator in sample)
    best = max(present, key=lambda separator: (fit(separator)[0], round(fit(separator)[1], 1)), default=",")
    if best == SPACES:
        # Names of several words can make a header of any line. Marks that cut every row alike are no chance.
        for mark in _SEPARATORS[:-1]:
            named, even = fit(mark)[0] >= 2, fit(mark)[1] > max(fit(SPACES)[1], 0.7)
            if named or (even and fit(mark)[1] >= fit(GAPS)[1] and lines[len(lines) // 2].count(mark) > 1):
                return mark
    return GAPS if best == SPACES and fit(GAPS) > fit(SPACES) else best


def _netflix_table(file: File, encoding: str, chunks: Callable[[], Iterator[str]]) -> Table:
    """A line `MOVIE:`, then a line `USER,RATING,DATE` for each of that movie's ratings."""

    def rows() -> Iterator[Row]:
        yield 0, ["item", "user", "rating", "date"]
        lines = (line.strip() for chunk in chunks() for line in plain_line_ends(chunk).split("\n")[:-1])
        movie = ""
        for number, line in enumerate(lines, 1):
            if line.endswith(":"):
                movie = line[:-1]
            elif line:
                yield number, [movie, *line.split(",")]

    def blocks() -> Iterator[Block]:
        return in_blocks(rows())

    return Table(
        file.label, "Netflix Prize", blocks, list(islice(rows(), HEAD_ROWS)), encoding, ",", named=True
    )

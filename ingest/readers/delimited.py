"""Splitting text into cells. Plain chunks take a fast path, and the rest a forgiving one."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ingest.options import GAPS, SPACES
from ingest.readers.blocks import Block, EvenBlock, block_of
from ingest.readers.encoding import count_lines
from ingest.readers.files import ReadError

MAX_LINE_LENGTH = 4_000_000

COMMENT = re.compile(r"[ ]*(?:[#%] |// |#[\r\n]|```)")
"""A line that is a comment whatever follows. Others that start with # may be data, as the id #7 is."""

_REMARK = re.compile(r"^[ ]*[#%/`]", re.MULTILINE)
_GAP = re.compile(r"[ \t]{2,}|\t")
_LINE = re.compile(r"([^\r\n]*)(?:\r\n|\r|\n|\Z)")
_OPEN_QUOTE = re.compile(r'[ ]*"[^"]*(?:""[^"]*)*\Z')
# Between runs of spaces, a date and the time of day after it are one cell.
_WORD = re.compile(
    r'"((?:[^"]|"")*)"(?!\S)|'
    r"(\d+[-/.]\d+[-/.]\d+ \d\d?:\d\d\S*(?: [AaPp][Mm]\b)?(?: UTC\b| [-+]\d\d:?\d\d\b)?"
    r"|[^ \t]+)"
)


def whole_lines(chunks: Iterable[str], label: str) -> Iterator[str]:
    """The same text in chunks that end at a line's end, without byte-order marks at the start of a line."""
    rest, line = "", 1
    for chunk in chunks:
        text = rest + chunk
        # A final carriage return may be the first half of a Windows line end.
        end = max(text.rfind("\n"), text.rfind("\r", 0, -1)) + 1
        first = _LINE.match(text)
        if first and first.end(1) > MAX_LINE_LENGTH:
            raise ReadError(
                f"{label}, line {line}: the line is longer than the limit of {MAX_LINE_LENGTH:,} characters. "
                "Put each rating on a line of its own."
            )
        text, rest = text[:end], text[end:]
        if text:
            line += count_lines(text)
            yield _unmarked(text)
    if rest := _unmarked(rest).rstrip("\x1a"):
        yield rest + "\n"


def _unmarked(text: str) -> str:
    # Files that were joined with `cat` keep each part's mark.
    return re.sub("(?:^|(?<=[\r\n]))\ufeff+", "", text) if "\ufeff" in text else text


def plain_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


class Splitter:
    """Splits chunks of whole lines on one separator."""

    def __init__(self, separator: str) -> None:
        self._separator = separator
        # MovieLens's "::" files have no quoting, and titles that start with a quote.
        self._quoting = separator != "::"
        mark = re.escape(separator)
        end = rf"[ ]*(?={mark}|[\r\n])"
        self._cell = re.compile(
            rf'[ ]*"([^"]*(?:""[^"]*)*)"{end}|[ ]*"((?:[^"\\\r\n]|\\.)*)"{end}|((?:(?!{mark})[^\r\n])*)'
        )

    def blocks(self, chunks: Iterable[str]) -> Iterator[Block]:
        rest, line = "", 1
        for chunk in chunks:
            text, rest = rest + chunk, ""
            block = self._plain(text, line)
            if block is None:
                block, rest = self._forgiving(text, line, more=True)
            line += count_lines(text) - count_lines(rest)
            yield block
        if rest:
            yield self._forgiving(rest, line, more=False)[0]

    def _plain(self, text: str, first: int) -> Block | None:
        """The chunk, if it has no comment, no line break in a cell and no odd quoting."""
        separator, text = self._separator, plain_line_ends(text)
        if separator == GAPS or (any(mark in text for mark in "#%/`") and _REMARK.search(text)):
            return None
        count = text.count("\n")
        lines = range(first, first + count)
        if separator == SPACES:
            if '"' in text or ":" in text:
                return None
            text, separator = re.sub(r"[ \t]+", " ", text).replace(" \n", "\n").replace("\n ", "\n"), " "
            text = text.removeprefix(" ")
        if self._quoting and '"' in text:
            if len(separator) > 1:
                return None
            try:
                reader = csv.reader(
                    text.split("\n")[:-1], delimiter=separator, skipinitialspace=True, strict=True
                )
                rows = list(reader)
            except csv.Error:
                return None
            return Block(lines, rows) if len(rows) == count and '\\"' not in text else None
        if len(separator) > 1:
            if "\0" in text:
                return None
            text, separator = text.replace(separator, "\0"), "\0"
        width = text.count(separator, 0, text.index("\n")) + 1
        cells = text.replace("\n", f"{separator}\n{separator}").split(separator)
        cells.pop()
        if len(cells) == count * (width + 1) and cells[width :: width + 1].count("\n") == count:
            return EvenBlock(lines, cells, width)
        return Block(lines, [line.split(separator) for line in text.split("\n")[:-1]])

    def _forgiving(self, text: str, line: int, more: bool) -> tuple[Block, str]:
        """The chunk's rows, and the start of a last row whose quoted cell goes on in the next chunk."""
        rows: list[tuple[int, list[str] | str]] = []
        comments, start = [], 0
        while start < len(text) and (match := _LINE.match(text, start)):
            content, end = match[1], match.end()
            if COMMENT.match(text, start):
                comments.append((line, content))
            elif self._separator == GAPS:
                rows.append((line, _GAP.split(content.strip())))
            elif self._separator == SPACES:
                rows.append(
                    (line, [bare or inner.replace('""', '"') for inner, bare in _WORD.findall(content)])
                )
            elif not (self._quoting and '"' in content):
                rows.append((line, content.split(self._separator)))
            else:
                cells, stop = self._quoted_row(text, start)
                if cells is not None:
                    rows.append((line, cells))
                    line, end = line + count_lines(text[start:stop]), stop + 1 + text.startswith("\r\n", stop)
                elif more and len(text) - start <= MAX_LINE_LENGTH and _OPEN_QUOTE.match(text, stop):
                    break
                else:
                    rows.append((line, "a quote opens a cell and is never closed"))
            line, start = line + 1, end
        return replace(block_of(rows), comments=comments), text[start:]

    def _quoted_row(self, text: str, at: int) -> tuple[list[str] | None, int]:
        """A row's cells and where it ends, or None and where a cell starts that is never closed."""
        cells = []
        while match := self._cell.match(text, at):
            doubled, escaped, bare = match.groups()
            if doubled is not None:
                cells.append(doubled.replace('""', '"'))
            elif escaped is not None:
                cells.append(re.sub(r'\\(["\\])', r"\1", escaped))
            elif bare.lstrip(" ").startswith('"') and (bare.count('"') == 1 or _OPEN_QUOTE.match(text, at)):
                return None, at
            else:
                cells.append(bare)
            at = match.end()
            if not text.startswith(self._separator, at):
                break
            at += len(self._separator)
        return cells, at

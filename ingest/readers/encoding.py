"""Which encoding a file has, and its text in chunks."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress

from ingest.fields import quoted
from ingest.readers.files import File, ReadError

_CHUNK = 1 << 19
_EVIDENCE = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (b"\x84\x31\x95\x33", "gb18030"),
)
GUESSED = ("windows-1252", "iso-8859-1", "gb18030")
"""Encodings that no file declares, so that a summary should show a sample of the result."""

# A word with a byte beyond ASCII. Digits count as letters: they are part of GB18030's four-byte forms.
_WORD = re.compile(rb"(?<![0-9@-~\x80-\xff])[0-9@-~]*[\x80-\xff][0-9@-~\x80-\xff]*")
_CONTROLS = re.compile(rb"[\0-\x08\x0e-\x19\x1c-\x1e]")


def detect_encoding(file: File) -> str:
    """The encoding that the file marks, or that all of its bytes fit. Raises rather than guess blindly."""
    start = file.start(4096)
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(_CONTROLS.findall(start.rstrip(b"\0"))) > 4 + len(start) / 20:
        raise ReadError(
            f"{file.label} is not text, nor any other format that Rankfill reads. "
            "Save it as CSV, JSON Lines, Parquet or xlsx."
        )
    try:
        for _ in decode(file, "utf-8"):
            pass
    except ReadError as error:
        if not isinstance(error, _Undecodable):
            raise
        return _legacy_encoding(file, error)
    return "utf-8"


def _legacy_encoding(file: File, failure: ReadError) -> str:
    words: list[bytes] = []
    with file.open() as stream:
        while sum(map(len, words)) < _EVIDENCE and (chunk := stream.read(_CHUNK) + stream.readline(4096)):
            if not chunk.isascii():
                words += _WORD.findall(chunk)
    distinct = list(dict.fromkeys(words))
    unicode = [word for word in distinct if _decodes(word, "utf-8")]
    chinese = _looks_chinese(distinct)
    # Short Chinese words are valid UTF-8 by chance about one time in ten; Western ones almost never.
    if len(unicode) >= len(distinct) / (2 if chinese else 20):
        raise failure
    if chinese:
        return "gb18030"
    runs = [run for word in distinct for run in re.findall(rb"[\x80-\xff]+", word)]
    if sum(len(run) for run in runs if len(run) > 2) <= sum(map(len, runs)) / 4:
        return "windows-1252" if all(_decodes(word, "cp1252") for word in distinct) else "iso-8859-1"
    raise ReadError(
        f"{file.label} is not UTF-8, and its text does not look like Windows-1252 or GB18030. "
        "Name its encoding, as in --encoding cp1251 or --encoding shift_jis, or save it as UTF-8."
    )


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _looks_chinese(words: list[bytes]) -> bool:
    """Most bytes fit GB18030 by chance, so ask whether they give the characters that people use."""
    if sum(not _decodes(word, "gb18030") for word in words) > len(words) / 100:
        return False
    text = b" ".join(words).decode("gb18030", "ignore")
    # One character inside a Latin word is a pair of accented letters, as in "AÇÃO".
    lone = len(re.findall(r"[A-Za-z][^\0-\x7f][A-Za-z]", text))
    codes = [letter.encode("gb18030") for letter in text if not letter.isascii()]
    common = [code for code in codes if len(code) == 4 or (0xA1 <= code[0] <= 0xD7 and code[1] >= 0xA1)]
    standard = sum(len(code) == 4 or min(code) >= 0xA1 for code in codes)
    # Korean's syllables fall on the first half of the common characters, and nowhere else.
    korean = len(set(common)) >= 12 and all(code[0] <= 0xC8 and len(code) == 2 for code in common)
    return len(common) - lone > len(codes) / 2 and standard >= 0.6 * len(codes) and not korean


class _Undecodable(ReadError):
    pass


def count_lines(text: str) -> int:
    """The number of line ends of any kind."""
    return text.count("\n") + (text.count("\r") - text.count("\r\n") if "\r" in text else 0)


def decode(file: File, encoding: str) -> Iterator[str]:
    """The file's text in chunks of any length, with its line ends as they are."""
    decoder = codecs.getincrementaldecoder(encoding)()
    done = 0
    with file.open() as stream:
        while True:
            data = stream.read(_CHUNK)
            try:
                yield decoder.decode(data, final=not data)
            except UnicodeError as error:
                raise _undecodable(file, encoding, done + len(data), error) from None
            if not data:
                return
            done += len(data)


def _undecodable(file: File, encoding: str, end: int, error: UnicodeError) -> ReadError:
    where = ""
    if isinstance(error, UnicodeDecodeError):
        left, line = end - (len(error.object) - error.start), 1
        decoder = codecs.getincrementaldecoder(encoding)("replace")
        # Even so, the UTF-16 decoder raises for a file with no byte-order mark.
        with file.open() as stream, suppress(UnicodeError):
            while left > 0 and (data := stream.read(min(left, _CHUNK))):
                line += count_lines(decoder.decode(data))
                left -= len(data)
        where = f", line {line}"
    return _Undecodable(
        f"{file.label}{where}: the text is not valid {quoted(encoding)}. If the file mixes encodings, "
        "save it again as UTF-8; otherwise name its encoding, as in --encoding cp1252."
    )

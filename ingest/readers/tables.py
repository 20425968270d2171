"""Opening any file as a table. Its content says which format it has, never its name."""

from contextlib import ExitStack

from ingest.options import ReadOptions
from ingest.readers.binary import parquet_table, workbook_table
from ingest.readers.blocks import Table
from ingest.readers.encoding import decode, detect_encoding
from ingest.readers.files import File, ReadError, is_workbook, open_zip, zip_members
from ingest.readers.records import LOOKS_LIKE_JSON, json_table
from ingest.readers.text import Judge, text_table

_SAVE = "Save it as CSV or xlsx."
_UNPACK = "Unpack it and read the result."
_OTHER_FORMATS = (
    (0, b"\xd0\xcf\x11\xe0", f"an old Excel file, or one with a password. {_SAVE}"),
    (0, b"SQLite format 3\0", "an SQLite database. Export its ratings as CSV."),
    (0, b"%PDF-", f"a PDF file. {_SAVE}"),
    (0, b"\x28\xb5\x2f\xfd", f"compressed with Zstandard. {_UNPACK}"),
    (0, b"7z\xbc\xaf", f"a 7-Zip archive. {_UNPACK}"),
    (0, b"Rar!\x1a", f"a RAR archive. {_UNPACK}"),
    (0, b"\x1f\x8b", f"compressed twice. {_UNPACK}"),
    (257, b"ustar\0", f"a tar archive. {_UNPACK}"),
    (257, b"ustar  \0", f"a tar archive. {_UNPACK}"),
    (30, b"mimetypeapplication/vnd.oasis", f"an OpenDocument file. {_SAVE}"),
    (0, b"version https://git-lfs", "a Git LFS pointer, not the data. Run `git lfs pull`."),
    (0, b"<!DOCTYPE html", "a web page, perhaps from a failed download. Download the data again."),
    (0, b"<!doctype html", "a web page, perhaps from a failed download. Download the data again."),
    (0, b"<?xml", f"an XML file. {_SAVE}"),
)


def open_table(file: File, options: ReadOptions, judge: Judge, stack: ExitStack) -> Table:
    """The file's table, usable until the stack closes. `judge` chooses among separators and sheets."""
    start = file.start()
    for offset, magic, advice in _OTHER_FORMATS:
        if start.startswith(magic, offset):
            raise ReadError(f"{file.label} is {advice}")
    if start.startswith(b"PAR1") and not start[4:5].isalnum():
        return parquet_table(file)
    if archive := open_zip(file, stack):
        if is_workbook(archive):
            return workbook_table(file, options.sheet, judge, stack)
        members = [
            member for member in zip_members(file, archive).values() if not member.name.startswith(".")
        ]
        if len(members) != 1 or file.packed_size is not None:
            raise ReadError(f"{file.label} is an archive where a single table is expected. {_UNPACK}")
        return open_table(members[0], options, judge, stack)
    encoding = options.encoding or detect_encoding(file)
    if LOOKS_LIKE_JSON.match(next(decode(file, encoding))[:4096]):
        return json_table(file, encoding)
    return text_table(file, encoding, options.separator, judge)

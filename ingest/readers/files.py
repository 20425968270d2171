"""Files as streams of bytes that can be read again. Archives are read in place and never unpacked."""

import bz2
import gzip
import io
import lzma
import os
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from models.errors import RankfillError

MAX_EXPANSION = 200
"""How many times its own size an archive may unpack to. Real rating files reach 3 to 20."""
FREE_EXPANSION = 32 << 20
"""The bytes that any archive may unpack to, however small it is."""

_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)
_ZIP_DAMAGE = (*_DAMAGE, NotImplementedError, ValueError, OSError)


class ReadError(RankfillError):
    """A file that cannot be read, or not without a guess."""


class EmptyFile(ReadError):
    """A file with no rows, or with only a header."""


@dataclass
class File:
    """`label` names it in messages. `size` is what it takes on disk, and `position` how far it was read."""

    label: str
    name: str
    size: int
    opener: Callable[[], IO[bytes]]
    packed_size: int | None = None
    position: int = 0
    free_expansion: int = FREE_EXPANSION

    @classmethod
    def at(cls, path: Path) -> "File":
        return cls(str(path), path.name, path.stat().st_size, lambda: path.open("rb"))

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The file's bytes, unpacked if they are gzip, bzip2 or xz."""
        with self.opener() as raw:
            try:
                start = raw.read(16)
                raw.seek(0)
            except _DAMAGE as error:
                raise _damaged(self.label, error) from None
            unpack = next((unpack for magic, unpack in _UNPACKERS.items() if start.startswith(magic)), None)
            yield io.BufferedReader(_Watched(self, raw, unpack(raw) if unpack else raw), 1 << 16)

    def check_expansion(self, unpacked: int) -> None:
        check_expansion(self.label, unpacked, self.packed_size or self.size, self.free_expansion)

    def start(self, size: int = 512) -> bytes:
        with self.open() as stream:
            return stream.read(size)


class _Watched(io.RawIOBase):
    """Notes the progress of a read, stops a bomb, and explains damage."""

    def __init__(self, file: File, raw: IO[bytes], stream: IO[bytes]) -> None:
        self._file, self._raw, self._stream = file, raw, stream

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        if whence == os.SEEK_END and self._stream is not self._raw:
            while self.read(1 << 20):
                pass
        return self._stream.seek(offset, whence)

    def tell(self) -> int:
        return self._stream.tell()

    def readinto(self, buffer: Any) -> int:
        try:
            data = self._stream.read(len(buffer))
        except (*_DAMAGE, OSError) as error:
            raise _damaged(self._file.label, error) from None
        buffer[: len(data)] = data
        self._file.position = self._raw.tell()
        if self._stream is not self._raw:
            self._file.check_expansion(self._stream.tell())
        return len(data)


class _Cursor(io.RawIOBase):
    """Reads an open file at a position of its own, so that several reads of it can be under way."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._at = file, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._file.seek(self._at)
        self._at = self._file.seek(offset, whence)
        return self._at

    def readinto(self, buffer: Any) -> int:
        self._file.seek(self._at)
        data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)


def _damaged(label: str, error: Exception) -> ReadError:
    return ReadError(f"{label} is damaged or cut short ({error}). Copy or download it again.")


def check_expansion(label: str, unpacked: int, packed: int, free: int = FREE_EXPANSION) -> None:
    if unpacked > max(free, MAX_EXPANSION * packed):
        raise ReadError(
            f"{label} unpacks to more than {MAX_EXPANSION} times its size, past the limit for a packed file. "
            "If you trust it, unpack it or save it as plain CSV, and read the result."
        )


def from_stream(stream: IO[bytes], label: str, stack: ExitStack) -> File:
    """A copy on disk of a stream that can be read only once, kept until the stack closes."""
    # It has no name, so that a killed process leaves nobody's ratings behind.
    copy = stack.enter_context(tempfile.TemporaryFile(prefix="rankfill-"))  # noqa: SIM115
    shutil.copyfileobj(stream, copy)
    copy.flush()
    return File(label, "", copy.tell(), lambda: io.BufferedReader(_Cursor(copy)))


def standard_input(stack: ExitStack) -> File:
    if sys.stdin is None or sys.stdin.isatty():
        raise ReadError("The source - reads standard input, but nothing is piped in. Try: cat FILE | ...")
    return from_stream(sys.stdin.buffer, "standard input", stack)


def open_zip(file: File, stack: ExitStack) -> zipfile.ZipFile | None:
    """The file as an archive within the limits, or None if it is not a zip file."""
    if not file.start(4).startswith((b"PK\3\4", b"PK\5\6")):
        return None
    try:
        archive = stack.enter_context(zipfile.ZipFile(stack.enter_context(file.open())))
    except _ZIP_DAMAGE as error:
        raise _damaged(file.label, error) from None
    # A member is never read past its declared size, so the sum is a true bound.
    unpacked = sum(member.file_size for member in archive.infolist())
    file.check_expansion(unpacked)
    return archive


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def zip_members(file: File, archive: zipfile.ZipFile) -> dict[PurePosixPath, File]:
    """An archive's files by their paths, which serve only as names."""

    def open_member(member: zipfile.ZipInfo) -> IO[bytes]:
        if member.flag_bits & 1:
            raise ReadError(f"{file.label} has a password. Unpack it and read the result.")
        try:
            return archive.open(member)
        except _ZIP_DAMAGE as error:
            raise _damaged(file.label, error) from None

    members, total = {}, sum(member.compress_size for member in archive.infolist())
    for member in archive.infolist():
        path = PurePosixPath(member.filename.replace("\\", "/"))
        if path.name and not member.is_dir():
            label, opener = f"{file.label}/{path}", partial(open_member, member)
            # Members that are packed themselves share the archive's allowance.
            free = max(file.free_expansion * member.compress_size // max(total, 1), member.file_size)
            members[path] = File(
                label, path.name, member.file_size, opener, member.compress_size, free_expansion=free
            )
    return members

"""What a SOURCE names: a file, an archive, a folder, standard input or a data set."""

import os
import stat
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from ingest.datasets import DATA_SETS, DataSet, fetch
from ingest.fields import is_domain, quoted
from ingest.folders import Contents, Part, arrange, data_files, listed
from ingest.mixed_folders import regroup
from ingest.options import ReadOptions
from ingest.readers.blocks import Table
from ingest.readers.files import (
    File,
    ReadError,
    from_stream,
    is_workbook,
    open_zip,
    standard_input,
    zip_members,
)
from ingest.skipped_files import skipped_files
from models.errors import UsageError
from models.options import Progress

SAMPLE = "sample"

Given = str | Table
"""A SOURCE as the user wrote it, or rows that are in memory already."""


@dataclass(frozen=True)
class Source:
    """`data_set` is the published set that it is, if `certain`, or else the one whose name it bears."""

    label: str
    contents: Contents
    data_set: DataSet | None = None
    certain: bool = False


def _exists(text: str) -> bool:
    return os.path.exists(text)  # noqa: PTH110 - Path("") exists, and Path raises for a name that is too long.


def is_sample(given: Given) -> bool:
    return given == SAMPLE and not _exists(SAMPLE)


def split_domain(text: str) -> tuple[str | None, str]:
    """The domain and the rest of `[DOMAIN=]PATH`. A path that exists is never split."""
    domain, named, rest = text.partition("=")
    if _exists(text) or not named:
        return None, text
    # Shells leave a tilde after "=" alone.
    rest = os.path.expanduser(rest)  # noqa: PTH111
    if is_domain(domain):
        return domain, rest
    if _exists(rest):
        raise UsageError(f"{quoted(domain)} cannot name a domain, which takes letters, digits, '_' and '-'.")
    return None, text


def open_file(text: str, stack: ExitStack) -> File:
    if text == "-":
        return standard_input(stack)
    if not _exists(text):
        raise ReadError(f"There is no file {quoted(text, 300)}.")
    path = Path(text)
    if path.is_dir():
        raise ReadError(f"{text} is a folder, where a file is expected.")
    if stat.S_ISREG(path.stat().st_mode):
        return File.at(path)
    with path.open("rb") as pipe:
        return from_stream(pipe, text, stack)


def item_part(given: Given, stack: ExitStack) -> Part:
    if isinstance(given, Table):
        return Part(given)
    domain, path = split_domain(given)
    return Part(open_file(path, stack), domain, bool(domain))


def resolve(text: Given, options: ReadOptions, stack: ExitStack, progress: Progress, test: bool) -> Source:
    """The files behind a SOURCE other than the sample, readable until the stack closes."""
    if isinstance(text, Table):
        return Source(text.label, Contents([Part(text)]))
    domain, where = split_domain(text)
    certain = where in DATA_SETS and not _exists(where)
    data_set = DATA_SETS.get(Path(where).name.removesuffix(".zip"))
    if certain and data_set:
        if options.data_dir is None:
            raise UsageError(f"Set RANKFILL_DATA_DIR to the folder in which to keep {where}.")
        where = str(fetch(data_set, options.data_dir, progress))
    elif is_sample(where):
        raise UsageError("The sample has its own domains. Give it as plain `sample`.")
    elif where != "-" and not _exists(where):
        advice = (
            "Download it first."
            if "://" in where
            else f"The data sets are {', '.join([SAMPLE, *DATA_SETS])}."
        )
        raise ReadError(f"There is no file, folder or data set {quoted(where, 300)}. {advice}")
    contents = regroup(where, _contents(where, stack, test), options)
    if domain:
        if len({part.domain for part in contents.ratings}) > 1:
            contents.notes.append(
                f"All the files of {where} go to {domain}: equal ids in them are the same item."
            )
        contents.ratings = [replace(part, domain=domain, forced=True) for part in contents.ratings]
        contents.items = [replace(part, domain=domain, forced=True) for part in contents.items]
    return Source(where, contents, data_set, certain)


def _contents(where: str, stack: ExitStack, test: bool) -> Contents:
    if where == "-" or not Path(where).is_dir():
        return _file_contents(open_file(where, stack), stack, test)
    taken = _folder_files(Path(where))
    notes = _about_the_rest(where, _folder_paths(Path(where)), taken)
    files = list(taken.values())
    if len(files) == 1 and files[0].name.lower().endswith(".zip"):
        contents = _file_contents(files[0], stack, test)
    else:
        contents = arrange(where, files, archive=False, test=test)
    contents.notes += notes
    return contents


def _file_contents(file: File, stack: ExitStack, test: bool) -> Contents:
    archive = open_zip(file, stack)
    if archive is None or is_workbook(archive) or "mimetype" in archive.namelist():
        return Contents([Part(file)])
    members = zip_members(file, archive)
    taken = members if len(members) == 1 else data_files(members)
    notes = _about_the_rest(file.label, members, taken)
    contents = arrange(file.label, list(taken.values()), archive=True, test=test)
    contents.notes += notes
    return contents


def _about_the_rest(
    label: str, paths: Iterable[PurePosixPath], taken: Collection[PurePosixPath]
) -> list[str]:
    """A warning of what is left unread, if that could hold ratings. Raises if nothing was taken."""
    names = listed(skipped_files(paths, taken))
    rest = f"did not read {names}. Give any that holds ratings as a source of its own: DOMAIN=PATH."
    if not taken:
        raise ReadError(
            f"{label} holds no rating files, such as CSV, TSV, JSON Lines, Parquet or xlsx."
            + (f" Rankfill {rest}" if names else "")
        )
    return [f"{label}: {rest}"] if names else []


def _folder_files(folder: Path) -> dict[PurePosixPath, File]:
    """A folder's data files. Look one level down only where an archive was unpacked into it."""
    for patterns in (("*", "training_set/*"), ("*/*",)):
        paths = [path for pattern in patterns for path in folder.glob(pattern) if path.is_file()]
        if files := data_files({PurePosixPath(path.relative_to(folder)): File.at(path) for path in paths}):
            return files
    return {}


def _folder_paths(folder: Path) -> Iterator[PurePosixPath]:
    """The files of the top three levels. A folder on the third stands for whatever lies deeper."""
    for root, folders, names in os.walk(folder, followlinks=True):
        inside = PurePosixPath(Path(root).relative_to(folder))
        folders[:] = [name for name in folders if not name.startswith(".")]
        if len(inside.parts) == 2:
            names += folders
            folders.clear()
        yield from (inside / name for name in names)

"""Which files of a folder or an archive hold ratings, which hold items, and the domain of each."""

import re
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from ingest.fields import is_domain, quoted
from ingest.options import ReadOptions
from ingest.readers.blocks import Table
from ingest.readers.files import File, ReadError
from ingest.readers.tables import open_table
from ingest.readers.text import Judge

_DATA = "csv|tsv|tab|txt|dat|data|inter|item|json|jsonl|ndjson|parquet|pq|xlsx|base|train|test"
_PACKING = r"(?:\.(?:gz|bz2|xz|zip))?"
_DATA_FILE = re.compile(rf"[^.]+{_PACKING}|.+\.(?:{_DATA}){_PACKING}")
_SUFFIXES = re.compile(rf"(?:\.(?!base|train|test|item)(?:{_DATA}))?{_PACKING}$", re.IGNORECASE)
_PAPERWORK = re.compile(
    r"[._~]|(?:.*[-_])?(?:readme|licen[cs]e|copying|notice|changelog|checksums?|sources)\b"
)
_CATALOG = re.compile(r"(?:item|movie|book|product)s?|anime|movie_titles|bx-books")
_UNUSED = re.compile(r"users|bx-users|links?|genome[-_].*|tags")
_OWN_CATALOG = re.compile(r"(?:(.+)[-_.])?items|(.+)\.item", re.IGNORECASE)
_RATINGS = re.compile(r"ratings?|bx-book-ratings")
_SHARD = re.compile(r"mv_\d+|combined_data_\d+|part[-_.]\d.*|data|ratings?", re.IGNORECASE)
_SPLIT = re.compile(
    r"(?:(.+)[-_.])?(train|training|base|test|testing|val|valid|validation|dev)", re.IGNORECASE
)


@dataclass(frozen=True)
class Part:
    """A file and its domain: None where that is left to the file. `forced` if the user named it.

    `kind` is that of its events, if the file's name tells it.
    """

    file: File | Table
    domain: str | None = None
    forced: bool = False
    kind: str | None = None

    @property
    def name(self) -> str:
        return self.file.name if isinstance(self.file, File) else self.file.label

    @property
    def size(self) -> int:
        return self.file.size if isinstance(self.file, File) else 0

    @property
    def position(self) -> int:
        return self.file.position if isinstance(self.file, File) else 0

    def table(self, options: ReadOptions, judge: Judge, stack: ExitStack) -> Table:
        return open_table(self.file, options, judge, stack) if isinstance(self.file, File) else self.file


@dataclass
class Contents:
    ratings: list[Part] = field(default_factory=list)
    items: list[Part] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def stem(file: File | Part) -> str:
    return _SUFFIXES.sub("", file.name, count=1)


def listed(names: list[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" * (len(names) > 8))


def _listed(files: list[File]) -> str:
    return listed([file.name for file in files])


def is_paperwork(name: str) -> bool:
    return bool(_PAPERWORK.match(name.lower()))


def is_hidden(path: PurePosixPath) -> bool:
    """Does it lie in a folder that a tool keeps for itself?"""
    return any(part.startswith((".", "__MACOSX")) and part != ".." for part in path.parts[:-1])


def data_files(files: Mapping[PurePosixPath, File]) -> dict[PurePosixPath, File]:
    """The files that may hold ratings or items, from the topmost level that has any."""
    found = {
        path: file
        for path, file in sorted(files.items())
        if _DATA_FILE.fullmatch(path.name.lower())
        and not (is_paperwork(path.name) or is_hidden(path) or _UNUSED.fullmatch(stem(file).lower()))
    }
    top = min((len(path.parts) for path in found), default=0)
    # The Netflix Prize keeps its ratings one folder below their titles.
    paths = [path for path in found if len(path.parts) == top or path.parent.name == "training_set"]
    if any(path.name.lower() == "u.data" for path in paths):
        paths = [path for path in paths if path.name.lower() in ("u.data", "u.item")]
    return {path: found[path] for path in paths}


def arrange(label: str, files: list[File], *, archive: bool, test: bool) -> Contents:
    """Sort a folder's data files. Of a published split, take the training part, or the `test` part."""
    if len({file.name for file in files}) < len(files):
        raise ReadError(f"{label} holds several folders of ratings. Give each as a source: DOMAIN=PATH.")
    named = {file.name.lower(): file for file in files}
    if "u.data" in named:
        return Contents([Part(named["u.data"])], [Part(named[name]) for name in named.keys() & {"u.item"}])
    main = [file for file in files if _RATINGS.fullmatch(stem(file).lower())]
    main = main or [file for file in files if re.match(r"mv_\d|combined_data_\d", file.name)]
    if main:
        catalogs = [file for file in files if _CATALOG.fullmatch(stem(file).lower())]
        contents = Contents([Part(file) for file in main], [Part(file) for file in catalogs])
        used = {file.name for file in main + catalogs}
        if others := [file for file in files if file.name not in used]:
            contents.notes.append(f"{label}: read {_listed(main + catalogs)}, but not {_listed(others)}.")
        return contents
    return _by_name(label, files, archive, test)


def _by_name(label: str, files: list[File], archive: bool, test: bool) -> Contents:
    """One domain for each file, by its name."""
    contents, left_out = Contents(), []
    splits = {file.name: _SPLIT.fullmatch(stem(file)) for file in files}
    kinds = {name: _kind(split[2]) for name, split in splits.items() if split}
    wanted = "test" if test else "train"
    alone = archive and sum(not _OWN_CATALOG.fullmatch(stem(file)) for file in files) == 1
    for file in files:
        split, catalog = splits[file.name], _OWN_CATALOG.fullmatch(stem(file))
        if catalog:
            contents.items.append(Part(file, None if alone else _domain(file, catalog[1] or catalog[2])))
        elif split and kinds[file.name] != wanted and wanted in kinds.values():
            left_out.append(file)
        else:
            contents.ratings.append(
                Part(file, None if alone else _domain(file, split[1] if split else stem(file)))
            )
    if left_out and not test:
        contents.notes.append(
            f"{label} is split for evaluation, so only its training files were read, not "
            f"{_listed(left_out)}. Give the folder to `evaluate --test` to test on those, or name them as "
            "sources to load them too."
        )
    return contents


def _kind(word: str) -> str:
    word = word.lower()
    return "train" if word.startswith(("train", "base")) else "test" if word.startswith("test") else "other"


def _domain(file: File, name: str | None) -> str | None:
    if name is None or _SHARD.fullmatch(name):
        return None
    domain = re.sub(r"[ .]+", "-", name)
    if not is_domain(domain):
        raise ReadError(
            f"{file.label}: {quoted(name)} cannot name a domain, which takes letters, digits, '_' and '-'. "
            "Rename the file, or give it as DOMAIN=PATH."
        )
    return domain

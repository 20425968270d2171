"""What a folder or an archive holds that is not read, although ratings could be in it."""

import re
from collections.abc import Collection, Iterable
from pathlib import PurePosixPath

from ingest.folders import is_hidden, is_paperwork

_NEVER_RATINGS = re.compile(
    r"[.~].*|thumbs\.db|desktop\.ini|makefile|.*\.(?:md|rst|pdf|docx?|html?|css|js|py|pyc|ipynb|r|m|pl|sh|bat"
    r"|toml|ya?ml|png|jpe?g|gif|svg|webp|mp3|mp4|crc|md5|sha1|sha256)"
)
_TABLE = re.compile(r"\.(?:csv|tsv|jsonl|ndjson|parquet|xlsx?)\b")
# For each published layout: the names that show it, and its other files, which add no rating.
_PUBLISHED = (
    ({"u"}, re.compile(r"u\.(?:user|info|genre|occupation)|u[1-5ab]\.(?:base|test)")),
    ({"ratings", "movies"}, re.compile(r"users\.dat|tags\.(?:dat|csv)|links\.csv|genome-\w+\.csv")),
    ({"bx-book-ratings"}, re.compile(r"bx-users\.csv")),
)


def skipped_files(paths: Iterable[PurePosixPath], taken: Collection[PurePosixPath]) -> list[str]:
    """The names to warn of. A subfolder from which nothing was taken is named in place of its files."""
    stems = {path.name.lower().partition(".")[0] for path in taken}
    known = [others for signs, others in _PUBLISHED if signs <= stems]
    entered = {folder for path in taken for folder in path.parents} | {PurePosixPath()}
    names = set()
    for path in paths:
        name = path.name.lower()
        if path in taken or is_hidden(path) or _is_harmless(name):
            continue
        if closed := [folder for folder in path.parents if folder not in entered]:
            names.add(f"{closed[-1]}/")
        elif not any(others.fullmatch(name) for others in known):
            names.add(str(path))
    return sorted(names)


def _is_harmless(name: str) -> bool:
    # A table such as news_sources.csv only sounds like paperwork.
    return bool(_NEVER_RATINGS.fullmatch(name)) or (is_paperwork(name) and not _TABLE.search(name))

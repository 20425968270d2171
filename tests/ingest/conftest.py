from collections.abc import Callable
from pathlib import Path

import pytest

from ingest.options import ReadOptions
from ingest.reading import read_ratings
from tests.ingest.support import rows_of


@pytest.fixture
def write(tmp_path: Path) -> Callable[..., str]:
    """Write a file and return its path."""

    def call(content: str | bytes, name: str = "ratings.csv") -> str:
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return str(path)

    return call


@pytest.fixture
def read(write: Callable[..., str]) -> Callable[..., list[tuple]]:
    """The `(user, item, rating, time)` rows that a file's content gives, in file order."""

    def call(content: str | bytes, **options: object) -> list[tuple]:
        return [row[1:] for row in rows_of(read_ratings([write(content)], ReadOptions(**options)).ratings)]

    return call

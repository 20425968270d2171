import csv

import pytest

from tests.support.tastes import tastes


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Write `(domain, user, item, rating[, time])` rows, less the domain, into the working folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RANKFILL_DATABASE_URL", "sqlite:///rankfill.db")

    def write(name, rows):
        with (tmp_path / name).open("w", encoding="utf-8", newline="") as file:
            header = ("user", "item", "rating", "time")[: len(rows[0]) - 1]
            csv.writer(file).writerows([header, *(row[1:] for row in rows)])
        return name

    return write


@pytest.fixture(scope="module")
def rows():
    return [(*row, 1_700_000_000 + index // 7) for index, row in enumerate(tastes(users=60, items=40))]

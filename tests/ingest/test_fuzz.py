"""Damaged files give ratings or a clear error, and never anything else."""

import gzip
import io
import random
from contextlib import suppress

import numpy as np
import pytest

from ingest.options import ReadOptions, parse_columns
from ingest.readers.grid import read_grid
from ingest.reading import read_ratings
from models.errors import RankfillError
from tests.ingest import test_event_files
from tests.ingest.test_dialects import SAME
from tests.ingest.test_refusals import REFUSED
from tests.ingest.test_shapes import SHAPES
from tests.ingest.test_sources import MOVIELENS

pytestmark = pytest.mark.slow

ROUNDS = 5000
PIECES = [
    *(bytes([byte]) for byte in b'\0\n\r\t ",;|:#\\-.e0[]{}\xff\x81'),
    *(
        text.encode()
        for text in ("::", "nan", "1e400", "9" * 40, "٣", "²", "\ufeff", "\u2028", "sep=", "\\ud800")
    ),
    *(
        b",31/12/99",
        b",0001-01-01T00:00+23:59",
        b",time",
        b",domain",
        b"user,item,rating\n",
        b"1:\n",
        b"[" * 2000,
    ),
]
OPTIONS = [
    *[{}] * 4,
    {"skip_bad": True},
    {"skip_bad": True, "events": "", "tidy_ids": True},
    {"wide": "items"},
    {"user": "me"},
    {"skip_bad": True, "columns": parse_columns("item,user,rating,time,domain")},
    {"columns": parse_columns("user=user"), "no_rating": ("3", "")},
    {"encoding": "utf-16", "separator": "ab"},
    {"scales": {None: (1, 4)}, "skip_bad": True, "decimal": ",", "date_order": "ymd"},
]


def seeds() -> list[bytes]:
    import pandas as pd

    frame = pd.DataFrame(
        {"user": ["a", "b"], "item": [1, 2], "rating": [4.5, 2], "time": pd.Timestamp(2024, 1, 2)}
    )
    frame.to_parquet(parquet := io.BytesIO())
    frame.to_excel(workbook := io.BytesIO())
    contents = [*SAME.values(), *(content for content, _ in REFUSED.values() if len(content) < 2000)]
    contents += [content for files in MOVIELENS.values() for content in files.values()]
    contents += [*SHAPES.values(), *test_event_files.SAME.values()]
    contents += [parquet.getvalue(), workbook.getvalue()] * 3
    return [content.encode() if isinstance(content, str) else content for content in contents]


def damaged(rng: random.Random, originals: list[bytes]) -> bytes:
    data = rng.choice(originals)
    for _ in range(rng.randint(1, 4)):
        at = rng.randint(0, len(data))
        piece = rng.choice(
            [rng.choice(PIECES), rng.choice(PIECES), rng.randbytes(1), b"", rng.choice(originals)[:40]]
        )
        data = data[:at] + piece + data[at + rng.choice([0, 1, len(piece), 9]) :]
    return gzip.compress(data) if rng.random() < 0.05 else data


def check(path: str, good: str, options: dict) -> bool:
    """Whether the file gave ratings or events."""
    with suppress(RankfillError):
        read_grid(path)
    with suppress(RankfillError):
        read_ratings([good], ReadOptions(items=(path,)))
    try:
        reading = read_ratings([path], ReadOptions(**options))
    except RankfillError as error:
        assert str(error).endswith((".", "...")) and len(str(error)) < 3000
        return False
    ratings, events = reading.ratings, reading.events
    assert (len(ratings) or len(events)) and (events.quantity > 0).all()
    low, high = np.array([(domain.low, domain.high) for domain in ratings.catalog.domains])[ratings.domain].T
    assert ((low <= ratings.value) & (ratings.value <= high)).all()
    assert ratings.time is None or not np.isinf(ratings.time).any()
    assert all(user and user == user.strip() and "\0" not in user for user in ratings.catalog.users)
    return True


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_damaged_files(write):
    rng, originals, good = random.Random(0), seeds(), write("a,x,4\n", "good.csv")
    results = [check(write(damaged(rng, originals)), good, rng.choice(OPTIONS)) for _ in range(ROUNDS)]
    assert 0.05 < np.mean(results) < 0.95

"""The public sets that the figures are measured on, split as their authors or this file say.

They are read from one folder, which holds `ml-100k`, `ml-1m`, `ml-latest-small`, `douban` (`book.dat`,
`music.dat`) and `douban-3000` (`train.tsv`, `test.tsv`).
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ingest.reading import read_ratings
from models.data.catalog import Catalog, Domain
from models.data.ratings import Ratings
from models.data.vocabulary import Vocabulary

Split = tuple[Ratings, Ratings]


def ids_and_ratings(ratings: Ratings) -> Ratings:
    """Without tags, and without the users and items that have no rating: what a bare file would give."""
    (domain,) = ratings.catalog.domains
    users, user = np.unique(ratings.user, return_inverse=True)
    items, item = np.unique(ratings.item, return_inverse=True)
    own = Domain(domain.name, Vocabulary(domain.items[at] for at in items), domain.low, domain.high)
    catalog = Catalog(Vocabulary(ratings.catalog.users[at] for at in users), [own])
    return replace(ratings, catalog=catalog, user=user.astype(np.int32), item=item.astype(np.int32))


def _published(train: str, test: str) -> Callable[[Path], Split]:
    def load(folder: Path) -> Split:
        parts = read_ratings([str(folder / train)]), read_ratings([str(folder / test)], test=True)
        return ids_and_ratings(parts[0].ratings), parts[1].ratings

    return load


def _random(path: str, share: float) -> Callable[[Path], Split]:
    def load(folder: Path) -> Split:
        ratings = read_ratings([str(folder / path)]).ratings
        tested = np.random.default_rng(0).random(len(ratings)) < share
        return ids_and_ratings(ratings.take(~tested)), ratings.take(tested)

    return load


SETS = {
    **{f"u{n}": _published(f"ml-100k/u{n}.base", f"ml-100k/u{n}.test") for n in (1, 2, 3, 4)},
    "ml-latest-small": _random("ml-latest-small", 0.2),
    "ml-1m": _random("ml-1m", 0.1),
    "douban-3000": _published("douban-3000/train.tsv", "douban-3000/test.tsv"),
    "douban-book": _random("douban/book.dat", 0.2),
    "douban-music": _random("douban/music.dat", 0.2),
}


def rmse(predicted: np.ndarray, test: Ratings) -> float:
    return float(np.sqrt(np.mean((predicted - test.value) ** 2)))

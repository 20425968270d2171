"""A small trained database for the tests of serving: books and music, and users of two opposite tastes.

Users with an even number like the items with an even number and dislike the rest; odd users the reverse.
`reader` has rated only books. Model 1 is `bias`, and model 2, which is active, is `alter-ista`.
"""

import atexit
import shutil
import tempfile
from functools import cache

import numpy as np
import sqlalchemy as sa

from ingest.database import connect, is_sqlite, migrate
from ingest.schema import metadata
from ingest.store.items import save_items
from ingest.store.ratings import NewRating, put_ratings
from ingest.store.state import changing
from models.options import Options
from service.registry.tables import activations, chunks, models, runs
from service.training.training import train

USERS, ITEMS = 120, 40
SCALES = {"book": (1, 5), "music": (1, 10)}


def _ratings() -> list[NewRating]:
    random = np.random.default_rng(0)
    rows = [NewRating("reader", str(item), 1 if item % 2 else 5, "book") for item in range(16)]
    for domain, (low, high) in SCALES.items():
        for user, item in np.argwhere(random.random((USERS, ITEMS)) < 0.4).tolist():
            liking = (0.85 if user % 2 == item % 2 else 0.15) + random.normal(0, 0.12)
            rating = round(low + (high - low) * min(max(liking, 0), 1))
            rows.append(NewRating(f"u{user}", str(item), rating, domain, 1_700_000_000 + item))
    return rows


@cache
def _template() -> sa.Engine:
    folder = tempfile.mkdtemp(prefix="rankfill-test-")
    atexit.register(shutil.rmtree, folder)
    engine = connect(f"sqlite:///{folder}/shop.db")
    migrate(engine)
    put_ratings(engine, _ratings())
    with changing(engine) as change:
        for domain in SCALES:
            fields = {
                str(item): {"title": f"{domain.title()} {item}", "tags": (f"shelf {item % 5}",)}
                for item in range(ITEMS)
            }
            save_items(change, domain, fields)
    for method in ("bias", "alter-ista"):
        train(engine, Options(method))
    return engine


def stock(engine: sa.Engine) -> sa.Engine:
    """Copy the shop into an empty, migrated database, which is much quicker than training there."""
    return copy_database(_template(), engine)


def copy_database(template: sa.Engine, engine: sa.Engine) -> sa.Engine:
    with template.connect() as source, engine.begin() as target:
        for table in metadata.sorted_tables:
            target.execute(table.delete())
            if rows := source.execute(table.select()).mappings().all():
                target.execute(table.insert(), rows)
        for table in () if is_sqlite(engine) else (models, activations, runs):
            target.exec_driver_sql(f"SELECT setval('{table.name}_id_seq', max(id)) FROM {table.name}")
    return engine


def corrupt(engine: sa.Engine, model_id: int) -> None:
    """Flip one bit among a stored model's numbers."""
    own = chunks.c.blob == sa.select(models.c.blob).where(models.c.id == model_id).scalar_subquery()
    with engine.begin() as connection:
        data = bytearray(connection.scalar(sa.select(chunks.c.data).where(own)))
        data[len(data) // 2] ^= 1
        connection.execute(chunks.update().where(own).values(data=bytes(data)))

"""A small trained database with events and no ratings, whose items have properties.

User `uN` keeps to the items whose number is N modulo 6. Items `i0` and `i6` are often bought together.
"""

import atexit
import shutil
import tempfile
from functools import cache

import sqlalchemy as sa

from ingest.database import connect, migrate
from ingest.store.items import put_items
from models.options import Options
from service.training.training import train
from tests.support.shop import copy_database
from tests.support.visits import DAY, START, log, visits

ITEMS = 180
END = START + 30 * DAY


def properties(number: int) -> dict:
    own = {"price": number / 2, "in_stock": number % 3 > 0, "colours": ["red", "blue", "a|b"][: number % 4]}
    return own | ({"brand": ("Acme", "Acme", "Bolt", "Cog")[number % 4]} if number % 7 else {})


def catalogue() -> list[dict]:
    return [
        {"item": f"i{n}", "title": f"Thing {n}", "tags": [f"aisle {n % 5}"], "properties": properties(n)}
        for n in range(ITEMS)
    ]


def history() -> list[tuple]:
    orders = [
        ("default", f"u{user}", item, "purchase", float(START + 9000 * user))
        for user in range(6, 150, 6)
        for item in ("i0", "i6")
    ]
    return visits() + orders


@cache
def _template() -> sa.Engine:
    folder = tempfile.mkdtemp(prefix="rankfill-test-")
    atexit.register(shutil.rmtree, folder)
    engine = connect(f"sqlite:///{folder}/boutique.db")
    migrate(engine)
    put_items(engine, catalogue())
    log(engine, history())
    train(engine, Options())
    return engine


def stock_boutique(engine: sa.Engine) -> sa.Engine:
    return copy_database(_template(), engine)

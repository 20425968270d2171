"""A database with two models, two domains on different scales, and text that tries to be markup."""

import shutil

import pytest

from ingest.database import connect, migrate
from ingest.store.items import update_item
from models.options import Options
from service.api.context import engine
from service.app import create_app
from service.settings import load_settings
from service.training.training import train
from tests.support.boutique import stock_boutique
from tests.support.tastes import put, tastes

SCRIPT = "<script>document.title=1</script>"
ODD_USER = "../<i>o'hara</i> & 李雷"
ODD_ITEM = "a/b:<b>?&"


@pytest.fixture(scope="session")
def trained(tmp_path_factory):
    path = tmp_path_factory.mktemp("dashboard") / "rankfill.db"
    database = connect(f"sqlite:///{path}")
    migrate(database)
    rows = [*tastes(60, 40, domain="film"), *tastes(60, 30, domain="wine", stretch=20)]
    names = {"u0": ODD_USER, "i0": ODD_ITEM}
    put(
        database,
        [(domain, names.get(user, user), names.get(item, item), r) for domain, user, item, r in rows],
    )
    for number in range(1, 40):
        update_item(database, "film", f"i{number}", {"title": f"Film {number}", "tags": ["Drama"]})
    update_item(database, "film", ODD_ITEM, {"title": SCRIPT, "tags": ['"><img src=x>', "剧情"]})
    for method in ("bias", "alter-ista"):
        train(database, Options(method))
    database.dispose()
    return path


@pytest.fixture
def url(trained, tmp_path):
    return f"sqlite:///{shutil.copy(trained, tmp_path / 'copy.db')}"


@pytest.fixture
def shop_url(sqlite_engine, sqlite_url):
    """A site with events and properties, and no ratings."""
    stock_boutique(sqlite_engine)
    return sqlite_url


@pytest.fixture
def open_client():
    apps = []

    def start(url, **settings):
        apps.append(create_app(load_settings(database_url=url, access_log=False, **settings)))
        return apps[-1].test_client()

    yield start
    for app in apps:
        engine(app).dispose()

from collections.abc import Callable, Iterator

import pytest
from flask.testing import FlaskClient

from service.api import context
from service.app import create_app
from service.settings import load_settings
from tests.support.boutique import stock_boutique
from tests.support.shop import stock


@pytest.fixture
def new_client() -> Iterator[Callable[..., FlaskClient]]:
    """Each call is another worker on the configured database. Keywords are settings."""
    apps = []

    def make(no_auth: bool = False, **settings) -> FlaskClient:
        apps.append(create_app(load_settings(**{"access_log": False} | settings), no_auth=no_auth))
        return apps[-1].test_client()

    yield make
    for app in apps:
        context.recommender(app).close()
        context.engine(app).dispose()


@pytest.fixture
def client(sqlite_engine, new_client) -> FlaskClient:
    """The shop on SQLite."""
    stock(sqlite_engine)
    return new_client()


@pytest.fixture
def boutique(sqlite_engine, new_client) -> FlaskClient:
    """The site with events and properties, on SQLite."""
    stock_boutique(sqlite_engine)
    return new_client()


@pytest.fixture
def each_client(engine, new_client) -> FlaskClient:
    """The shop on each kind of database in turn."""
    stock(engine)
    return new_client()

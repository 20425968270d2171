"""A database made by release 0.1.0, with a trained model and a later rating, and what that release answered.

The files in `first/` are a record: never write them again.
"""

import json
from pathlib import Path

import pytest

from service.api import context
from service.app import create_app
from service.settings import load_settings
from tests.ingest.support import assert_sums_hold
from tests.releases.questions import ask
from tests.service.dashboard.test_pages import PAGES, page

FOLDER = Path(__file__).parent / "first"


@pytest.fixture
def client(first_release, cli):
    assert cli("migrate", "--json").json["changed"]
    app = create_app(load_settings(access_log=False))
    yield app.test_client()
    context.recommender(app).close()
    context.engine(app).dispose()


def assert_holds(now, then, tolerance, where=""):
    """Every recorded field keeps its value. Later releases may add others."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value, tolerance, f"{where} {key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for index, (ours, theirs) in enumerate(zip(now, then, strict=True)):
            assert_holds(ours, theirs, tolerance, f"{where} {index}")
    else:
        assert now == (pytest.approx(then, abs=tolerance) if isinstance(then, float) else then), where


def test_its_stored_model_gives_the_same_answers(client):
    assert_holds(ask(client), json.loads((FOLDER / "stored.json").read_text()), 2e-4)


def test_training_on_its_data_gives_its_users_about_the_same_predictions(client, cli):
    """The sampler's draws differ by processor, enough to move that release itself by a tenth of a star."""
    cli("train")
    assert_holds(ask(client), json.loads((FOLDER / "trained.json").read_text()), 0.3)


def test_its_data_is_counted_by_day_and_every_page_of_the_dashboard_opens(client):
    assert_sums_hold(context.engine(client.application))
    for path in [*PAGES, "/dashboard/models/1"]:
        page(client, path)

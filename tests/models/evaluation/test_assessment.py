import json
import subprocess
import sys

import numpy as np
import pytest

from models.data.dataset import Dataset
from models.data.ratings import Ratings
from models.evaluation.assessment import assess, completed
from models.evaluation.report import measure
from models.fit import fit
from models.options import Options
from models.rating.bpmf.sampler import Sampler
from tests.models.evaluation.tastes import as_rows, rows
from tests.support.needs import ROOT
from tests.support.tastes import tastes

BOOKS = rows(("book", "music"), users=150, share=0.5)
# Few music ratings a user, so that what the books say of their taste is worth having.
DATA = [row for index, row in enumerate(BOOKS) if row[0] == "book" or index % 4 == 0]


@pytest.fixture(scope="module")
def assessed():
    return assess(Dataset.of(Ratings.from_rows(DATA)), Options("alter-ista"))


def test_the_report_is_the_models_error_on_ratings_that_it_never_saw(assessed):
    report, held_out = assessed.report, assessed.held_out
    error = assessed.model.predict(held_out).value - held_out.value
    assert assessed.model.item_counts.sum() + report["count"] == len(DATA)
    assert report["rmse"] == pytest.approx(np.sqrt(np.mean(error**2)))
    assert report["nmae"] == pytest.approx(np.abs(error).mean() / 4)
    assert report["rmse"] < report["baselines"]["bias"]["rmse"]
    for parts in (report["domains"].values(), report["activity"], report["calibration"]):
        assert sum(part["count"] for part in parts) == report["count"]
        squares = sum(part["count"] * part["rmse"] ** 2 for part in parts)
        assert squares == pytest.approx(np.sum(error**2))
    assert json.loads(json.dumps(report, allow_nan=False)) == report


def test_each_domain_stands_beside_its_fit_alone(assessed):
    music = assessed.report["domains"]["music"]
    assert assessed.report["shared_rank"] >= 1
    assert music["rank"] >= 1
    assert music["rmse"] < music["alone"]["rmse"]
    assert music["alone"]["gain"]["rmse"] == pytest.approx(music["alone"]["rmse"] - music["rmse"])


def test_other_held_out_ratings_give_the_same_model(assessed):
    hidden = set(as_rows(assessed.held_out))
    flipped = [(*row[:3], 6 - row[3]) if row in hidden else row for row in DATA]
    again = assess(Dataset.of(Ratings.from_rows(flipped)), Options("alter-ista"))
    pairs = assessed.held_out
    assert np.array_equal(again.model.predict(pairs).value, assessed.model.predict(pairs).value)
    assert again.report["rmse"] > assessed.report["rmse"]


def test_unknown_users_items_and_domains_are_scored_and_counted(assessed):
    test = [
        ("book", "new", "i1", 4),
        ("book", "new", "new", 4),
        ("book", "u1", "i1", 2),
        ("film", "u1", "i1", 3),
    ]
    report = measure(assessed.model, Ratings.from_rows(test))
    assert (report["count"], report["unknown"]) == (4, {"users": 2, "items": 2, "domains": 1})
    assert {name: own["count"] for name, own in report["domains"].items()} == {
        "book": 3,
        "film": 1,
        "music": 0,
    }
    assert report["domains"]["film"]["rmse"] is not None


def test_the_fit_on_all_ratings_continues_the_reports_chain_and_loses_nothing(monkeypatch):
    chains, start = [], Sampler.__init__
    monkeypatch.setattr(Sampler, "__init__", lambda chain, *given: chains.append(start(chain, *given)))
    generated = tastes(200, 80, 0.4)
    data, test = Dataset.of(Ratings.from_rows(generated[1500:])), Ratings.from_rows(generated[:1500])
    twin = assess(data, Options()).model
    continued = fit(data, Options(), lists=False, like=twin)
    assert len(chains) == 1 and continued.warm_start is None
    afresh = fit(data, Options(), lists=False, like=twin)
    assert len(chains) == 2 and continued.summary["rank"] == afresh.summary["rank"]
    errors = [np.std(model.predict(test).value - test.value) for model in (continued, afresh)]
    assert errors[0] < 1.01 * errors[1]


def test_one_rating_gives_a_report_with_undefined_errors():
    data = Dataset.of(Ratings.from_rows([("default", "ann", "x", 4)]))
    found = assess(data, Options())
    report = completed(found.report, fit(data, Options(), like=found.model))
    assert (report["rmse"], report["rank"], report["domains"]["default"]["nmae"]) == (None, 0, None)


def test_what_web_workers_import_leaves_numba_out():
    code = "import sys, models.evaluation.summary, service.dashboard\n"
    code += "print({'numba', 'matplotlib'} & set(sys.modules))"
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True, cwd=ROOT
    )
    assert result.stdout.strip() == "set()"

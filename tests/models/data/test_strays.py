import io
from dataclasses import replace

import numpy as np
import pytest

from models import artifact
from models.data.catalog import Catalog, Domain
from models.data.dataset import Dataset
from models.data.ratings import Ratings
from models.data.strays import without_strays
from models.data.vocabulary import Vocabulary
from models.fit import fit
from models.options import Options
from tests.support.tastes import tastes

STARS = {1: 60, 2: 110, 3: 270, 4: 340, 5: 200}


def scale(values, ends=None, stated=False):
    values = np.repeat(list(values), list(values.values())) if isinstance(values, dict) else values
    at = np.arange(len(values), dtype=np.int32)
    ids = Vocabulary(f"{index:03}" for index in range(400))
    domain = Domain("d", ids, *(ends or (float(values.min()), float(values.max()))), stated=stated)
    ratings = Ratings(Catalog(ids, [domain]), at // 400, at % 400, values.astype(float))
    [found] = without_strays(Dataset.of(ratings)).catalog.domains
    return found.low, found.high


@pytest.mark.parametrize(
    "strays", [{9: 1}, {6: 1}, {6: 2}, {5.5: 1}, {9: 15}, {-9: 2}, {7: 1, 9: 2, 55: 1, -5: 1}]
)
def test_a_few_strays_leave_the_scale_as_it_was(strays):
    assert scale(STARS | strays) == (1, 5)


@pytest.mark.parametrize(
    "counts",
    [
        STARS,
        STARS | {6: 3},
        STARS | {9: 16},
        {0: 5000, 1: 2},
        {1: 1, 4: 300, 5: 900},
        {1: 1, 2: 200, 3: 300, 4: 300, 5: 900},
        {1: 5, 2: 5, 3: 5, 4: 4, 9: 1},
        {3: 50},
    ],
)
def test_rare_ratings_that_may_be_meant_stay(counts):
    assert scale(counts) == (min(counts), max(counts))


def test_twenty_ratings_are_enough_to_tell_a_stray():
    assert scale({1: 5, 2: 5, 3: 5, 4: 5, 9: 1}) == (1, 4)


def test_a_deleted_stray_is_forgotten_and_a_stated_scale_is_kept():
    assert scale(STARS, (1, 9)) == (1, 5)
    assert scale(STARS, (1, 9), stated=True) == (1, 9)


def test_an_end_is_the_decimal_that_was_typed():
    assert scale({0.1: 50, 0.4: 50, 0.7: 50, 7: 1}) == (0.1, 0.7)


@pytest.mark.parametrize("size", [30, 1000, 50_000])
@pytest.mark.parametrize("digits", [1, 6])
def test_the_tails_of_a_bell_curve_are_no_strays(size, digits):
    for seed in range(5):
        values = np.random.default_rng(seed).normal(size=size).round(digits)
        assert scale(values) == (values.min(), values.max())


def test_a_stray_changes_nothing_in_the_stored_model():
    clean = Ratings.from_rows([*tastes(), *tastes(domain="wide", stretch=20, seed=1)])
    top = np.flatnonzero(clean.value == 5)[0]
    domains = [replace(clean.catalog.domains[0], high=9.0), clean.catalog.domains[1]]
    deleted = replace(clean, catalog=Catalog(clean.catalog.users, domains))
    stored = replace(deleted, value=np.where(np.arange(len(clean)) == top, 9, clean.value))
    expected = fit(clean, Options("ifbmc"), lists=False)
    for ratings in (deleted, stored):
        artifact.write(fit(ratings, Options("ifbmc"), lists=False), file := io.BytesIO())
        model = artifact.read(file.getvalue())
        assert [domain.liked for domain in model.catalog.domains] == [4, 80]
        np.testing.assert_array_equal(
            model.rating.uncertainty.liked_centre, expected.rating.uncertainty.liked_centre
        )
        np.testing.assert_array_equal(model.predict(clean)[:3], expected.predict(clean)[:3])


@pytest.mark.parametrize(("flags", "span"), [((), 4), (("--scale", "1:9"), 8)])
def test_files_and_the_database_tell_whether_a_scale_was_stated(cli, tmp_path, monkeypatch, flags, span):
    monkeypatch.setenv("RANKFILL_DATABASE_URL", f"sqlite:///{tmp_path}/rankfill.db")
    lines = [f"{user},{item},{value}\n" for _, user, item, value in [*tastes(), ("", "u1", "typo", 9)]]
    (path := tmp_path / "ratings.csv").write_text("user,item,rating\n" + "".join(lines))
    cli("ingest", str(path), *flags)
    for source in ((), (str(path), *flags)):
        [result] = cli("evaluate", *source, "--method", "bias", "--no-lists", "--json").json["results"]
        assert result["nmae"] == pytest.approx(result["mae"] / span, rel=1e-3)

"""What `auto` promises beyond the contract that every method keeps."""

from dataclasses import replace

import numpy as np
import pytest

from models.artifact import arrays_of
from models.data.catalog import Catalog
from models.data.ratings import Ratings
from models.fit import fit
from models.options import Options
from tests.support.tastes import scrambled, tastes


def rmse(model, test):
    return np.sqrt(np.mean((model.predict(test).value - test.value) ** 2))


def halves(rows, share=0.25):
    cut = int(share * len(rows))
    return Ratings.from_rows(rows[cut:]), Ratings.from_rows(rows[:cut])


@pytest.fixture(scope="module")
def split():
    return halves(tastes(300, 100, 0.25, noise=0.5))


@pytest.fixture(scope="module")
def model(split):
    return fit(split[0], Options(), lists=False)


def test_refinement_beats_the_completion_that_it_starts_from(split, model):
    plain = fit(split[0], Options(refine=False), lists=False)
    assert (model.summary["refined"], plain.summary["refined"]) == (True, False)
    assert model.summary["rank"] == plain.summary["rank"]
    assert rmse(model, split[1]) < rmse(plain, split[1]) < 0.65


def test_intervals_cover_four_in_five(split, model):
    found, actual = model.predict(split[1]), split[1].value
    assert 0.76 < np.mean((found.low <= actual) & (actual <= found.high)) < 0.86


def test_reused_choices_need_no_search_and_lose_nothing(split, model):
    stages = set()
    again = fit(split[0], Options(), lists=False, like=model, progress=lambda stage, *_: stages.add(stage))
    assert "Finding the rank" not in stages and "Refining" in stages
    assert rmse(again, split[1]) == pytest.approx(rmse(model, split[1]), rel=0.01)


def test_the_scale_changes_nothing_but_the_units(split, model):
    train, test = halves([(*row[:3], 20 * row[3] - 1000) for row in tastes(300, 100, 0.25, noise=0.5)])
    assert rmse(fit(train, Options(), lists=False), test) / 20 == pytest.approx(
        rmse(model, split[1]), rel=0.01
    )


def test_pure_noise_is_not_fitted():
    train, test = halves(scrambled(tastes(200, 80, 0.3)))
    assert rmse(fit(train, Options(), lists=False), test) < 1.005 * rmse(fit(train, Options("bias")), test)


def test_ratings_with_no_noise_at_all_fit():
    rows = [("default", f"u{u}", f"i{i}", 1.0 + 4 * ((u + i) % 2)) for u in range(60) for i in range(50)]
    train, test = halves([rows[at] for at in np.random.default_rng(0).permutation(len(rows))])
    assert rmse(fit(train, Options()), test) < 0.05


def test_neither_row_order_nor_threads_change_the_model(monkeypatch):
    rows = tastes(500, 150, 0.5)
    fits = []
    for threads, ordered in (("1", rows), ("3", rows[::-1])):
        monkeypatch.setenv("RANKFILL_THREADS", threads)
        fits.append(arrays_of(fit(Ratings.from_rows(ordered), Options())))
    assert all(np.array_equal(array, fits[1][name]) for name, array in fits[0].items())


def test_tags_tell_of_items_that_nobody_has_rated():
    random = np.random.default_rng(0)
    taste, kind = random.choice([-1, 1], 200), np.arange(100) % 2
    rows = [
        ("default", f"u{user}", f"i{item}", 3 + taste[user] * (2 * kind[item] - 1) + random.normal(0, 0.3))
        for user, item in np.argwhere(random.random((200, 100)) < 0.2)
    ]
    ratings = Ratings.from_rows(rows)
    tagged = replace(
        ratings.catalog.domains[0], tags={f"i{item}": [f"kind {kind[item]}"] for item in range(100)}
    )
    ratings = replace(ratings, catalog=Catalog(ratings.catalog.users, [tagged]))
    unrated = ratings.item < 10
    assert rmse(fit(ratings.take(~unrated), Options(), lists=False), ratings.take(unrated)) < 0.6


def test_a_domain_with_one_item_does_not_upset_the_others():
    rows = [*tastes(150, 60, 0.3, noise=0.6), ("tiny", "u1", "x", 3.0)]
    model = fit(Ratings.from_rows(rows, {"tiny": (1, 5)}), Options(), lists=False)
    assert abs(model.predict(Ratings.from_rows(rows[-1:])).value[0] - 3) < 0.5
    assert model.rating.uncertainty.residuals[0] < 0.6

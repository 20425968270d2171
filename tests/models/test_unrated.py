"""Users, items and whole domains that have only events change nothing for those with ratings."""

from dataclasses import replace

import numpy as np
import pytest

from models.data.catalog import Catalog, Domain
from models.data.dataset import Dataset
from models.data.ratings import Ratings
from models.data.vocabulary import Vocabulary
from models.fit import fit
from models.options import Options
from models.rating.fitting.rated_part import RatedPart
from tests.support.tastes import tastes

pytestmark = pytest.mark.usefixtures("brief_ranker")


def among_unrated(ratings, users=2000, items=1000, tags=None):
    """The same ratings in a larger catalog, whose other ids fall between theirs."""
    old = ratings.catalog
    domains = [
        replace(own, items=Vocabulary([*own.items, *(f"i{at}+" for at in range(items))]), tags=tags or {})
        for own in old.domains
    ]
    domains += [Domain(name, Vocabulary("abc"), 0, 0, rated=False) for name in ("clicks", "views")]
    catalog = Catalog(Vocabulary([*old.users, *(f"u{at}+" for at in range(users))]), domains)
    item = np.concatenate([catalog.item_positions(own.name, own.items) for own in old.domains])
    user = catalog.users.positions(old.users)
    return replace(ratings, catalog=catalog, user=user[ratings.user], item=item[ratings.item])


def pairs(domain, users, items):
    return Ratings.from_rows([(domain, user, item, 0.0) for user in users for item in items])


@pytest.mark.parametrize(
    ("method", "names"), [("auto", ["film"]), ("auto", ["book", "film"]), ("ifbmc", ["book", "film"])]
)
def test_the_rated_are_predicted_as_well_and_the_rest_plainly(method, names):
    rows = [row for name in names for row in tastes(150, 60, 0.4, domain=name)]
    train, test = Ratings.from_rows([*rows[1::3], *rows[2::3]]), Ratings.from_rows(rows[::3])
    alone, model = (fit(own, Options(method), lists=False) for own in (train, among_unrated(train)))
    errors = [np.std(own.predict(test).value - test.value) for own in (alone, model)]
    assert errors[1] == pytest.approx(errors[0], rel=0.02)
    assert model.summary["solver"] == alone.summary["solver"]
    assert model.summary["domains"]["clicks"] == {"rank": 0}
    cold_users = model.predict(pairs("film", ["u7+", "nobody"], ["i3"]))
    assert cold_users.value[0] == cold_users.value[1] and set(cold_users.basis) == {"popular"}
    cold_items = model.predict(pairs("film", ["u7"], ["i0+", "i999+"]))
    assert np.ptp(cold_items[:3], axis=1).max() < 1e-6 and set(cold_items.basis) == {"baseline"}
    assert not np.any(model.predict(pairs("views", ["u7", "u7+"], ["a", "new"]))[:3])


def test_the_matrix_that_is_fitted_does_not_grow_with_them():
    ratings = Ratings.from_rows(tastes(400, 200))
    whole = Dataset.of(among_unrated(ratings))
    part = RatedPart(whole).dataset(whole)
    assert part.catalog.shape == part.matrix.shape == (400, 201)
    assert len(part.matrix.by_row.blocks) == len(Dataset.of(ratings).matrix.by_row.blocks) == 2
    found, dense = part.of_users(np.arange(400)), np.zeros(part.matrix.shape)
    dense[found.user, found.item] = found.value
    np.testing.assert_array_equal(part.matrix.T @ np.eye(400), dense.T)
    np.testing.assert_allclose(dense[dense > 0], ratings.value[np.lexsort((ratings.item, ratings.user))])


@pytest.mark.parametrize("unrated", [4, 5, 500])
def test_tags_tell_of_unrated_items_whether_or_not_a_few_stand_in_for_them(unrated):
    random = np.random.default_rng(0)
    taste = random.normal(0, 0.7, (200, 3))
    kinds = [[0], [1, 2], [0, 1], [2], [1], [0, 2]]

    def row(user, item, suffix="", noise=0.0):
        own = kinds[item % 6]
        return "film", f"u{user}", f"i{item}{suffix}", 3 + taste[user, own].sum() / len(own) ** 0.5 + noise

    rated = np.argwhere(random.random((200, 120)) < 0.2)
    ratings = Ratings.from_rows([row(user, item, noise=random.normal(0, 0.2)) for user, item in rated])
    tags = {f"i{at}{end}": list(map(str, kinds[at % 6])) for at in range(500) for end in ("", "+")}
    # Tags of unrated items alone tell nothing, and must not crowd out the others.
    tags |= {item: [*own, *map("#{}".format, range(60))] for item, own in tags.items() if "+" in item}
    model = fit(among_unrated(ratings, 0, unrated, tags), Options(), lists=False)
    test = Ratings.from_rows([row(user, item, "+") for user in range(200) for item in range(unrated)[:30]])
    assert np.std(model.predict(test).value - test.value) < 0.3 * np.std(test.value)


def test_choices_are_reused_only_for_the_same_rated_domains():
    ratings = Ratings.from_rows(tastes(domain="film"))
    first, stages = fit(ratings, Options("ifbmc"), lists=False), set()
    how = {"lists": False, "like": first, "progress": lambda stage, *_: stages.add(stage)}
    fit(among_unrated(ratings), Options("ifbmc"), **how)
    assert "Finding the rank" not in stages
    fit(Ratings.from_rows([*tastes(domain="film"), *tastes(domain="views")]), Options("ifbmc"), **how)
    assert "Finding the rank" in stages

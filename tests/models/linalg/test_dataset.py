import numpy as np
import pytest

from models.data.dataset import Dataset
from models.data.ratings import Ratings
from tests.support.tastes import tastes


def pairs(ratings):
    catalog = ratings.catalog
    return {
        (catalog.users[user], catalog.item(item))
        for user, item in zip(ratings.user, ratings.item, strict=True)
    }


def test_a_split_loses_nothing_and_both_sides_agree():
    ratings = Ratings.from_rows(tastes())
    rest, held_out = Dataset.of(ratings).split(0.2, "salt")
    kept = rest.of_users(np.arange(100))
    assert pairs(kept) | pairs(held_out) == pairs(ratings) and not pairs(kept) & pairs(held_out)
    assert len(held_out) / len(ratings) == pytest.approx(0.2, abs=0.03)
    np.testing.assert_array_equal(rest.matrix.T.counts, np.bincount(kept.item))


def test_a_pair_stays_on_its_side_as_the_data_grows():
    rows = tastes()
    early, late = (Ratings.from_rows(part) for part in ([row for row in rows if row[1] > "u3"], rows))
    held_early, held_late = (pairs(Dataset.of(part).split(0.2, "salt")[1]) for part in (early, late))
    assert held_early == held_late & pairs(early)


def test_a_second_split_is_unrelated_to_the_first():
    rest = Dataset.of(Ratings.from_rows(tastes())).split(0.1, "report")[0]
    assert len(rest.split(0.1, "validation")[1]) / len(rest) == pytest.approx(0.1, abs=0.02)


def test_moments_by_domain():
    rows = [("a", "u", "1", 1), ("a", "v", "1", 3), ("b", "u", "1", 100)]
    means, deviations = Dataset.of(Ratings.from_rows(rows)).moments
    assert (list(means), list(deviations)) == ([2, 100], [1, 0])

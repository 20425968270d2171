import pytest

from models.completion.rank_search import path
from models.data.ratings import Ratings
from models.fit import fit
from models.options import Options
from tests.support.tastes import tastes


def search():
    ratings = Ratings.from_rows(tastes(300, 100, 0.25, noise=1.5))
    return fit(ratings, Options("pgd-soft", parameters={"tau": 0.7}), lists=False).summary


def levels_past_the_best(summary):
    return [point["chosen"] for point in reversed(summary["curve"])].index(True)


def test_a_large_validation_part_ends_the_search_a_level_sooner_at_the_same_penalty(monkeypatch):
    patient = search()
    monkeypatch.setattr(path, "SURE_VALIDATION", 100)
    sure = search()
    assert (levels_past_the_best(patient), levels_past_the_best(sure)) == (2, 1)
    levels = [summary["choices"]["completion"]["domains"][0]["level"] for summary in (patient, sure)]
    assert levels[0] == pytest.approx(levels[1])

"""Training works at every size: on both sides of each threshold, and with one fit on each side."""

import numpy as np

from models.data.ratings import Ratings
from models.fit import fit
from models.options import Options
from models.rating.bpmf import features
from tests.support.tastes import tastes


def test_the_final_fit_may_have_more_bands_of_features_than_the_validation_fit(monkeypatch):
    ratings = Ratings.from_rows(tastes())
    monkeypatch.setattr(features, "_vector_count", lambda pattern: 32 if pattern.size == len(ratings) else 16)
    model = fit(ratings, Options(), lists=False)
    assert model.summary["refined"]
    assert np.std(model.predict(ratings).value - ratings.value) < 0.35

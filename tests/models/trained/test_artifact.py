import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from models import artifact
from models.data.interactions import Activity
from models.data.ratings import Ratings
from models.errors import FitError, ModelFormatError
from models.lists.rules import Rules
from tests.models.lists.shop import session


def encoded(model):
    file = io.BytesIO()
    artifact.write(model, file)
    return file.getvalue()


def test_a_model_comes_back_whole_and_shares_the_buffer(model, ratings):
    data = encoded(model)
    loaded = artifact.read(data)
    assert loaded.summary == model.summary and encoded(loaded) == data
    for ours, theirs in zip(loaded.predict(ratings), model.predict(ratings), strict=True):
        assert np.array_equal(ours, theirs)
    assert np.shares_memory(loaded.rating.rating_factors.users, np.frombuffer(data, np.uint8))


@pytest.mark.parametrize("length", [0, 5, 100, -1])
def test_cut_bytes_are_refused(model, length):
    with pytest.raises(ModelFormatError, match="not a whole"):
        artifact.read(encoded(model)[:length])


def test_a_later_format_is_refused_with_the_cure(model):
    with pytest.raises(ModelFormatError, match="Upgrade"):
        artifact.read(encoded(model).replace(b'"version": "2"', b'"version": "9"', 1))


def test_numbers_that_are_not_finite_are_never_written(model):
    factors = model.rating.rating_factors
    broken = replace(
        model,
        rating=replace(model.rating, rating_factors=replace(factors, baselines=factors.baselines * np.nan)),
    )
    with pytest.raises(FitError, match="not finite"):
        encoded(broken)


def test_format_1_keeps_its_answers():
    """The file is a released format: never write it again."""
    model = artifact.read((Path(__file__).parent / "format-1.safetensors").read_bytes())
    found = model.predict(Ratings.from_rows([("book", "u1", "i2", 0), ("film", "?", "i2", 0)]))
    np.testing.assert_allclose(found[:3], [[3.612, 5.857], [3.081, 3.973], [4.144, 7.741]], atol=1e-3)
    visitor = model.pipeline.ranking(Activity.of_ratings(np.array([0, 1, 2]), np.array([5.0, 1.0, 4.0])))
    assert list(model.pipeline.top(visitor, 3)[0]) == [4, 9, 8]


@pytest.mark.parametrize(
    ("idle", "seen", "scores"),
    [(0, "exclude", [0.1089, 0.0209]), (9e5, "include", [0.0802, 0.0353])],
)
def test_format_2_keeps_its_answers(idle, seen, scores):
    """The file is a released format, with every source and head: never write it again."""
    model = artifact.read((Path(__file__).parent / "format-2.safetensors").read_bytes())
    pipeline = model.pipeline
    items, found = pipeline.top(pipeline.ranking(session(0, 2, end=pipeline.now - idle)), 2, Rules(seen=seen))
    assert items[0] == 4
    np.testing.assert_allclose(found, scores, atol=2e-4)
    assert model.similarity.similar(pipeline, 23, 3)[0].tolist() == [21, 7, 15]
    predicted = model.predict(Ratings.from_rows([("shop", "u01", "i03", 0)]))
    np.testing.assert_allclose(predicted[:2], [[4.322], [3.023]], atol=1e-3)

"""The sample's events have the structure that lists can learn from."""

import numpy as np
import pytest

from ingest.reading import read_ratings

DAY = 86_400


@pytest.fixture(scope="module")
def sample():
    return read_ratings(["sample"])


def test_every_purchase_was_viewed_in_its_sitting(sample):
    events, viewed = sample.events, {}
    assert events.kinds == ("cart", "purchase", "view")
    for user, item, kind, time in zip(events.user, events.item, events.kind, events.time, strict=True):
        if events.kinds[kind] == "view":
            viewed[user, item] = time
        else:
            assert time - viewed[user, item] < 3600


def test_one_item_leads_to_the_next(sample):
    views = sample.events.take(sample.events.kind == sample.events.kinds.index("view"))
    steps = np.diff(views.item)[(np.diff(views.user) == 0) & (np.diff(views.time) < 1800)]
    assert np.unique(steps, return_counts=True)[1].max() > len(steps) / 4


def test_what_is_popular_changes(sample):
    age = (sample.events.time.max() - sample.events.time) / DAY
    now, before = (np.bincount(sample.events.item[rows]).argmax() for rows in (age < 14, abs(age - 60) < 7))
    assert now != before


def test_every_item_can_be_filtered(sample):
    for fields in (fields for items in sample.items.values() for fields in items.values()):
        assert fields["description"]
        assert list(map(type, fields["properties"].values())) == [float, str, int, bool]

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.data.ratings import Ratings
from models.fit import fit
from models.lists import pruning, similarity
from models.lists.lists import best, scores, top
from models.lists.similarity import similar
from models.options import Options
from tests.support.tastes import tastes

ITEMS = 300


@cache
def model(tiers: tuple[int, ...], lists: bool = True):
    """Two domains, each with a long tail, laid out in these tiers."""
    if tiers != ():
        fitted = replace(model((), lists))
    else:
        rows = tastes(150, ITEMS // 2, 1.0, domain="a") + tastes(150, ITEMS // 2, 1.0, domain="b", stretch=2)
        kept = np.random.default_rng(0).random(len(rows))
        rows = [row for row, draw in zip(rows, kept, strict=True) if draw < 5 / (5 + int(row[2][1:]))]
        fitted = fit(Ratings.from_rows(rows), Options("ifbmc", rank=2), lists=lists)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pruning, "TIERS", tiers)
        patch.setattr(similarity, "TIERS", tiers)
        top(fitted, fitted.cold_user, 1)
        similar(fitted, 0, 1)
    return fitted


@given(
    tiers=st.sampled_from([(), (8,), (16, 64, 128)]),
    lists=st.booleans(),
    user=st.integers(-1, 149),
    n=st.sampled_from([1, 3, 10, 50, 1000]),
    share_allowed=st.sampled_from([None, 0.0, 0.03, 0.6]),
    seed=st.integers(0, 99),
)
def test_the_pruned_list_is_the_exhaustive_one(tiers, lists, user, n, share_allowed, seed):
    fitted, random = model(tiers, lists), np.random.default_rng(seed)
    profile, count = fitted.trained(user), fitted.catalog.shape[1]
    exclude = random.choice(count, seed, replace=False)
    allowed = None if share_allowed is None else random.random(count) < share_allowed
    every = scores(fitted, [profile])[0]
    _, expected = best(every.copy(), n, 0, exclude, allowed)

    items, found = top(fitted, profile, n, exclude=exclude, allowed=allowed)
    np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-6)
    np.testing.assert_allclose(found, every[items], rtol=1e-3, atol=1e-6)
    assert len(set(items) - set(exclude)) == len(items) and (allowed is None or allowed[items].all())


@pytest.mark.parametrize("tiers", [(), (16, 64, 128)])
@pytest.mark.parametrize("lists", [True, False])
@pytest.mark.parametrize("user", [-1, 7])
def test_pages_of_any_length_agree_to_the_last_bit(tiers, lists, user):
    fitted = model(tiers, lists)
    profile = fitted.trained(user)
    whole = top(fitted, profile, ITEMS)
    for n in (1, 13):
        pages = [top(fitted, profile, n, offset=offset) for offset in range(0, ITEMS + n, n)]
        for column, parts in zip(whole, zip(*pages, strict=True), strict=True):
            np.testing.assert_array_equal(np.concatenate(parts), column)


def test_most_lists_never_read_the_long_tail(monkeypatch):
    fitted, read = model((16, 64, 128)), []
    meeting = pruning._meeting
    monkeypatch.setattr(pruning, "_meeting", lambda *given: read.append(given[-1]) or meeting(*given))
    for user in range(100):
        top(fitted, fitted.trained(user), 3)
    assert sum(tier.factors is None for tier in read) < 50


def cosines(factors: np.ndarray, item: int) -> np.ndarray:
    lengths = np.linalg.norm(factors, axis=1)
    return factors @ factors[item] / np.maximum(lengths * lengths[item], 1e-12)


@given(
    tiers=st.sampled_from([(), (8,), (16, 64, 128)]),
    lists=st.booleans(),
    n=st.sampled_from([1, 3, 10, 1000]),
    share_allowed=st.sampled_from([0.0, 0.03, 0.6, 1.0]),
    item=st.integers(0, 249),
)
def test_pruned_similar_items_are_the_exhaustive_ones(tiers, lists, n, share_allowed, item):
    fitted = model(tiers, lists)
    counts = fitted.item_counts
    allowed = np.random.default_rng(item).random(len(counts)) < share_allowed
    rated_alike, met_alike = (cosines(part.items, item) for part in (fitted.rating_factors, fitted.als))
    every = (0.3 * rated_alike[: len(counts)] + 0.7 * met_alike) * counts / (counts + 3)
    _, expected = best(every.copy(), n, 0, np.array([item]), allowed)

    items, found = similar(fitted, item, n, allowed=allowed)
    np.testing.assert_allclose(found, expected, atol=1e-5)
    np.testing.assert_allclose(found, every[items], atol=1e-5)
    assert len(set(items) - {item}) == len(items) and allowed[items].all()


def test_pages_of_similar_items_agree_to_the_last_bit():
    fitted = model((16, 64, 128))
    pages = [similar(fitted, 0, 3, offset=offset) for offset in range(0, ITEMS, 3)]
    for column, parts in zip(similar(fitted, 0, ITEMS), zip(*pages, strict=True), strict=True):
        np.testing.assert_array_equal(np.concatenate(parts), column)


def test_close_neighbours_spare_the_long_tail(monkeypatch):
    fitted, read = model((16, 64, 128)), []
    score = similarity._similarity
    monkeypatch.setattr(similarity, "_similarity", lambda *given: read.append(given[-1]) or score(*given))
    for item in range(100):
        similar(fitted, item, 1)
    assert sum(isinstance(others, slice) for others in read) < 50

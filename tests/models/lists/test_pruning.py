"""Reading a catalogue in tiers gives what reading all of it does."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.lists import pruning
from models.lists.pruning import Tiers
from models.lists.rules import best

ITEMS = 300
RANDOM = np.random.default_rng(0)
POPULARITY = RANDOM.permutation(1 / (3 + np.arange(ITEMS))).astype(np.float32)
FACTORS = (RANDOM.standard_normal((ITEMS, 6)) * POPULARITY[:, None]).astype(np.float32)
LIKING = RANDOM.uniform(0.05, 1, ITEMS).astype(np.float32)
EVERY = np.ones(ITEMS, bool)


def tiers(ends):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pruning, "TIERS", ends)
        return Tiers(FACTORS, POPULARITY / 10, POPULARITY)


def user(seed):
    return np.random.default_rng(seed).standard_normal(6).astype(np.float32) if seed else None


@given(
    ends=st.sampled_from([(), (8,), (16, 64, 128)]),
    n=st.sampled_from([1, 3, 10, 50, 1000]),
    share_allowed=st.sampled_from([0.0, 0.01, 0.05, 0.6, 1.0]),
    seed=st.integers(0, 30),
)
def test_the_pruned_list_is_the_exhaustive_one(ends, n, share_allowed, seed):
    vector, allowed = user(seed), np.random.default_rng(seed).random(ITEMS) < share_allowed
    every = LIKING * (POPULARITY if vector is None else np.maximum(FACTORS @ vector, 0) + POPULARITY / 10)
    expected = best(np.flatnonzero(allowed), every[allowed], n)
    items, found = tiers(ends).leading(vector, LIKING.take, n, allowed)
    np.testing.assert_allclose(found, expected[1], rtol=1e-4)
    np.testing.assert_allclose(found, every[items], rtol=1e-4)
    assert len(set(items)) == len(items) and allowed[items].all()


@pytest.mark.parametrize("ends", [(), (16, 64, 128)])
@pytest.mark.parametrize("seed", [0, 7])
def test_lists_of_any_length_agree_to_the_last_bit(ends, seed):
    laid_out = tiers(ends)
    whole = laid_out.leading(user(seed), LIKING.take, ITEMS, EVERY)
    for n in (1, 2, 13, 100):
        for column, part in zip(whole, laid_out.leading(user(seed), LIKING.take, n, EVERY), strict=True):
            np.testing.assert_array_equal(part, column[:n])


def test_most_lists_never_read_the_long_tail(monkeypatch):
    laid_out, read = tiers((16, 64, 128)), []
    taking = laid_out._taking
    monkeypatch.setattr(laid_out, "_taking", lambda vector, tier: read.append(tier) or taking(vector, tier))
    for seed in range(1, 101):
        laid_out.leading(user(seed), LIKING.take, 3, EVERY)
    assert sum(tier.factors is None for tier in read) < 50


def test_ties_go_by_position():
    scores = np.repeat(np.float32([3, 1, 2]), 15)
    assert [list(best(np.arange(45), scores, n)[0][-2:]) for n in (4, 16, 45)] == [[2, 3], [14, 30], [28, 29]]

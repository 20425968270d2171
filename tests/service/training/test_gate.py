import numpy as np
import pytest

from models.data.ratings import Ratings
from service.training import gate
from service.training.held_out import HeldOut
from tests.support.tastes import tastes

ROWS = tastes()
RATINGS = Ratings.from_rows(ROWS)


def off_by(spread, ratings=RATINGS, seed=0):
    return HeldOut(ratings, ratings.value + np.random.default_rng(seed).normal(0, spread, len(ratings)))


def report(baseline=None, **domains):
    """Each domain is `(rmse, count)`."""
    baselines = {"bias": {"rmse": baseline}}
    figures = {
        name: {"rmse": own[0], "count": own[1], "baselines": baselines} for name, own in domains.items()
    }
    return {"rmse": next(iter(domains.values()))[0], "baselines": baselines, "domains": figures}


@pytest.mark.parametrize(
    ("before", "now", "subject"),
    [
        ({"a": 1000}, {"a": 700}, None),
        ({"a": 1000}, {"a": 699}, "The database"),
        ({"a": 1000}, {}, "The database"),
        ({"a": 1000, "b": 100}, {"a": 5000}, "The domain b"),
        ({"a": 12}, {"a": 3}, None),
    ],
)
def test_lost_data(before, now, subject):
    reason = gate.lost_data(before, now)
    assert (reason and reason.partition(" has lost")[0]) == subject


def test_only_a_clear_loss_to_the_baseline_is_refused():
    figures = report(baseline=0.5, default=(0.6, len(RATINGS)))
    assert "against 0.5000" in gate.worse_than_baseline(off_by(0.6), figures)
    assert gate.worse_than_baseline(off_by(0.51), figures) is None
    assert gate.worse_than_baseline(off_by(0.6, RATINGS.take(np.arange(30))), figures) is None


def test_models_are_compared_on_the_pairs_that_both_held_out():
    # Other users and items shift every position, and only 1,000 pairs are in common.
    earlier = Ratings.from_rows([*ROWS[:1000], ("default", "0", "0", 3.0), ("a", "u1", "i1", 3.0)])
    stored = off_by(0.5, earlier, seed=1).to_bytes()
    assert "on 1,000 ratings that neither" in gate.worse_than_active(off_by(0.7), stored)
    assert gate.worse_than_active(off_by(0.5), stored) is None
    assert gate.worse_than_active(off_by(0.7), b"") is None


@pytest.mark.parametrize("count", [20, 60, 300, 3000])
def test_equally_good_models_are_almost_never_refused(count):
    ratings = RATINGS.take(np.arange(min(count, len(RATINGS))))
    refusals = [
        gate.worse_than_active(off_by(0.5, ratings, seed), off_by(0.5, ratings, seed + 1000).to_bytes())
        for seed in range(200)
    ]
    assert sum(map(bool, refusals)) <= 2


@pytest.mark.parametrize(
    ("recorded", "new", "refused"),
    [
        ((0.9, 10_000), (1.03, 10_000), False),
        ((0.9, 10_000), (1.04, 10_000), True),
        ((0.9, 50), (1.1, 50), False),
        ((0.9, 50), (1.5, 50), True),
        ((0.1, 5), (1.0, 10_000), False),
        ((None, 0), (1.0, 10_000), False),
        ((0.0, 10_000), (0.01, 10_000), False),
        ((0.0, 10_000), (1.0, 10_000), True),
    ],
)
def test_a_rise_of_the_error(recorded, new, refused):
    assert bool(gate.error_rose(report(default=new), report(default=recorded), RATINGS.catalog)) == refused


def test_a_new_or_growing_harder_domain_is_no_rise_and_a_wide_scale_hides_none():
    catalog = Ratings.from_rows(ROWS + tastes(domain="wine", stretch=20)).catalog
    now = report(default=(0.5, 1000), wine=(20.0, 1000))
    assert gate.error_rose(now, report(default=(0.5, 1000)), catalog) is None
    assert gate.error_rose(now, report(default=(0.5, 1000), wine=(20.0, 50)), catalog) is None
    assert gate.error_rose(report(default=(1.2, 1000), wine=(20.0, 1000)), now, catalog)


def listed(ndcg, baseline, error=0.001, users=1000, order="time"):
    lists = {"ndcg": ndcg, "users": users, "order": order, "confidence": {"ndcg": [0, ndcg + 1.96 * error]}}
    lists |= {"popularity": {"ndcg": baseline / 2}, "trending": {"ndcg": baseline}}
    return {"domains": {"default": {"lists": lists}}}


@pytest.mark.parametrize(
    ("new", "refused"),
    [
        (listed(0.149, 0.1), True),
        (listed(0.151, 0.11), False),
        (listed(0.149, 0.098), False),
        (listed(0.14, 0.1, error=0.019), True),
        (listed(0.14, 0.1, error=0.021), False),
        (listed(0.01, 0.01, users=30), True),
        (listed(0.01, 0.01, users=29), False),
        (listed(0.01, 0.01, order="random"), False),
        ({"domains": {"default": {"lists": None}}}, False),
    ],
)
def test_lists_are_refused_for_a_far_fall_beyond_chance_that_takes_half_their_lead(new, refused):
    assert bool(gate.lists_got_worse(new, listed(0.2, 0.1))) == refused


def test_lists_with_no_comparable_record_pass():
    released = {"domains": {"default": {"lists": {"ndcg": 0.4, "users": 900, "popularity": {"ndcg": 0.2}}}}}
    assert gate.lists_got_worse(listed(0.01, 0.01), released) is None
    assert gate.lists_got_worse(listed(0.01, 0.01), {"domains": {}}) is None

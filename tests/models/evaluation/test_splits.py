from dataclasses import replace

import numpy as np
import pytest

from models.data.catalog import Catalog
from models.data.events import Events
from models.data.feedback import Feedback
from models.data.ratings import Ratings
from models.data.vocabulary import Vocabulary
from models.errors import RankfillError, UsageError
from models.evaluation.splits import Split, order_of
from models.evaluation.training_side import training_side
from tests.models.evaluation.tastes import as_rows, rows

SPLITS = ["holdout:0.2", "kfold:5", "time:0.2", "cold:0.2", "items:0.2", "last"]


@pytest.fixture(scope="module")
def ratings():
    plain = Ratings.from_rows(rows(("book", "music")))
    return replace(plain, time=np.random.default_rng(1).integers(0, 90, len(plain)).astype(float))


def held_out(split, ratings, seed=0):
    return Split.parse(split).held_out(Feedback.of(ratings), seed)


def logged(rows):
    """From `(user, item, time)` views."""
    catalog = Ratings.from_rows([("d", user, item, 1) for user, item, _ in rows]).catalog
    events = Events.from_rows(catalog, [("d", user, item, "view", time) for user, item, time in rows])
    return Feedback(Ratings(catalog, np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0)), events)


def held(split, ratings, seed=0):
    return [set(as_rows(ratings.take(rows))) for rows in held_out(split, ratings, seed)]


@pytest.mark.parametrize("split", SPLITS)
def test_the_seed_decides_and_the_order_of_the_rows_does_not(split, ratings):
    shuffled = ratings.take(np.random.default_rng(0).permutation(len(ratings)))
    assert held(split, shuffled) == held(split, ratings)
    assert held(split, ratings, seed=1) != held(split, ratings)


def test_holdout_takes_its_share(ratings):
    assert len(held("holdout:0.3", ratings)[0]) == round(0.3 * len(ratings))


def test_folds_test_every_rating_once(ratings):
    folds = held_out("kfold:7", ratings)
    assert sorted(np.concatenate(folds)) == list(range(len(ratings)))
    assert np.ptp([len(fold) for fold in folds]) <= 1


def test_time_trains_on_nothing_later_than_a_test_rating_and_tests_none_undated(ratings):
    ratings = replace(ratings, time=np.where(np.arange(len(ratings)) % 9, ratings.time, np.nan))
    [test] = held_out("time:0.2", ratings)
    assert np.nanmax(np.delete(ratings.time, test)) <= ratings.time[test].min()
    assert len(test) == round(0.2 * np.isfinite(ratings.time).sum())


def in_runs(*sizes):
    """Ratings in runs that each have one time, the latest first."""
    plain = Ratings.from_rows([("d", f"u{at}", "x", 1) for at in range(sum(sizes))])
    return replace(plain, time=-np.repeat(np.arange(len(sizes), dtype=float), sizes))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sizes", [(20, 80), (18, 82), [1] * 100])
def test_a_cut_that_takes_little_of_a_tie_holds_out_its_share(sizes):
    assert len(held_out("time:0.2", in_runs(*sizes))[0]) == 20


@pytest.mark.parametrize(
    ("sizes", "count"), [((17, 83), 17), ((10, 90), 10), ((12, 13, 75), 25), ((40, 60), 40)]
)
def test_a_cut_inside_a_large_tie_moves_to_its_nearer_end_and_says_so(sizes, count):
    with pytest.warns(UserWarning, match=f"holds out {count}.0%"):
        [test] = held_out("time:0.2", in_runs(*sizes))
    assert list(test) == list(range(count))


@pytest.mark.parametrize(
    ("sizes", "cure"),
    [
        ((100,), "use --split holdout:0.2"),
        ((9, 91), "time:0.09 or"),
        ((1, 40, 59), "time:0.01 or .*time:0.41"),
    ],
)
def test_a_cut_far_inside_a_tie_warns_that_it_is_no_split_in_time(sizes, cure):
    with pytest.warns(UserWarning, match=f"not a split in time.*same time.*{cure}"):
        [test] = held_out("time:0.2", in_runs(*sizes))
    assert len(test) == 20


def test_cold_users_have_no_training_rating_in_any_domain(ratings):
    [test] = held_out("cold:0.25", ratings)
    assert len(set(ratings.user[test])) == 20
    assert not set(ratings.user[test]) & set(np.delete(ratings.user, test))


@pytest.mark.parametrize(
    "text", ["", "loo", "kfold:1", "kfold:2.5", "holdout:0", "time:1", "cold:nan", "holdout:x", "last:1"]
)
def test_a_split_that_cannot_be_right_is_refused(text):
    with pytest.raises(UsageError, match="split"):
        Split.parse(text)


@pytest.mark.parametrize(
    ("split", "words"),
    [("time", "time of each"), ("last", "time of each"), ("kfold:5", "5 ratings"), ("cold", "2 users")],
)
def test_data_that_cannot_be_split_says_why(split, words):
    with pytest.raises(RankfillError, match=words):
        held_out(split, Ratings.from_rows([("d", "ann", "x", 1), ("d", "ann", "y", 2)]))


def test_the_training_side_is_what_reading_only_its_rows_would_give():
    train = [("b", "ann", "x", 2.0), ("b", "cy", "z", 4.0), ("c", "cy", "x", 7.0)]
    test = [("a", "ann", "x", 1.0), ("b", "bob", "y", 5.0), ("c", "ann", "w", 0.0)]
    side, alone = (
        training_side(Feedback.of(Ratings.from_rows(test + train)), np.arange(3)).ratings,
        Ratings.from_rows(train),
    )
    assert as_rows(side) == train
    assert (side.catalog.users, side.catalog.domains) == (alone.catalog.users, alone.catalog.domains)


def test_stated_scales_and_catalogue_items_stay_on_the_training_side():
    whole = Ratings.from_rows(
        [("d", "ann", "a", 3), ("d", "ann", "b", 4), ("d", "ann", "c", 5)], {"d": (0, 10)}
    )
    domain = replace(whole.catalog.domains[0], items=Vocabulary("abcd"), tags={"b": ["jazz"]})
    whole = replace(whole, catalog=Catalog(whole.catalog.users, [domain]))
    [kept] = training_side(Feedback.of(whole), np.array([1, 2]), stated={"d"}).catalog.domains
    assert (list(kept.items), kept.low, kept.high) == (["a", "b", "d"], 0, 10)


def test_a_random_split_keeps_all_of_a_pairs_events_on_one_side():
    data = logged([(f"u{at % 7}", f"i{at % 11}", at) for at in range(300)])
    for split in ("holdout:0.3", "kfold:3"):
        for test in Split.parse(split).held_out(data):
            assert not set(test % 77) & set(np.delete(np.arange(300), test) % 77)


def test_last_holds_out_the_closing_run_on_one_item_of_each_user_with_a_past():
    ann = [("ann", "x", 1), ("ann", "y", 2), ("ann", "x", 3), ("ann", "x", 4)]
    bob, cy = [("bob", "x", 1), ("bob", "x", 9)], [("cy", "z", 5), ("cy", "y", 5), ("cy", "x", None)]
    assert list(Split.parse("last").held_out(logged(ann + bob + cy))[0]) == [2, 3, 7]
    with pytest.raises(RankfillError, match="two items"):
        Split.parse("last").held_out(logged(bob))


def test_held_out_items_lose_every_row_and_stay_in_the_catalog(ratings):
    [test] = held_out("items:0.25", ratings)
    train = training_side(Feedback.of(ratings), test, all_items=True)
    assert train.catalog.shape[1] == 80
    assert len(set(train.item)) == 60 and not set(train.item) & set(ratings.item[test])


@pytest.mark.parametrize(("split", "order"), [("time", "time"), ("last", "last"), ("holdout", "random")])
def test_a_test_file_asks_what_the_split_that_made_it_asked(split, order):
    data = logged([(f"u{at // 20}", f"i{at % 31}", at) for at in range(600)])
    [test] = Split.parse(split).held_out(data)
    train = data.take(np.delete(np.arange(600), test))
    assert order_of(train, data.take(test), np.arange(30)) == Split.parse(split).order == order

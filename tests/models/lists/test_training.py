"""How the ranker is trained: the cuts, what each fit may see, and the heads."""

import time
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from models.artifact import arrays_of
from models.data import interactions
from models.data.clock import DAY, WITNESSES, now_of
from models.evaluation.list_baselines import baseline_scores
from models.fit import fit
from models.linalg.memory import release_freed_memory
from models.lists.common import trending
from models.lists.log.log import Log
from models.lists.log.together import taken_together
from models.lists.sources import trends
from models.lists.training import cuts, softmax
from models.lists.training import fit as list_fit
from models.lists.training.cuts import timeline
from models.lists.training.new_items import text_source
from models.lists.training.softmax import Batch, fit_head
from models.model import Model
from models.options import Options, silent
from tests.models.lists.shop import ITEMS, NOW, dataset, session, shop_rows
from tests.support.aisles import TITLES, aisles, title

ROWS = shop_rows(60)


def order_of(rows, order="time"):
    return timeline(dataset(rows).interactions(), order).order


@pytest.mark.parametrize(("timed", "order"), [(0.52, "time"), (0.48, "random"), (0, "random")])
def test_a_log_is_cut_in_time_if_most_of_it_has_times(timed, order):
    rows = [(*row[:3], row[3] if index % 100 < 100 * timed else np.nan) for index, row in enumerate(ROWS)]
    assert order_of(rows) == order


def test_one_time_for_all_is_no_order():
    assert order_of([(*row[:3], NOW) for row in ROWS]) == "random"


@pytest.mark.parametrize(
    ("returns", "order"), [(cuts.LEAST_RETURNS, "time"), (cuts.LEAST_RETURNS - 1, "random")]
)
def test_times_are_no_use_if_nobody_comes_back(returns, order):
    rows = [(user, item, "view", NOW - DAY * (300 - user)) for user in range(300) for item in range(10)]
    assert order_of(rows + [(user, 11, "view", NOW) for user in range(returns)]) == order


@pytest.mark.parametrize(("each", "order"), [(cuts.LOAD_ROWS, "time"), (cuts.LOAD_ROWS + 1, "random")])
def test_the_times_of_a_few_loads_are_no_order(each, order):
    steps = [(user, item, NOW - DAY * (item // each)) for user in range(50) for item in range(4 * each)]
    assert order_of([(user, item, "view", time) for user, item, time in steps]) == order


def test_a_rush_after_a_load_with_no_times_still_trends():
    rows = [(*row[:3], NOW - 40 * DAY) for row in ROWS] + [(60 + user, 7, "view", NOW) for user in range(6)]
    pipeline = fit(dataset(rows), Options()).pipeline
    assert pipeline.lists.order == "random" and trending(pipeline, 1)[0].tolist() == [7]


def test_the_last_order_lines_up_every_users_last_item():
    line = timeline(dataset(ROWS).interactions(), "last")
    assert set(line.when[line.rows.starts[1:] - 1]) == {line.now}


@pytest.mark.parametrize(("strays", "moved"), [(WITNESSES - 1, False), (WITNESSES, True)])
def test_now_ignores_a_few_accounts_far_ahead(strays, moved):
    times = np.append(NOW - np.arange(50), np.full(strays, NOW + 400 * DAY))
    assert now_of(np.arange(len(times)), times) == NOW + 400 * DAY * moved
    assert now_of(np.arange(strays), times[50:], NOW) == NOW + 400 * DAY * moved


def test_now_is_never_later_than_the_clock():
    assert now_of(np.arange(9), np.full(9, time.time() + 3600)) <= time.time()


def test_the_backtest_knows_nothing_of_what_came_after_its_cut():
    found = []
    fit(dataset(ROWS), Options(), backtest=found.append)
    cut = found[0].after.time.min()
    # Each late row keeps its time and whether it repeats, so the cuts stay, but they swap their kinds.
    swapped = {"view": "purchase", "purchase": "view"}
    fit(
        dataset([(u, i, swapped[k] if t >= cut else k, t) for u, i, k, t in ROWS]),
        Options(),
        backtest=found.append,
    )
    first, second = (arrays_of(Model(own.before.catalog, None, own.lists, {})) for own in found)
    assert found[0].before.time.max() < cut
    for name, array in first.items():
        np.testing.assert_array_equal(array, second[name], name)


def test_nor_does_its_text_know_which_items_were_first_taken_just_after_the_cut():
    rows = aisles(TITLES | {"n0": title(0), "n1": title(1)}).interactions()
    line = timeline(rows, "time")
    assert line.tested < max(line.cuts)
    item = rows.item.copy()
    item[np.flatnonzero(line.when == line.tested)[0]] = len(TITLES)
    item[np.flatnonzero(line.when < line.tested)[0]] = len(TITLES) + 1
    line = replace(line, rows=replace(line.rows, item=item))
    source = text_source(line, np.ones(len(item), bool), None, silent)
    assert source.index.groups[len(TITLES) :].tolist() == [1, 0]


@pytest.mark.parametrize("seed", range(12))
def test_any_tiny_log_gives_whole_lists(seed):
    random = np.random.default_rng(seed)
    count, kinds = random.choice([1, 2, 5, 40]), [["view"], ["view", "return"], ["dislike"]][seed % 3]
    times = [np.full(count, np.nan), np.full(count, NOW), NOW - random.integers(0, 10**6, count)][seed // 4]
    rows = zip(*random.integers(0, 4, (2, count)), random.choice(kinds, count), times, strict=True)
    pipeline = fit(dataset(list(rows), ITEMS if seed % 2 else 4), Options()).pipeline
    items, scores = pipeline.top(pipeline.ranking(session(1)), 1000)
    assert len(set(items)) == pipeline.size - 1 and np.all(scores > 0)


def choices(rule, queries=900):
    """Queries whose label is drawn from a softmax of `rule`, on two features and the context."""
    random = np.random.default_rng(0)
    features = random.standard_normal((queries, 20, 5)).astype(np.float32)
    features[:, :, 2:] = 1
    picked = (rule(features[..., 0], features[..., 1]) + random.gumbel(size=(queries, 20))).argmax(axis=1)
    return Batch(features, np.zeros((queries, 20), np.float32), np.eye(20, dtype=np.float32)[picked])


def test_the_linear_head_recovers_the_weights_that_made_the_choices():
    head = fit_head(
        choices(lambda a, b: 2 * a - b, 6000), np.arange(6000) % 900, np.zeros(5), np.random.default_rng(0)
    )
    np.testing.assert_allclose(head.linear[:2], [2, -1], atol=0.15)


@pytest.mark.parametrize(("least", "hidden"), [(900, True), (901, False)])
def test_hidden_units_need_enough_users_and_then_learn_what_no_line_can(monkeypatch, least, hidden):
    monkeypatch.setattr(softmax, "HIDDEN_USERS", least)
    head = fit_head(choices(lambda a, b: 2 * a * b), np.arange(900), np.zeros(5), np.random.default_rng(0))
    corners = np.array(
        [[1.5, 1.5, 1, 1, 1], [-1.5, -1.5, 1, 1, 1], [1.5, -1.5, 1, 1, 1], [-1.5, 1.5, 1, 1, 1]]
    )
    assert (head.logits(corners.T) @ [1, 1, -1, -1] > 4) == hidden


@pytest.mark.parametrize("at_once", [7, 500])
def test_a_long_log_is_read_in_parts_with_the_same_result(monkeypatch, at_once):
    rows = dataset(ROWS).interactions()

    def results():
        log = Log(rows, np.ones(len(rows), np.float32), NOW, 0, lambda matrix: matrix)
        indptr, items, weights = taken_together(log)
        together = sparse.csr_array((weights, items, indptr), (ITEMS, ITEMS)).toarray()
        return [together, log.repeated, trends.Trends.fit(log, None).recent, *baseline_scores(rows).values()]

    whole = results()
    for module in (interactions, trends):
        monkeypatch.setattr(module, "ROWS_AT_ONCE", at_once)
    assert len(rows.parts()) > 2
    for one, other in zip(whole, results(), strict=True):
        assert one.any()
        np.testing.assert_allclose(one, other, rtol=1e-4)


@pytest.mark.parametrize("over", [0, 1])
def test_only_a_long_log_hands_freed_memory_back(monkeypatch, over):
    calls, rows = [], ROWS[:200]
    monkeypatch.setattr(list_fit, "_LONG_LOG", len(rows) - over)
    monkeypatch.setattr(list_fit, "release_freed_memory", lambda: calls.append(release_freed_memory()))
    pipeline = fit(dataset(rows), Options()).pipeline
    assert bool(calls) == bool(over) and len(pipeline.top(pipeline.ranking(session(1)), 10)[0]) == 10

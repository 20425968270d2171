"""Each source against a short dense version of it, and what all of them promise."""

from dataclasses import fields

import numpy as np
import pytest

from models.data.clock import DAY
from models.lists.candidates import Candidates
from models.lists.history import History
from models.lists.interest import Interest
from models.lists.log import sequences
from models.lists.log.log import Log
from models.lists.sources.table import SOURCES
from models.lists.sources.transitions import FAR, NEAR
from tests.models.lists.shop import NOW, dataset, session, shop_rows

ITEMS = 30


def log_of(rows, items=ITEMS):
    rows = dataset(rows, items).interactions()
    return Log(rows, np.ones(len(rows), np.float32), NOW, 0, lambda matrix: matrix)


@pytest.fixture(scope="module")
def walks():
    random = np.random.default_rng(0)
    return [random.permutation(ITEMS)[: random.integers(1, 26)] for _ in range(60)]


@pytest.fixture(scope="module")
def log(walks):
    steps = [(user, item, step) for user, walk in enumerate(walks) for step, item in enumerate(walk)]
    return log_of([(user, item, "view", NOW - DAY * (30 - step)) for user, item, step in steps])


def dense(table):
    matrix = np.zeros((ITEMS, ITEMS))
    matrix[np.arange(ITEMS).repeat(np.diff(table.indptr)), table.items] = table.weights
    return matrix


def taken(walks):
    return np.array([np.isin(np.arange(ITEMS), walk) for walk in walks], float)


def history_of(log, activity):
    return History.of(activity, Interest.even(log.catalog, log.rows), np.zeros(ITEMS, int), True, NOW)


@pytest.mark.parametrize(
    ("name", "gaps", "forward"),
    [("next", NEAR, True), ("previous", NEAR, False), ("soon_after", FAR, True)],
)
def test_transitions_are_normalized_counts_of_what_follows(log, walks, name, gaps, forward):
    counts = np.zeros((ITEMS, ITEMS))
    for walk in walks:
        for gap, weight in enumerate(gaps, 1):
            counts[walk[:-gap], walk[gap:]] += weight
    totals = taken(walks).sum(axis=0) + 1
    expected = (counts if forward else counts.T) / np.outer(totals**0.7, totals**0.3)
    np.testing.assert_allclose(dense(SOURCES[name].fit(log, None)), expected, rtol=1e-4)


def test_neighbours_are_degree_normalized_cooccurrences(log, walks):
    matrix = taken(walks)
    scaled = matrix * np.outer(matrix.sum(axis=1) ** -0.55, (matrix.sum(axis=0) + 1) ** -0.45)
    expected = (scaled.T @ scaled * (1 - np.eye(ITEMS))) ** 0.85
    np.testing.assert_allclose(dense(SOURCES["neighbours"].fit(log, None)), expected, rtol=1e-4)


def test_a_table_over_its_budget_keeps_the_strongest_entries(log, monkeypatch):
    whole = dense(SOURCES["neighbours"].fit(log, None))
    monkeypatch.setattr(sequences, "MOST_ENTRIES", ITEMS * ITEMS)
    np.testing.assert_array_equal(dense(SOURCES["neighbours"].fit(log, None)), whole)
    monkeypatch.setattr(sequences, "MOST_ENTRIES", 12 * ITEMS)
    narrow = dense(SOURCES["neighbours"].fit(log, None))
    width = np.count_nonzero(narrow[0])
    assert 8 <= width <= 12
    np.testing.assert_array_equal(np.sort(narrow)[:, -width:], np.sort(whole)[:, -width:])


def test_the_low_pass_filter_has_the_leading_singular_vectors():
    log = log_of([row for row in shop_rows() if row[2] == "purchase"], 240)
    matrix = np.zeros(log.catalog.shape)
    matrix[log.user, log.item] = 1
    leading = np.linalg.svd(matrix / np.sqrt(np.outer(matrix.sum(axis=1), matrix.sum(axis=0))))[2][:6]
    found = SOURCES["low_pass"].fit(log, None).vectors[:, :6]
    np.testing.assert_allclose(found @ found.T, leading.T @ leading, atol=1e-3)


def test_trends_halve_with_their_half_lives():
    trends = SOURCES["trends"].fit(log_of([(0, 0, "view", NOW), (1, 1, "view", NOW - 7 * DAY)]), None)
    np.testing.assert_allclose(trends.recent[0, :5], 1)
    np.testing.assert_allclose(trends.recent[1, :5], 0.5 ** (7 / np.array([1, 3, 7, 30, 180])), rtol=1e-5)


def test_one_account_counts_once_however_much_it_sends(log, walks):
    rows = list(zip(log.user, log.item, ["view"] * len(log.user), log.time, strict=True))
    once = [(60, 3, "view", NOW - 60), (60, 4, "view", NOW)]
    flood = [(60, 3 + step % 2, "view", NOW - 600 * (5000 - step)) for step in range(5000)]
    calm, flooded = log_of(rows + once), log_of(rows + flood + once)
    for name in ("next", "neighbours"):
        np.testing.assert_array_equal(*(dense(SOURCES[name].fit(own, None)) for own in (calm, flooded)))
    np.testing.assert_array_equal(*(SOURCES["trends"].fit(own, None).recent for own in (calm, flooded)))


@pytest.mark.parametrize("name", SOURCES)
def test_every_source_gives_its_columns_and_parts_that_add_up_to_them(log, name):
    source = SOURCES[name].fit(log, None)
    if source is None:
        return
    assert all(isinstance(getattr(source, field.name), np.ndarray) for field in fields(source))
    signal, candidates = (
        source.signal(history_of(log, session(5, 9, 2))),
        Candidates(np.arange(20), ITEMS, ITEMS),
    )
    scores = signal.score(candidates)
    assert scores.shape == (len(source.priors), 20) and np.isfinite(scores).all() and scores.any()
    if (parts := signal.parts(candidates)) is not None:
        own = [5, 9, 2] if source.repeats else slice(None)
        np.testing.assert_allclose(parts.sum(axis=1)[:, own], scores[:, own], atol=2e-3)

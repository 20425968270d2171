import math
from collections import Counter

import numpy as np
import pytest

from models.data.dataset import Dataset
from models.data.events import Events
from models.data.feedback import Feedback
from models.data.ratings import Ratings
from models.evaluation import list_metrics
from models.evaluation.lists import ListScope, ListTest
from models.fit import fit
from models.lists.rules import Rules
from models.options import Options
from tests.models.evaluation.tastes import rows
from tests.support.visits import DAY, START, visits

RATED = rows(("book", "default"), users=40)
LOG = visits(700, users=50, items=60)
TRAIN = (
    [row for index, row in enumerate(RATED) if index % 4],
    [*LOG[:550], ("default", "u3", "i9", "buy", START)],
)
LATER = START + 40 * DAY
TEST = (
    [
        *RATED[::4],
        RATED[1],
        ("book", "nobody", "i1", 5),
        ("book", "u1", "unheard-of", 5),
        ("film", "u2", "i1", 5),
    ],
    [
        *LOG[550:],
        ("default", "u3", "i9", "view", LATER),
        ("default", "u4", "i57", "hide", LATER),
        *(("default", f"u{user}", f"new{user % 4}", "view", LATER) for user in range(12)),
    ],
)


def feedback(rated, events, more=()):
    named = [*rated, *((*row[:3], 3) for row in events), *more]
    whole = Ratings.from_rows(named, dict.fromkeys(("book", "default", "film"), (1, 5)))
    return Feedback(whole.take(np.arange(len(rated))), Events.from_rows(whole.catalog, events))


@pytest.fixture(scope="module")
def train():
    """Three of the four new items are in the catalog, and so is one that nobody ever takes."""
    return feedback(*TRAIN, [("default", "u0", item, 3) for item in ("new0", "new1", "new2", "idle")])


@pytest.fixture(scope="module")
def model(train):
    return fit(Dataset.of(train.ratings, train.events), Options("bias"))


def measured(model, train, scope, test=TEST):
    trial = ListTest(train.interactions(), feedback(*test).interactions(), scope).run(model.pipeline)
    return list_metrics.report([trial])


def by_the_definition(model, ranked, top, seen, known=True):
    """The means over each user's list in each domain, one plain step at a time."""
    verdicts = {row[:3]: True for row in TEST[1] if row[3] != "hide"}
    verdicts |= {row[:3]: row[3] >= 4 for row in TEST[0]}
    closed = {row[:3] for row in TRAIN[0]} | {
        row[:3] for row in TRAIN[1] if seen == "exclude" or row[3] in seen
    }
    closed = set() if seen == "include" else closed
    liked, shown, ndcg, recall = {}, set(), [], []
    for (domain, user, item), hit in verdicts.items():
        if hit and (domain, user, item) not in closed and (user in list(model.catalog.users)) == known:
            liked.setdefault((domain, user), set()).add(item)
    for (domain, user), wanted in liked.items():
        listed = [item for own, item in ranked(user) if own == domain and (own, user, item) not in closed][
            :top
        ]
        shown |= {(domain, item) for item in listed}
        gain = sum(1 / math.log2(place + 2) for place, item in enumerate(listed) if item in wanted)
        ndcg.append(gain / sum(1 / math.log2(place + 2) for place in range(min(len(wanted), top))))
        recall.append(len(wanted & set(listed)) / len(wanted))
    return pytest.approx([np.mean(ndcg), np.mean(recall), len(shown) / model.catalog.shape[1]])


def figures(found):
    return [found["ndcg"], found["recall"], found["coverage"]]


@pytest.mark.parametrize(("top", "seen"), [(10, "exclude"), (3, "include"), (200, frozenset({"buy"}))])
def test_the_figures_are_those_of_the_served_lists_and_of_two_line_baselines(model, train, top, seen):
    pipeline, catalog, log = model.pipeline, model.catalog, train.interactions()
    names = [catalog.item(at) for at in range(catalog.shape[1])]

    def served(user):
        ranking = pipeline.ranking(log.activity(catalog.users.position(user)), user)
        return [names[at] for at in pipeline.top(ranking, 1000, Rules(seen=seen))[0]]

    def counted(days):
        latest = dict.fromkeys((row[:3] for row in TRAIN[0]), -np.inf)
        latest |= {row[:3]: row[4] for row in sorted(TRAIN[1], key=lambda row: row[4])}
        counts = Counter()
        for (domain, _, item), time in latest.items():
            counts[domain, item] += 2 ** ((time - LATER) / DAY / days) if days else 1
        return lambda user: sorted(names, key=lambda name: -counts[name])

    found = measured(model, train, ListScope(1000, top, seen))
    assert figures(found) == by_the_definition(model, served, top, seen)
    assert figures(found["new_users"]) == by_the_definition(model, served, top, seen, known=False)
    assert figures(found["popularity"]) == by_the_definition(model, counted(0), top, seen)
    trend = found["trending"]
    assert figures(trend) == by_the_definition(model, counted(trend["half_life_days"]), top, seen)
    for name, (low, high) in found["confidence"].items():
        assert low <= found[name] <= high <= 1


@pytest.mark.parametrize(("top", "recall"), [(1, 1 / 3), (3, 1)])
def test_new_items_are_ranked_among_themselves(model, train, top, recall):
    test = (
        [],
        [("default", f"u{user}", f"new{item}", "view", LATER) for user in range(5) for item in range(4)],
    )
    found = measured(model, train, ListScope(1000, top), test)["new_items"]
    assert (found["items"], found["users"]) == (3, 5)
    assert [found["recall"], found["chance"]] == pytest.approx([recall, recall])


def test_a_cap_on_users_is_reported(model, train):
    assert measured(model, train, ListScope(7))["users"] == 7


def test_with_no_hit_to_make_the_figures_are_undefined(model, train):
    found = measured(model, train, ListScope(10), ([("book", "u1", "i1", 2.0)], []))
    assert [*figures(found), found["users"], found["new_users"]] == [None, None, None, 0, None]

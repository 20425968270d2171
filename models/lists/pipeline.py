"""How a list is made: history → sources → ranker → rules → page. Serving, export and evaluation run this."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from models.data.catalog import Catalog
from models.data.interactions import RATING, Activity
from models.lists import ranker
from models.lists.candidates import Candidates
from models.lists.dislikes import aversion
from models.lists.history import History
from models.lists.liking import Liking
from models.lists.model import ListModel
from models.lists.new_items.affinity import Affinity
from models.lists.new_items.arrivals import Arrivals
from models.lists.news import News
from models.lists.ranking import Ranked, Ranking
from models.lists.rules import NO_RULES, Rules, Scored, best
from models.lists.signals import Signals
from models.rating.model import RatingModel

# The items that no source proposed begin where this share of the candidates are less likely to be taken.
_TAIL_BEGINS = 0.25


class Pipeline:
    """Safe to share between threads. Items are positions: the catalog's, then the news' new items."""

    def __init__(
        self, catalog: Catalog, lists: ListModel, rating: RatingModel | None, news: News | None = None
    ) -> None:
        self.catalog, self.lists, self.rating = catalog, lists, rating
        self.item_domain = catalog.item_domain
        if news is not None:
            self.lists = replace(
                lists, sources={name: own.updated(news) for name, own in lists.sources.items()}
            )
            self.item_domain = np.append(
                self.item_domain, np.array([new.domain for new in news.items], np.int32)
            )
        self.size, self.trained = len(self.item_domain), catalog.shape[1]
        self.now = float(self.lists.trends.now)
        self.liking = Liking(rating, lists.liking_power, self.item_domain) if rating else None
        self.arrivals = None
        if lists.new_items is not None and self.lists.text is not None:
            self.arrivals = Arrivals(lists.new_items, self.lists.text, news)

    def ranking(self, activity: Activity, user: str | None = None) -> Ranking:
        """Pass no `user` for a visitor, and for anyone whose stored factors must not be used."""
        profile = None
        if self.rating is not None:
            rated = np.flatnonzero((activity.kind == RATING) & (activity.item < self.trained))
            profile = self.rating.profile(user, activity.item[rated], activity.rating[rated])
        lists, ordered = self.lists, self.lists.order != "random"
        # Lists that were trained for the next item take every user to be in the middle of a sitting.
        now = -np.inf if lists.order == "last" else self.now
        return Ranking(History.of(activity, lists.interest, self.item_domain, ordered, now, profile))

    def basis(self, ranking: Ranking, domains: Sequence[int] = ()) -> str:
        """What a list of these domains, or with none of all, rests on."""
        history = ranking.history
        if not len(history.seen):
            return "popular"
        own = not domains or np.isin(self.item_domain[history.seen], domains).any()
        return "personal" if own else "other-domains"

    def top(self, ranking: Ranking, n: int, rules: Rules = NO_RULES) -> Scored:
        """The first `n` items of a user's list. A longer call begins with the same ones."""
        history, again = ranking.history, rules.seen != "exclude"
        closed = history.closed(rules.seen)
        if rules.order == "rating" and self.liking is not None:
            items = np.flatnonzero(rules.mask(self.size, closed))
            return best(items, self.liking.by_rating(history, items, rules.boost), n)
        ranked = self.ranked(ranking, again)
        items, scores = ranked.items, ranked.scores
        if isinstance(rules.seen, frozenset):
            kept = np.isin(items, closed, invert=True)
            items, scores = items[kept], scores[kept]
        items, scores = rules.applied(items, scores)
        if rules.boost is not None:
            items, scores = best(items, scores, n)
        if len(items) >= n and scores[n - 1] >= ranked.ceiling * rules.greatest_boost:
            return items[:n], scores[:n]
        rest, base = self._rest(history, ranked, rules.mask(self.size, closed, ranked.items), n, rules)
        rest, beyond = Rules(boost=rules.boost).applied(rest, ranked.beyond(base))
        return best(np.concatenate([items, rest]), np.concatenate([scores, beyond]), n)

    def order(self, ranking: Ranking, items: np.ndarray, rules: Rules = NO_RULES) -> Scored:
        """Those of some items that the rules allow, seen or not, best first."""
        items, scores = rules.applied(items, self.scores(ranking, items))
        if rules.order == "rating" and self.liking is not None:
            scores = self.liking.by_rating(ranking.history, items, rules.boost)
        return best(items, scores, len(items))

    def scores(self, ranking: Ranking, items: np.ndarray) -> np.ndarray:
        """The scores of any items, seen or not. Those that the user has refused get 0."""
        history = ranking.history
        ranked = self.ranked(ranking, again=True)
        scores = ranked.beyond(self._base(history, ranked, items))
        places = Candidates(ranked.items, self.trained, self.size).slots.take(items) - 1
        scores[places >= 0] = ranked.scores[places[places >= 0]]
        scores[np.isin(items, history.refused)] = 0
        return scores

    def ranked(self, ranking: Ranking, again: bool) -> Ranked:
        """The candidates' scores: the chance of taking, by the ranker, times the chance of liking."""
        if again not in ranking.ranked:
            ranking.ranked[again] = self._rank(ranking.history, again)
        return ranking.ranked[again]

    def _rank(self, history: History, again: bool) -> Ranked:
        signals, heads = Signals(self.lists, history, self.item_domain), self.lists.heads
        if not heads:
            return Ranked(np.empty(0, np.intp), np.empty(0, np.float32), signals.vector, np.inf)
        name, candidates = ranker.head_for(history), signals.proposed()
        table, bests = signals.features(candidates)
        items, logits = candidates.items, heads[name].logits(table)
        if again and len(own := signals.own()):
            head, table = signals.repeat_head(heads, name, own, bests)
            items, logits = np.concatenate([items, own.items]), np.concatenate([logits, head.logits(table)])
        taking = ranker.chances(logits)
        scores = taking * self._liking(history, items) * aversion(self.lists, signals, items)
        ceiling = np.sort(taking)[int(_TAIL_BEGINS * len(taking))] if len(taking) else 1.0
        ranked = Ranked(*best(items, scores, len(items)), signals.vector, float(ceiling))
        return self._with_new_items(history, ranked)

    def affinity(self, history: History) -> Affinity | None:
        """None if there is no new item with text, or no history to compare one with."""
        return self.arrivals.affinity(history) if self.arrivals else None

    def _with_new_items(self, history: History, ranked: Ranked) -> Ranked:
        if self.arrivals is None or (affinity := self.affinity(history)) is None:
            return ranked
        items, chances = affinity.leading(ranked.ceiling)
        return self.arrivals.merged(ranked, history, items, chances * self._liking(history, items))

    def _liking(self, history: History, items: np.ndarray) -> np.ndarray:
        if self.liking is None or history.profile is None:
            return np.ones(len(items), np.float32)
        return self.liking.factor(history.profile, items)

    def _base(self, history: History, ranked: Ranked, items: np.ndarray) -> np.ndarray:
        """An item with neither a past nor text counts as the least known of the model's."""
        tiers, known = self.lists.als.tiers, items < self.trained
        taking = np.full(len(items), tiers.least, np.float32)
        taking[known] = tiers.taking(ranked.vector, items[known])
        if affinity := self.affinity(history):
            new, chances = affinity.chances(items)
            taking[new] = ranked.as_base(chances)
        return np.asarray(taking * self._liking(history, items))

    def _rest(self, history: History, ranked: Ranked, allowed: np.ndarray, n: int, rules: Rules) -> Scored:
        """Enough of the items that were no candidates to hold their `n` best, with their base scores."""
        if rules.boost is not None:
            items = np.flatnonzero(allowed)
            return items, self._base(history, ranked, items)
        liking, newer = partial(self._liking, history), np.flatnonzero(allowed[self.trained :]) + self.trained
        if self.arrivals is not None and len(history.items):
            untouched = self.arrivals.model.untouched.items
            newer = np.concatenate([untouched[allowed[untouched]], newer])
            allowed[untouched] = False
        items, base = self.lists.als.tiers.leading(ranked.vector, liking, n, allowed[: self.trained])
        return np.concatenate([items, newer]), np.concatenate([base, self._base(history, ranked, newer)])

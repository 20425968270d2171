"""The first stage of a list: what a user's ratings and events say, in the form that the sources read."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.data.events import NEGATIVE_KINDS
from models.data.interactions import RATING, Activity
from models.lists.interest import REFUSED, Interest, standing
from models.lists.rules import Seen
from models.rating.model import Profile

RECENT_EVENTS = 2000
"""Older rows of a longer log only count as seen, so that no history takes long."""
LAST, FEW, LONG, ALL = range(4)
"""The rows of `History.weightings`: the last step, the last few, the long run, and everything alike."""
_DECAYS = np.array([[-30], [-1 / 3], [-1 / 40], [0]], np.float32)


@dataclass(frozen=True, eq=False)
class History:
    whole: Activity
    activity: Activity
    """All of it, or of a long log, the ratings and the recent rows."""
    seen: np.ndarray
    """Every item that was rated or touched, once, in order of position."""
    refused: np.ndarray
    """The items whose last event was negative. No list shows them."""
    disliked: np.ndarray
    """Those, and the items with a low rating."""
    rows: np.ndarray
    """The activity's last row for each item of interest: latest first, or with no order, best liked."""
    items: np.ndarray
    weights: np.ndarray
    """The interest in each of those items."""
    ordered: bool
    now: float
    catalog_size: int
    """How many items there are, the new ones included."""
    profile: Profile | None
    """What the rating model knows of this user, if there is one."""

    @classmethod
    def of(
        cls,
        activity: Activity,
        interest: Interest,
        item_domain: np.ndarray,
        ordered: bool,
        now: float,
        profile: Profile | None = None,
    ) -> "History":
        whole, seen, refused = activity, None, None
        if len(activity.item) > RECENT_EVENTS:
            activity, seen, refused = _abridged(activity, interest, item_domain)
        item = activity.item.astype(np.intp, copy=False)
        shown = interest.weigh(item_domain[item], activity.rating, activity.kind, activity.kinds)
        rows, weights = standing(item, shown)
        items = item[rows]
        liked = (weights > 0).nonzero()[0]
        liked = liked[(-rows[liked] if ordered else -weights[liked]).argsort(kind="stable")]
        return cls(
            whole,
            activity,
            items if seen is None else seen,
            items[weights == REFUSED] if refused is None else refused,
            items[weights <= 0],
            rows[liked],
            items[liked],
            weights[liked],
            ordered,
            now,
            len(item_domain),
            profile,
        )

    @cached_property
    def weightings(self) -> np.ndarray:
        """Weights for `items` that add up to 1, in four ways. Items taken at one time share a step."""
        if not self.ordered:
            return (self.weights / self.weights.sum())[None].repeat(len(_DECAYS), axis=0)
        steps, times = np.zeros(len(self.rows), np.float32), self.activity.time[self.rows]
        np.cumsum(times[1:] != times[:-1], out=steps[1:])
        weightings = np.exp(np.maximum(_DECAYS * steps, -30)) * self.weights
        weightings /= weightings.sum(axis=1, keepdims=True)
        return np.asarray(weightings)

    def has_seen(self, items: np.ndarray) -> np.ndarray:
        """Which of some items are in `seen`."""
        if not len(self.seen):
            return np.zeros(len(items), bool)
        return np.asarray(self.seen.take(self.seen.searchsorted(items), mode="clip") == items)

    def closed(self, seen: Seen) -> np.ndarray:
        """The items that `Rules.seen` keeps out of a list, perhaps more than once."""
        if isinstance(seen, str):
            return self.seen if seen == "exclude" else self.refused
        wanted = np.array([*(kind in seen for kind in self.whole.kinds), True])
        return np.concatenate([self.refused, self.whole.item[wanted[self.whole.kind]]])

    @cached_property
    def idle(self) -> float:
        """The seconds from the user's last interest to now, or infinity if that is not known."""
        if not (self.ordered and len(self.rows)):
            return np.inf
        last = float(self.activity.time[self.rows[0]])
        return np.inf if np.isnan(last) else max(self.now - last, 0.0)


def _abridged(
    activity: Activity, interest: Interest, item_domain: np.ndarray
) -> tuple[Activity, np.ndarray, np.ndarray]:
    """A long log's ratings and recent rows, then all the items that it has seen, and those it refuses."""
    marks = np.zeros(len(item_domain), bool)
    marks[activity.item] = True
    seen = marks.nonzero()[0]
    marks[seen] = False
    for kind, name in enumerate(activity.kinds):
        if name in NEGATIVE_KINDS:
            marks[activity.item[activity.kind == kind]] = True
    doubted = activity.take(marks.take(activity.item).nonzero()[0])
    shown = interest.weigh(item_domain[doubted.item], doubted.rating, doubted.kind, doubted.kinds)
    rows, weights = standing(doubted.item, shown)
    refused = doubted.item[rows[weights == REFUSED]].astype(np.intp)
    kept = activity.kind == RATING
    kept[-RECENT_EVENTS:] = True
    return activity.take(kept.nonzero()[0]), seen, refused

"""The lists that anyone could make in two lines: the most taken items, and the most taken lately."""

from collections import defaultdict

import numpy as np

from models.data.clock import DAY, now_of
from models.data.events import NEGATIVE_KINDS
from models.data.interactions import Interactions
from models.evaluation.list_metrics import POPULARITY, TRENDS


def not_negative(rows: Interactions) -> np.ndarray:
    """Which rows are ratings, or events of a kind that shows interest."""
    # The kind of a rating is -1, so it picks the last entry.
    return np.array([*(kind not in NEGATIVE_KINDS for kind in rows.kinds), True])[rows.kind]


def baseline_scores(rows: Interactions) -> dict[str, np.ndarray]:
    """Each item's score by each baseline. A user counts once for an item, when they last took it."""
    count = rows.catalog.shape[1]
    now = 0.0 if rows.time is None else now_of(rows.user, rows.time)
    found: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(count))
    for part in rows.parts():
        last = np.flatnonzero(not_negative(part))[::-1]
        if rows.kinds:
            last = last[np.unique(part.pairs()[last], return_index=True)[1]]
        item = part.item[last]
        found[POPULARITY] += np.bincount(item, minlength=count)
        if part.time is not None and not np.isnan(time := part.time[last]).all():
            age = np.nan_to_num(np.maximum(now - time, 0) / DAY, nan=np.inf)
            for name, days in TRENDS.items():
                found[name] += np.bincount(item, np.exp2(-age / days), count)
    return dict(found)

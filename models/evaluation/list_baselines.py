"""The lists that anyone could make in two lines: the most taken items, and the most taken lately."""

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
    last = np.flatnonzero(not_negative(rows))[::-1]
    if rows.kinds:
        last = last[
            np.unique(rows.user[last].astype(np.int64) * count + rows.item[last], return_index=True)[1]
        ]
    item = rows.item[last]
    found: dict[str, np.ndarray] = {POPULARITY: np.bincount(item, minlength=count).astype(np.float64)}
    if rows.time is not None and not np.isnan(time := rows.time[last]).all():
        age = np.nan_to_num(np.maximum(now_of(rows.user, rows.time) - time, 0) / DAY, nan=np.inf)
        found |= {name: np.bincount(item, np.exp2(-age / days), count) for name, days in TRENDS.items()}
    return found

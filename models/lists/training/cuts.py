"""Where to cut a log, so that the sources see one side and the ranker's labels come from the other."""

from dataclasses import dataclass, replace

import numpy as np

from models.data.clock import now_of
from models.data.hashing import mix, salted
from models.data.interactions import Interactions
from models.lists.model import Order

LAST_SHARE = 0.1
"""The share of the log that lies past the last cut."""
TIMED_SHARE = 0.5
"""A log is taken in the order of time if this share of its rows have one."""
LEAST_RETURNS = 20
"""And, unless it is tiny, if people come back so often after the first cut."""
TINY_ROWS = 2000
# Each cut costs a fit of all the sources, and a small log needs more of them to give enough labels.
_ROWS_IN_ALL_CUTS, _MOST_CUTS = 1_600_000, 5
_STEP_SECONDS = 60


@dataclass(frozen=True)
class Timeline:
    """`when` places each row against the `cuts`, which ascend. The rows at a cut are after it."""

    order: Order
    rows: Interactions
    when: np.ndarray
    cuts: list[float]
    now: float


def timeline(rows: Interactions, order: Order) -> Timeline:
    """In the order asked for, or at random where the times cannot bear that."""
    count = int(np.clip(_ROWS_IN_ALL_CUTS // max(len(rows), 1), 2, _MOST_CUTS))
    shares = np.linspace(1 - LAST_SHARE * (2 if count == 2 else 2.5), 1 - LAST_SHARE, count)
    if order != "random" and rows.time is not None and np.mean(~np.isnan(rows.time)) >= TIMED_SHARE:
        now = now_of(rows.user, rows.time)
        time = np.minimum(np.fmax(rows.time, np.nanmin(rows.time)), now)
        if order == "last":
            time = now - _STEP_SECONDS * (rows.starts[rows.user + 1] - 1.0 - np.arange(len(rows)))
        cuts = _cuts(rows, time, shares)
        returns = (np.diff(rows.user) == 0) & (np.diff(time) > 0) & (time[1:] >= min(cuts, default=np.inf))
        if np.count_nonzero(returns) >= (LEAST_RETURNS if len(rows) > TINY_ROWS else 1):
            return Timeline(order, replace(rows, time=time), time, cuts, now)
    users, items = rows.catalog.hashes
    # The last share is then that of the report's split, which the report's rating model has not seen either.
    when = 1 - mix(salted(users, "report")[rows.user] + items[rows.item]) / 2.0**64
    now = 0.0 if rows.time is None else now_of(rows.user, rows.time)
    return Timeline("random", replace(rows, time=None), when, shares[-3:].tolist(), now)


def _cuts(rows: Interactions, time: np.ndarray, shares: np.ndarray) -> list[float]:
    if len(rows.kinds):
        # One account's flood of repeats must not pull the cuts toward it.
        time = time[
            np.unique(rows.user.astype(np.int64) * rows.catalog.shape[1] + rows.item, return_index=True)[1]
        ]
    cuts = np.unique(np.quantile(time, shares, method="higher"))
    if cuts[0] == time.min():
        cuts = np.unique(np.append(cuts[1:], time[time > cuts[0]].min(initial=np.inf)))
    return [float(cut) for cut in cuts if np.isfinite(cut)]

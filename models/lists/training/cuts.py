"""Where to cut a log, so that the sources see one side and the ranker's labels come from the other."""

from dataclasses import dataclass, replace

import numpy as np

from models.data.clock import now_of
from models.data.hashing import mix, salted
from models.data.interactions import Interactions
from models.lists.model import Order

LAST_SHARE = 0.1
"""The share of the log that the backtest holds out."""
_LATEST_SHARE = 0.04
"""Where more cuts are affordable, one lies so near the end: a site changes, and the lists are for today."""
TIMED_SHARE = 0.5
"""A log is taken in the order of time if this share of its rows have one."""
LOAD_SHARE, LOAD_ROWS = 0.1, 2
"""A time is a load's if more than that share of the rows have it, with more than so many for each user."""
LEAST_RETURNS = 20
"""And, unless it is tiny, if people come back so often after the first cut."""
TINY_ROWS = 2000
# Each cut costs a fit of all the sources, and a small log needs more of them to give enough labels.
_ROWS_IN_ALL_CUTS, _MOST_CUTS = 1_600_000, 4
_STEP_SECONDS = 60


@dataclass(frozen=True)
class Timeline:
    """`when` places each row against the `cuts`, which ascend. The rows at a cut are after it."""

    order: Order
    rows: Interactions
    when: np.ndarray
    cuts: list[float]
    now: float
    tested: float
    """The cut of the backtest."""

    def part(self, rows: np.ndarray) -> Interactions:
        """Some rows. In random order, only the trends of the whole log have a use for their times."""
        taken = self.rows.take(rows)
        return replace(taken, time=None) if self.order == "random" else taken


def timeline(rows: Interactions, order: Order) -> Timeline:
    """In the order asked for, or at random where the times cannot bear that."""
    count = int(np.clip(_ROWS_IN_ALL_CUTS // max(len(rows), 1), 2, _MOST_CUTS))
    shares = np.linspace(1 - LAST_SHARE * (2 if count == 2 else 2.5), 1 - LAST_SHARE, count)
    now, time = 0.0, None
    if order != "random" and rows.time is not None:
        now = now_of(rows.user, rows.time)
        time = np.minimum(np.fmax(rows.time, np.nanmin(rows.time)), now)
    if time is not None and _timed_share(rows) >= TIMED_SHARE:
        if order == "last":
            time = now - _STEP_SECONDS * (rows.starts[rows.user + 1] - 1.0 - np.arange(len(rows)))
        cuts, tested = _cuts(rows, time, shares, latest=count > 2)
        returns = (np.diff(rows.user) == 0) & (np.diff(time) > 0) & (time[1:] >= min(cuts, default=np.inf))
        if np.count_nonzero(returns) >= (LEAST_RETURNS if len(rows) > TINY_ROWS else 1):
            return Timeline(order, replace(rows, time=time), time, cuts, now, tested)
    users, items = rows.catalog.hashes
    # The last share is then that of the report's split, which the report's rating model has not seen either.
    when = 1 - mix(salted(users, "report")[rows.user] + items[rows.item]) / 2.0**64
    return Timeline("random", replace(rows, time=time), when, shares[-3:].tolist(), now, shares[-1])


def _timed_share(rows: Interactions) -> float:
    """The share of rows that say when they happened. A file with no times gets that of its load."""
    assert rows.time is not None
    times, counts = np.unique(rows.time[~np.isnan(rows.time)], return_counts=True)
    for index in np.flatnonzero(counts > LOAD_SHARE * len(rows)):
        # A step that all users share, as where times only encode an order, has one row of each.
        if counts[index] > LOAD_ROWS * len(np.unique(rows.user[rows.time == times[index]])):
            counts[index] = 0
    return float(counts.sum() / len(rows))


def _cuts(
    rows: Interactions, time: np.ndarray, shares: np.ndarray, latest: bool
) -> tuple[list[float], float]:
    if len(rows.kinds):
        # One account's flood of repeats must not pull the cuts toward it.
        time = time[np.unique(rows.pairs(), return_index=True)[1]]
    cuts = np.unique(np.quantile(time, shares, method="higher"))
    if cuts[0] == time.min():
        cuts = np.unique(np.append(cuts[1:], time[time > cuts[0]].min(initial=np.inf)))
    found = [float(cut) for cut in cuts if np.isfinite(cut)]
    tested, last = max(found, default=np.inf), float(np.quantile(time, 1 - _LATEST_SHARE, method="higher"))
    return [*found, last] if latest and last > tested else found, tested

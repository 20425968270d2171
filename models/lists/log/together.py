"""What people take in one order or sitting, beyond what popularity explains."""

import numpy as np

from models.data.clock import SITTING
from models.data.interactions import Interactions
from models.lists.log.log import Log
from models.lists.log.sequences import Sequences, Table

_WINDOW = np.ones(100)
_WIDTH = 50
# One user's sittings add up to 1 at most for any pair, so this asks for a second user.
_SECOND_USER = 1.01
_COUNT_PRIOR = 3


def taken_together(log: Log) -> Table:
    """(count − expected count) ÷ √(the two items' counts). With no times, a user's history is one sitting."""
    count, parts = log.catalog.shape[1], (_sittings(log, own) for own in log.rows.parts())
    sizes, item, weight, paired = map(np.concatenate, zip(*parts, strict=True))
    paired = np.bincount(item, paired, count)
    expected = paired / np.sqrt(max(paired.sum(), 1))
    scale = (np.bincount(item, weight**2, count) + _COUNT_PRIOR) ** -0.5
    sitting, shape = np.arange(len(sizes), dtype=np.int32).repeat(sizes), (len(sizes), count)
    sequences = Sequences.of(sitting, item, weight, shape, log.place)
    return sequences.cooccurrence(
        _WINDOW, _WINDOW, scale, scale, _WIDTH, expected=expected, least=_SECOND_USER
    )


def _sittings(log: Log, rows: Interactions) -> tuple[np.ndarray, ...]:
    """Some users' sittings: their sizes, then their distinct items, with weights and weighted pairs."""
    count = log.catalog.shape[1]
    own = slice(0)
    if len(rows):
        own = slice(log.user.searchsorted(rows.user[0]), log.user.searchsorted(rows.user[-1], "right"))
    rows = rows.take(np.isin(rows.pairs(), log.user[own].astype(np.int64) * count + log.item[own]))
    starts = np.diff(rows.user, prepend=-1) != 0
    if rows.time is not None:
        starts |= np.diff(rows.time, prepend=0) > SITTING
    sitting = starts.cumsum() - 1
    kept = np.sort(np.unique(sitting * count + rows.item, return_index=True)[1])
    sitting, item = sitting[kept], rows.item[kept]
    _, pair, sittings = np.unique(rows.pairs()[kept], return_inverse=True, return_counts=True)
    weight, sizes = sittings[pair] ** -0.5, np.bincount(sitting)
    # An item's share of all the pairs comes from the company that it has in each of its sittings.
    company = np.bincount(sitting, weight)[sitting] - weight
    paired = weight * company * np.minimum(2 * len(_WINDOW) / sizes[sitting], 1)
    return sizes, item, weight.astype(np.float32), paired.astype(np.float32)

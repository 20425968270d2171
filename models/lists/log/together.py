"""What people take in one order or sitting, beyond what popularity explains."""

import numpy as np

from models.data.clock import SITTING
from models.lists.log.log import Log
from models.lists.log.sequences import Sequences, Table

_WINDOW = np.ones(100)
_WIDTH = 50
# One user's sittings add up to 1 at most for any pair, so this asks for a second user.
_SECOND_USER = 1.01
_COUNT_PRIOR = 3


def taken_together(log: Log) -> Table:
    """(count − expected count) ÷ √(the two items' counts). With no times, a user's history is one sitting."""
    rows, count = log.rows, log.catalog.shape[1]
    pairs = rows.user.astype(np.int64) * count + rows.item
    rows = rows.take(np.isin(pairs, log.user.astype(np.int64) * count + log.item))
    starts = np.diff(rows.user, prepend=-1) != 0
    if rows.time is not None:
        starts |= np.diff(rows.time, prepend=0) > SITTING
    sitting = (starts.cumsum() - 1).astype(np.int32)
    kept = np.sort(np.unique(sitting.astype(np.int64) * count + rows.item, return_index=True)[1])
    sitting, item = sitting[kept], rows.item[kept]
    pairs = rows.user[kept].astype(np.int64) * count + item
    _, pair, sittings = np.unique(pairs, return_inverse=True, return_counts=True)
    weight = sittings[pair] ** -0.5
    sequences = Sequences.of(sitting, item, weight, (int(starts.sum()), count), log.place)

    # An item's share of all the pairs, from the company that it has in each of its sittings.
    sizes, totals = np.bincount(sitting)[sitting], np.bincount(sitting, weight)[sitting]
    company = (totals - weight) * np.minimum(2 * len(_WINDOW) / sizes, 1)
    paired = np.bincount(item, weight * company, count)
    expected = paired / np.sqrt(max(paired.sum(), 1))
    scale = (np.bincount(item, weight**2, count) + _COUNT_PRIOR) ** -0.5
    return sequences.cooccurrence(
        _WINDOW, _WINDOW, scale, scale, _WIDTH, expected=expected, least=_SECOND_USER
    )

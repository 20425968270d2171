"""Item-based neighbours: how many people took both items, discounted for busy users and popular items."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from models.lists.history import ALL, FEW
from models.lists.sources.item_table import ItemTable

if TYPE_CHECKING:
    from models.lists.log.log import Log

_USER_POWER, _ITEM_POWER, _SHARPNESS = -0.55, -0.45, 0.85
_WIDTH = 200
# Items further apart in one history are not paired, which keeps the work linear in the log.
_WINDOW = np.ones(250)


@dataclass(frozen=True, eq=False)
class Neighbours(ItemTable):
    priors, weightings, depth, quotas = (0.0, 1.0), (FEW, ALL), 128, {ALL: 80}

    @classmethod
    def fit(cls, log: "Log", earlier: Self | None) -> Self:
        items = (log.item_weights + 1) ** _ITEM_POWER
        users = np.maximum(log.matrix.counts, 1) ** (2 * _USER_POWER)
        indptr, related, weights = log.cooccurrence(_WINDOW, _WINDOW, items, items, _WIDTH, by_user=users)
        return cls(indptr, related, weights**_SHARPNESS)

"""Transitions: how often b comes soon after a, as in a Markov chain that may skip steps."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from models.lists.history import FEW, LAST, LONG
from models.lists.sources.item_table import ItemTable

if TYPE_CHECKING:
    from models.lists.log.log import Log

NEAR = 0.5 ** np.arange(3)
FAR = np.arange(1, 21) ** -0.7
"""What a pair counts for, by the steps between its items."""
_NEITHER = np.zeros(0)
# Each count is divided by (count of a)^(1 − β) × (count of b)^β.
_BETA = 0.3
_WIDTH = 160


@dataclass(frozen=True, eq=False)
class _Transitions(ItemTable):
    ordered = True
    after: ClassVar[np.ndarray] = _NEITHER
    before: ClassVar[np.ndarray] = _NEITHER

    @classmethod
    def fit(cls, log: "Log", earlier: Self | None) -> Self:
        counts = log.item_weights + 1
        return cls(*log.cooccurrence(cls.after, cls.before, counts ** (_BETA - 1), counts**-_BETA, _WIDTH))


class Next(_Transitions):
    after = NEAR
    priors, weightings, depth, quotas = (1.0, 1.0), (LAST, FEW), 12, {LAST: 25}


class Previous(_Transitions):
    before = NEAR
    priors, weightings, depth = (0.3, 0.3), (LAST, FEW), 12


class SoonAfter(_Transitions):
    after = FAR
    priors, weightings, depth, quotas = (0.3, 0.5, 0.5), (LAST, FEW, LONG), 48, {FEW: 70}

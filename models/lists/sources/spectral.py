"""Low-rank sources, which reach the items that no sparse table links to a history."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from models.lists.candidates import Candidates
from models.lists.history import ALL, FEW, LAST, LONG, History
from models.lists.sources.base import Signal, Source
from models.lists.sources.transitions import FAR

if TYPE_CHECKING:
    from models.lists.log.log import Log

_DEPTH = 256
_TRANSITIONS_KEPT = 100


@dataclass(frozen=True, eq=False)
class _Projection(Source):
    """score(b) = Σ weight(a) × incoming(a) × (vectors(a) · vectors(b)) × outgoing(b), over a history."""

    vectors: np.ndarray
    incoming: np.ndarray
    outgoing: np.ndarray

    columns: ClassVar[tuple[tuple[int, float], ...]]
    """Each column's weighting, and the share of the vectors' leading components that it uses."""

    def signal(self, history: History) -> Signal | None:
        return _Projected(self, history) if len(history.items) else None

    @cached_property
    def weightings(self) -> np.ndarray:
        return np.array([weighting for weighting, _ in self.columns])

    @cached_property
    def bands(self) -> np.ndarray:
        rank = self.vectors.shape[1]
        return np.array([np.arange(rank) < share * rank for _, share in self.columns], np.float32)


class _Projected(Signal):
    def __init__(self, source: _Projection, history: History) -> None:
        items = history.items[:_DEPTH]
        incoming = source.incoming.take(items, mode="clip")
        if history.catalog_size > len(source.incoming):
            incoming *= items < len(source.incoming)
        self._source, self._own = source, source.vectors.take(items, axis=0, mode="clip")
        self._weights = history.weightings.take(source.weightings, axis=0)[:, :_DEPTH] * incoming

    def score(self, candidates: Candidates) -> np.ndarray:
        source = self._source
        products = (
            source.vectors.take(candidates.items, axis=0, mode="clip")
            @ (self._weights @ self._own * source.bands).T
        )
        return np.asarray(products.T * candidates.rows_of(source.outgoing))

    def parts(self, candidates: Candidates) -> np.ndarray:
        source = self._source
        theirs = candidates.rows_of(source.vectors).T * candidates.rows_of(source.outgoing)
        return np.asarray(self._own @ (source.bands[:, :, None] * theirs) * self._weights[:, :, None])


class LowPass(_Projection):
    """The history projected on the leading singular vectors of the degree-normalized user × item matrix.

    This is the ideal low-pass filter of Shen et al. (2021). The ranker weighs three widths of it.
    """

    priors, columns = (0.0, 0.0, 0.5, 0.0), ((ALL, 1 / 16), (ALL, 1 / 4), (ALL, 1.0), (FEW, 1.0))

    @classmethod
    def fit(cls, log: "Log", earlier: Self | None) -> Self:
        degrees = np.sqrt(np.maximum(log.matrix.T.counts, 1), dtype=np.float32)
        return cls(log.item_spectrum(earlier.vectors if earlier else None), 1 / degrees, degrees)


class LowRankTransitions(_Projection):
    """The leading singular vectors of the transitions, taken both ways and degree-normalized."""

    ordered = True
    priors, columns = (0.0, 0.3, 0.2), ((LAST, 1.0), (FEW, 1.0), (LONG, 1.0))

    @classmethod
    def fit(cls, log: "Log", earlier: Self | None) -> Self:
        scale = (log.item_weights + 1) ** -0.5
        table = log.cooccurrence(FAR, FAR, scale, scale, _TRANSITIONS_KEPT)
        vectors = log.table_spectrum(table, earlier.vectors if earlier else None)
        # Cosines: a vector's length says how much these components favour its item, not how near it is.
        lengths = np.sqrt(np.vecdot(vectors, vectors))
        inverse = 1 / (lengths + 0.1 * lengths.mean() + 1e-12)
        return cls(vectors, inverse, inverse)

"""Who took what and when, with the computations that sources are fitted by."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from models.data.clock import DAY
from models.data.interactions import Interactions
from models.linalg.sparse import Sparse
from models.lists.interest import standing
from models.lists.log.als import Factors, Settings, fit_als
from models.lists.log.sequences import Sequences, Table
from models.lists.log.spectrum import right_vectors


class Log:
    """Each user's items of interest, once each, in the order in which they were last taken.

    So no user counts twice for an item or a pair, however many events they send.
    """

    def __init__(
        self,
        rows: Interactions,
        weights: np.ndarray,
        now: float,
        seed: int,
        place: Callable[[Sparse], Sparse],
        earlier: Factors | None = None,
    ) -> None:
        """`weights` is the interest that each row shows. `earlier` is the `factors` of a part of this log."""
        self.catalog, self.now, self.rows, self.seed = rows.catalog, now, rows, seed
        self.place, self._earlier = place, earlier
        last, interest = standing(rows.pairs(), weights)
        stands = np.zeros(len(rows), np.float32)
        stands[last] = interest
        del last, interest
        self._taken = taken = stands > 0
        self.user, self.item, self.weight = rows.user[taken], rows.item[taken], stands[taken]
        del stands
        self._positive = weights > 0
        self._sequences = Sequences.of(self.user, self.item, self.weight, self.catalog.shape, place)
        self.cooccurrence = self._sequences.cooccurrence
        self.matrix = self._sequences.matrix.pattern()

    def reweighed(self, weights: np.ndarray) -> "Log":
        """With other weights above zero for the same rows. Implicit ALS ignores them, so its fit stays."""
        log = Log(self.rows, weights, self.now, self.seed, self.place)
        log.factors = self.factors
        return log

    @property
    def time(self) -> np.ndarray:
        """Only if the rows have times. It is a copy, which no log keeps."""
        assert self.rows.time is not None
        return np.asarray(self.rows.time[self._taken])

    @cached_property
    def item_weights(self) -> np.ndarray:
        """The interest in each item, summed over its takers."""
        return np.bincount(self.item, self.weight, self.catalog.shape[1])

    @cached_property
    def ages(self) -> np.ndarray:
        """The seconds since each item was first met, or -1."""
        ages = np.full(self.catalog.shape[1], -1.0)
        if self.rows.time is not None:
            np.maximum.at(ages, self.rows.item, self.now - self.rows.time)
        return ages

    @cached_property
    def repeated(self) -> np.ndarray:
        """How many of each item's takers took it on more than one day, or with no times, more than once."""
        if np.count_nonzero(self._positive) == len(self.item):
            return np.zeros(self.catalog.shape[1])
        return np.asarray(sum(map(_repeated, self.rows.take(self._positive).parts())))

    @cached_property
    def factors(self) -> Factors:
        return fit_als(self.matrix, Settings.suiting(self.matrix), self._earlier, self.seed)

    @property
    def als(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The items' implicit ALS factors, their Gram matrix with the ridge, and the confidence."""
        factors = self.factors.alive()
        return factors.items, factors.gram, factors.settings.confidence

    def item_spectrum(self, start: np.ndarray | None) -> np.ndarray:
        """The items' singular vectors of the degree-normalized matrix."""
        users, items = (np.maximum(side.counts, 1) ** -0.5 for side in (self.matrix, self.matrix.T))
        return right_vectors(self.matrix, users, items, start, self.seed)

    def table_spectrum(self, table: Table, start: np.ndarray | None) -> np.ndarray:
        """The singular vectors of an item × item table, degree-normalized."""
        indptr, columns, weights = table
        count = len(indptr) - 1
        rows = np.arange(count, dtype=np.int32).repeat(np.diff(indptr))
        degrees = (np.bincount(side, weights, count) for side in (rows, columns))
        by_row, by_column = ((own + 0.2 * own.mean() + 1e-9) ** -0.5 for own in degrees)
        matrix = self.place(Sparse.of(rows, columns, weights, (count, count)))
        return right_vectors(matrix, by_row, by_column, start, self.seed)


def _repeated(rows: Interactions) -> np.ndarray:
    count, pairs = rows.catalog.shape[1], rows.pairs()
    order = pairs.argsort(kind="stable")
    again = np.diff(pairs[order]) == 0
    if rows.time is not None:
        again &= np.diff(rows.time[order] // DAY) > 0
    return np.bincount(np.unique(pairs[order[1:][again]]) % count, minlength=count)

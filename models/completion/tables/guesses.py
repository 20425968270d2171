"""The gaps that the observed entries do not determine, whatever a fit puts there."""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import lsqr

from models.completion.tables.entries import Entries
from models.completion.tables.factor_model import FactorModel
from models.linalg.lowrank import LowRank

_OPEN = 1e-5
"""An entry is open if this share of its variance is left once the observed ones are known."""
_SMALL = 200_000
"""Entries × rank, up to which an exact fit is tested for any freedom at all."""
_ENERGY = 0.99


def apart(entries: Entries) -> np.ndarray:
    """Where no chain of observed entries leads from the row to the column."""
    height, size = entries.shape[0], sum(entries.shape)
    # Any two rows that are more than half full have a column in common.
    if np.bincount(entries.rows).min() * 2 > entries.shape[1]:
        return np.zeros(entries.shape, bool)
    links = sparse.coo_array(
        (np.ones(len(entries), bool), (entries.rows, height + entries.columns)), (size, size)
    )
    block = connected_components(links, directed=False)[1]
    return block[:height, None] != block[height:]


def short(gaps: np.ndarray, rank: int) -> np.ndarray:
    """The rows and columns with fewer entries than the rank, not counting entries in other such ones."""
    rows, columns, seen = np.ones(len(gaps), bool), np.ones(gaps.shape[1], bool), ~gaps
    while True:
        kept = rows.sum() + columns.sum()
        rows, columns = seen.sum(axis=1) >= rank, seen.sum(axis=0) >= rank
        if rows.sum() + columns.sum() == kept:
            return ~(rows[:, None] & columns)
        seen = seen & rows[:, None] & columns


def main_rank(estimate: LowRank) -> int:
    """The directions that hold nearly all of a noisy fit. Its faint ones need no entries."""
    energy = np.cumsum(-np.sort(-(estimate.values**2)))
    return int(np.sum(energy < _ENERGY * energy[-1])) + 1 if estimate.rank else 0


def open_in_rows(table: np.ndarray, exact: LowRank) -> np.ndarray:
    """The entries that their row's own entries leave open, even if all the other rows are known."""
    found = np.zeros(table.shape, bool)
    rows = np.sum(~np.isnan(table), axis=1) < 2 * exact.rank
    if rows.any():
        lengths = np.linalg.norm(exact.right, axis=1, keepdims=True)
        directions = exact.right / np.maximum(lengths, 1e-6 * lengths.max())
        found[rows] = FactorModel(np.zeros(len(lengths)), directions, 1e-12).variances(table[rows]) > _OPEN
    return found


def undetermined(table: np.ndarray, entries: Entries, exact: LowRank, ranks: list[int]) -> np.ndarray:
    """The entries in which other exact fits of the same ranks differ from this one."""
    found = open_in_rows(table, exact)
    if len(ranks) > 1:
        for columns, rank in zip(pairwise(entries.bounds), ranks, strict=True):
            found[:, slice(*columns)] |= np.sum(~np.isnan(table[:, slice(*columns)]), axis=0) < rank
        return found
    if len(entries) * exact.rank <= _SMALL and (moving := _moving(entries, exact)) is not None:
        return found | moving
    return found | open_in_rows(table.T, exact.T).T | short(np.isnan(table), exact.rank)


def _moving(entries: Entries, exact: LowRank) -> np.ndarray | None:
    """Where a random change AVᵀ + UBᵀ that moves no observed entry moves the matrix, if that can be told."""
    (height, width), rank = entries.shape, exact.rank
    # Scaling rows and columns changes nothing of what is determined, and evens out the system.
    u, v = (
        side / np.maximum(np.linalg.norm(side, axis=1, keepdims=True), 1e-9)
        for side in (exact.left, exact.right)
    )
    own = np.hstack([at[:, None] * rank + np.arange(rank) for at in (entries.rows, height + entries.columns)])
    slopes = np.hstack([v[entries.columns], u[entries.rows]])
    starts = np.arange(len(entries) + 1) * 2 * rank
    jacobian = sparse.csr_array(
        (slopes.ravel(), own.ravel(), starts), (len(entries), (height + width) * rank)
    )
    change = np.random.default_rng(0).standard_normal(jacobian.shape[1])
    seen_part, stop, *_ = lsqr(jacobian, jacobian @ change, atol=1e-11, btol=1e-11, iter_lim=1000)
    if stop > 2:
        return None
    a, b = np.split((change - seen_part).reshape(-1, rank), [height])
    return np.abs(a @ v.T + u @ b.T) > 1e-5


def with_likeliest_rows(table: np.ndarray, exact: LowRank) -> LowRank:
    """Of the exact fits of a row with too few entries, the one that is most like the other rows."""
    rows = open_in_rows(table, exact).any(axis=1)
    if not rows.any() or np.sum(~rows) <= exact.rank + 1:
        return exact
    model = FactorModel.of(LowRank(exact.left[~rows], exact.values, exact.right), 0.0)
    left = exact.left.copy()
    left[rows] = np.linalg.lstsq(exact.right * exact.values, model.fill(table[rows]).T)[0].T
    return LowRank(left, exact.values, exact.right)

"""Fits of several domains that keep their form: one shared term and one for each domain.

A single matrix of the same rank has more degrees of freedom, often more than there are entries.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from operator import add

import numpy as np

from models.completion.solvers.alter import AlterNn
from models.completion.tables.entries import Entries
from models.completion.tables.refit import ROUNDING, Refit, Span, refit
from models.completion.tables.regularization_path import RegularizationPath
from models.linalg.lowrank import LowRank

_TAIL_GAP = 3.0
_TAIL_GAIN = 1.05
"""A tail of singular values follows a gap of that ratio, and stays if it lowers the error by this one."""


def strong_parts(terms: Sequence[LowRank], waiting: float, gap: float) -> list[LowRank] | None:
    """The terms down to the last gap in all their singular values, if there is a gap.

    A value that has not entered yet is under `waiting`.
    """
    values = -np.sort(-np.concatenate([term.values for term in terms]))
    ratios = values / np.maximum(np.append(values[1:], 0), waiting)
    gaps = np.flatnonzero(ratios > gap)
    return _above(terms, values[gaps[-1]]) if len(gaps) else None


def without_tail(
    error: float, walk: RegularizationPath, held_out: Entries
) -> tuple[float, RegularizationPath]:
    """The walk without the directions that only fit noise, and its held-out error; or both as they are."""
    cut, waiting = walk.copy(), walk.level / walk.solver.problem.density
    strong = strong_parts(walk.solver.terms, waiting, _TAIL_GAP) if walk.solver.estimate.rank else None
    if not (strong and isinstance(cut.solver, AlterNn)):
        return error, walk
    cut.solver.prune(min(term.values.min(initial=np.inf) for term in strong))
    cut.settle(cut.entries)
    after = held_out.error(cut.solver.estimate)
    return (after, cut) if after < _TAIL_GAIN * error else (error, walk)


def _above(terms: Sequence[LowRank], least: float) -> list[LowRank]:
    return [term.with_values(term.values[term.values >= least]) for term in terms]


def exact_sum(entries: Entries, terms: Sequence[LowRank]) -> LowRank | None:
    """The SVD of a sum of terms, of at most these ranks, that fits every entry, if one is near."""
    fit, terms = _refit(entries, terms)
    if not fit.exact:
        return None
    # A direction that only shows in the gaps costs no error, so the weakest goes while it can.
    while fit.point.rank > 1:
        lower, fewer = _refit(entries, _above(terms, np.nextafter(fit.point.values.min(), np.inf)))
        if not lower.exact:
            break
        fit, terms = lower, fewer
    return _significant(fit.point)


def _refit(entries: Entries, terms: Sequence[LowRank]) -> tuple[Refit, list[LowRank]]:
    width = entries.shape[1]
    runs = [slice(0, width), *(slice(*run) for run in pairwise(entries.bounds))]
    edges = np.cumsum([0, *(term.rank for term in terms)]).tolist()
    spans = [Span(slice(*own), columns) for own, columns in zip(pairwise(edges), runs, strict=False)]
    start = reduce(add, (term.placed(span.columns, width) for term, span in zip(terms, spans, strict=True)))
    fit = refit(entries, start, spans)
    return fit, [span.term(fit.point) for span in spans]


def _significant(matrix: LowRank) -> LowRank:
    """Its SVD, less what is rounding. QR keeps small singular values that a Gram matrix would lose."""
    (left, left_core), (right, right_core) = np.linalg.qr(matrix.left), np.linalg.qr(matrix.right)
    u, values, vt = np.linalg.svd(left_core * matrix.values @ right_core.T, full_matrices=False)
    whole = LowRank(left @ u, values, right @ vt.T)
    return whole.with_values(values[values > ROUNDING * values.max(initial=0)])


def ranks_of(exact: LowRank, bounds: tuple[int, ...]) -> tuple[int, list[int]]:
    """The shared rank and each domain's, read from the matrix: a fit may hold one pattern in two terms.

    A pattern is a domain's own if the other domains together lack it, and all others are shared.
    """

    def rank(columns: np.ndarray) -> int:
        part = np.linalg.svd(exact.right[columns] * exact.values, compute_uv=False)
        return int(np.sum(part > ROUNDING * exact.values[0]))

    domain = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
    own = sum(exact.rank - rank(domain != index) for index in range(len(bounds) - 1))
    return max(exact.rank - own, 0), [rank(domain == index) for index in range(len(bounds) - 1)]

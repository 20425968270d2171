"""Whether data is noiseless: a gap in the spectrum suggests a rank, and a refit at that rank decides."""

import math
from dataclasses import dataclass, field

import numpy as np

from models.completion.tables import domains
from models.completion.tables.entries import Entries
from models.completion.tables.refit import ROUNDING, Refit, determined, lowest_rank, refit
from models.completion.tables.regularization_path import FITTED, RegularizationPath
from models.completion.tables.result import Recovered
from models.linalg.lowrank import LowRank

_GAP = 3.0
"""A ratio of neighbouring singular values that suggests a rank."""
_RETRY = 0.1
"""A rank whose refit failed is tried again once the level has fallen by this factor."""
_WHITE = 1.05
"""A residual with no more structure than this is noise, if there are enough entries to tell."""


@dataclass
class NoiseTest:
    """Its answers are the exact matrix, or None."""

    entries: Entries
    noisy: bool = False
    """Whether some refit has left plain noise."""
    tried: dict[int, float] = field(default_factory=dict)
    """The level at which each rank was last refitted."""

    def refit(self, start: LowRank) -> Refit:
        fit = refit(self.entries, start)
        # A fit with many degrees of freedom leaves a white residual whatever the data.
        if fit.structure < _WHITE and len(self.entries) >= 2000 and self.entries.load([start]) < 0.3:
            self.noisy = True
        return fit

    def without_gaps(self, max_rank: int | None) -> Recovered | None:
        """A whole matrix shows its rank in its SVD. If that is full, it counts as noisy."""
        if len(self.entries.bounds) > 2 or len(self.entries) < math.prod(self.entries.shape):
            return None
        left, values, right = np.linalg.svd(self.entries.values.reshape(self.entries.shape), False)
        following = np.append(values[1:], 0)
        cliffs = (values > 1e-12 * values[0]) & (following < np.minimum(ROUNDING * values[0], values / 1000))
        ranks = [int(at) + 1 for at in np.flatnonzero(cliffs[:max_rank])]
        if not (rank := max((rank for rank in ranks if determined(self.entries, rank)), default=0)):
            return None
        exact = LowRank(left, values, right.T).with_values(values[:rank])
        return Recovered(exact, None, [rank], [], converged=True, refit=True)

    def at_gap(self, walk: RegularizationPath) -> Recovered | None:
        """The refit at the last gap in the walk's spectrum, if it fits every entry."""
        point = walk.solver.estimate
        if not point.rank:
            return None
        if len(self.entries.bounds) > 2:
            return self._at_gap_of_domains(walk)
        # A value that has not entered yet is smaller than this.
        waiting = 0.0 if walk.misfit < FITTED else walk.level / walk.solver.problem.density
        following = np.maximum(np.append(point.values[1:], 0), waiting)
        ranks = [int(at) + 1 for at in np.flatnonzero(point.values > _GAP * following)]
        rank = max((rank for rank in ranks if determined(self.entries, rank)), default=0)
        if not rank or walk.level > _RETRY * self.tried.get(rank, math.inf):
            return None
        self.tried[rank] = walk.level
        fit = self.refit(point.with_values(point.values[:rank]))
        if not fit.exact:
            return None
        exact = lowest_rank(self.entries, fit)
        return Recovered(exact, None, [exact.rank], walk.trace, converged=True, refit=True)

    def _at_gap_of_domains(self, walk: RegularizationPath) -> Recovered | None:
        terms = domains.strong_parts(walk.solver.terms, walk.level / walk.solver.problem.density, _GAP)
        if not terms or self.entries.load(terms) >= 1:
            return None
        rank = sum(term.rank for term in terms)
        if walk.level > _RETRY * self.tried.get(rank, math.inf):
            return None
        self.tried[rank] = walk.level
        if not (exact := domains.exact_sum(self.entries, terms)):
            return None
        return Recovered(exact, *domains.ranks_of(exact, self.entries.bounds), walk.trace, True, refit=True)

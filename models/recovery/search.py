"""Where on the path to stop: at the exact matrix if the data is noiseless, else where held-out entries say."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from models.matrix.lowrank import LowRank
from models.options import Options, Progress
from models.recovery.entries import Entries
from models.recovery.refit import determined, lowest_rank, refit
from models.recovery.walk import FITTED, Walk
from models.solvers.base import Solver
from models.solvers.registry import SOLVERS

_GAP = 3.0
"""A ratio of neighbouring singular values that suggests a rank."""
_RETRY = 0.1
"""A rank whose refit failed is tried again once the level has fallen by this factor."""
_PATIENCE = 0.45
"""The search ends when the level has fallen by this factor with no gain on the held-out entries."""
_GAIN = 0.998
_SMALL = 4_000_000
"""Entries × largest rank, up to which a second walk on all the entries takes only seconds."""
_UNVALIDATED_SHARE = 0.01

# `auto` is IFBMC. Noise on a strictly low rank calls for a more concave penalty than a slowly falling spectrum.
_AUTO_ALTERNATIVES = ({"concavity": 0.5},)


@dataclass(frozen=True)
class Recovered:
    estimate: LowRank
    shared_rank: int | None
    ranks: list[int]
    trace: list[float]
    converged: bool
    refit: bool = False


@dataclass
class Search:
    """`may_refit` is off when methods are compared as in their papers."""

    entries: Entries
    options: Options
    may_refit: bool
    progress: Progress
    channels: int = 1
    _tried: dict[int, float] = field(default_factory=dict)

    @property
    def _joint(self) -> bool:
        return len(self.entries.bounds) > 2

    @property
    def _method(self) -> type[Solver]:
        automatic = "alter-istra" if self._joint else "ifbmc"
        return SOLVERS[automatic if self.options.method == "auto" else self.options.method]

    def run(self) -> Recovered:
        if "lambda" in self.options.parameters:
            return self._down_to_lambda(self.options)
        rest, held_out = self.entries.split(np.random.default_rng(self.options.seed), self.channels)
        if not len(held_out):
            return self._on_everything() or self._down_to_lambda(
                self.options.with_parameters({"lambda": _UNVALIDATED_SHARE})
            )
        found = self._validated(rest, held_out, self.options)
        if isinstance(found, Recovered):
            return found
        error, best = found
        if self._may_be_noiseless(best) and (exact := self._on_everything()):
            return exact
        for settings in _AUTO_ALTERNATIVES if self.options.method == "auto" else self._method.alternatives:
            if not settings.keys() & self.options.parameters.keys() and not self._joint:
                found = self._validated(rest, held_out, self.options.with_parameters(settings))
                if isinstance(found, Recovered):
                    return found
                if found[0] < error:
                    error, best = found
        return _reached(best, best.settle(self.entries))

    def _down_to_lambda(self, options: Options) -> Recovered:
        walk = Walk.start(self.entries, self._method, options)
        for _ in walk.levels():
            self.progress("Completing", len(walk.trace), None)
        return _reached(walk, walk.settle(self.entries))

    def _validated(
        self, rest: Entries, held_out: Entries, options: Options
    ) -> Recovered | tuple[float, Walk]:
        """The exact matrix if it shows on the way, else the least held-out error and the walk at that point."""
        walk = Walk.start(rest, self._method, options)
        least, best = math.inf, walk.copy()
        wanted = min(options.rank or 1, *rest.shape)
        for level in walk.levels():
            self.progress("Finding the rank", len(walk.trace), None)
            error, rank = held_out.error(walk.solver.estimate), walk.solver.estimate.rank
            if exact := self._exact(walk):
                return exact
            if walk.misfit < FITTED and error < 100 * FITTED:
                return _reached(walk, True)
            if error < _GAIN * least or best.solver.estimate.rank < wanted:
                least, best = error, walk.copy()
            # A small pattern under a large one enters only after a stretch in which nothing changes.
            elif level < _PATIENCE * best.level and (rank > best.solver.estimate.rank or options.rank):
                break
        return least, best

    def _may_be_noiseless(self, best: Walk) -> bool:
        """Near the limit of recovery, the entries that were held out are the ones that were needed."""
        if len(self.entries) ** 2 / sum(self.entries.shape) > _SMALL:
            return False
        if self._joint or best.load > 0.3 or len(self.entries) < 2000 or not best.solver.estimate.rank:
            return True
        return refit(self.entries, best.solver.estimate).structure > 1.05

    def _on_everything(self) -> Recovered | None:
        """The exact matrix, if a walk with nothing held out finds one.

        As a start for the refit, IFBMC comes nearest to the limit, whichever method was asked for.
        """
        own = self._joint or not self.may_refit
        method = self._method if own else SOLVERS["ifbmc"]
        # The loss's curvature near the limit is about 4d(1 − d). A step that grows past its inverse fails
        # every few iterations, and each failure throws away the momentum that such problems live on.
        density = min(self.entries.problem.density, 0.5)
        careful = {"concavity": 0.12, "mu": 3 * density * (1 - density)} if method is SOLVERS["ifbmc"] else {}
        parameters = {**careful, **(self.options.parameters if method is self._method else {})}
        walk = Walk.start(self.entries, method, replace(self.options, parameters=parameters))
        self._tried.clear()
        for _ in walk.levels():
            self.progress("Looking for an exact fit", len(walk.trace), None)
            if exact := self._exact(walk):
                return exact
            if walk.misfit < FITTED or (walk.load > 1 and walk.misfit < 0.003):
                break
        return _reached(walk, True) if own and walk.misfit < FITTED and walk.load < 1 else None

    def _exact(self, walk: Walk) -> Recovered | None:
        """The refit at the last gap in the spectrum, if it fits every entry."""
        point = walk.solver.estimate
        if self._joint or not self.may_refit or not point.rank:
            return None
        # A value that has not entered yet is smaller than this.
        waiting = 0.0 if walk.misfit < FITTED else walk.level / walk.solver.problem.density
        following = np.maximum(np.append(point.values[1:], 0), waiting)
        ranks = [int(at) + 1 for at in np.flatnonzero(point.values > _GAP * following)]
        rank = max((rank for rank in ranks if determined(self.entries, rank)), default=0)
        if not rank or walk.level > _RETRY * self._tried.get(rank, math.inf):
            return None
        self._tried[rank] = walk.level
        fit = refit(self.entries, point.with_values(point.values[:rank]))
        if not fit.exact:
            return None
        exact = lowest_rank(self.entries, fit)
        return Recovered(exact, None, [exact.rank], walk.trace, converged=True, refit=True)


def _reached(walk: Walk, converged: bool) -> Recovered:
    return Recovered(walk.solver.estimate, *walk.solver.ranks, walk.trace, converged)

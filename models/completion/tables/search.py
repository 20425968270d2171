"""Where on the path to stop: at the exact matrix if there is one, else where held-out entries say."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.completion.solvers.registry import SOLVERS
from models.completion.tables import domains
from models.completion.tables.entries import Entries
from models.completion.tables.noise import NoiseTest
from models.completion.tables.regularization_path import FITTED, JOINT_SCHEDULE, RegularizationPath
from models.completion.tables.result import Recovered
from models.options import Options, Progress

_PATIENCE = 0.6
"""The search ends when the level has fallen by this factor with no gain on the held-out entries."""
_GAIN = 0.99
_STEPS = 40
"""The most iterations at a level of the search."""
_SMALL = 4_000_000
"""Entries × largest rank, up to which a second walk on all the entries takes only seconds."""
_UNVALIDATED_SHARE = 0.01
_NEAR_THE_LIMIT = 0.3
"""The load past which the entries that were held out may be the ones that recovery needs."""
_NAMES = {solver: name for name, solver in SOLVERS.items()}


@dataclass
class Search:
    """`may_refit` is off when methods are compared as in their papers."""

    entries: Entries
    options: Options
    may_refit: bool
    progress: Progress
    channels: int = 1

    @cached_property
    def _test(self) -> NoiseTest:
        return NoiseTest(self.entries)

    def _exact(self, walk: RegularizationPath) -> Recovered | None:
        exact = self._test.at_gap(walk) if self.may_refit else None
        return exact and replace(exact, method=_NAMES[type(walk.solver)])

    @property
    def _joint(self) -> bool:
        return len(self.entries.bounds) > 2

    @property
    def _small(self) -> bool:
        return len(self.entries) ** 2 / sum(self.entries.shape) <= _SMALL and self.entries.problem.density < 1

    @property
    def first_method(self) -> str:
        automatic = "alter-istra" if self._joint else "ifbmc"
        return automatic if self.options.method == "auto" else self.options.method

    def _start(self, entries: Entries, method: str, parameters: Mapping[str, float]) -> RegularizationPath:
        return RegularizationPath.start(entries, SOLVERS[method], self.options.with_parameters(parameters))

    def run(self) -> Recovered:
        if "lambda" in self.options.parameters:
            return self._down_to_lambda({})
        if self.may_refit and (exact := self._test.without_gaps(self.options.rank)):
            return replace(exact, method="svd")
        # Entries that come back late can't move a pattern out of the wrong term, so domains start with all.
        if self._joint and not self.may_refit and self._small and (fitted := self._on_everything(None)):
            return fitted
        rest, held_out = self.entries.split(np.random.default_rng(self.options.seed), self.channels)
        if not len(held_out):
            return self._on_everything(None) or self._down_to_lambda({"lambda": _UNVALIDATED_SHARE})
        found = self._validated(self._start(rest, self.first_method, {}), held_out)
        if isinstance(found, Recovered):
            return found
        if self._may_be_noiseless(found[1]) and (exact := self._on_everything(found[1])):
            return exact
        prune = self._joint and self.options.method == "auto" and not self.options.rank
        error, best = domains.without_tail(*found, held_out) if prune else found
        for rival in self._rivals():
            found = self._validated(self._start(rest, *rival), held_out)
            if isinstance(found, Recovered):
                return found
            found = domains.without_tail(*found, held_out) if prune else found
            # Between near-equal errors, the lower rank wins.
            if found[0] * (1 + 0.05 * found[1].load) < error * (1 + 0.05 * best.load):
                error, best = found
        missed, load = held_out.missed(best.solver.estimate), best.load
        return replace(self._settled(best, error), held_out=missed, load=load)

    def _settled(self, walk: RegularizationPath, error: float) -> Recovered:
        """On all the entries. If the rank is fixed, a direction that dies meanwhile is won back."""
        converged, lower = walk.settle(self.entries, error), walk.levels(_STEPS)
        while walk.solver.estimate.rank < min(self.options.rank or 0, *self.entries.shape) and next(lower, 0):
            converged = walk.settle(self.entries, error)
        return _reached(walk, converged)

    def _rivals(self) -> list[tuple[str, Mapping[str, float]]]:
        """What else competes on noisy data."""
        if self.options.method != "auto":
            others = SOLVERS[self.options.method].alternatives
            return [(self.options.method, own) for own in others if not own.keys() & self.options.parameters]
        if self._joint:
            return [("alter-ista", {})]
        # A low rank under white noise is best left unshrunk; a slowly falling spectrum is not.
        if self._test.noisy:
            return [("pgd-mcp", {})]
        return [("ifbmc", {"concavity": self.entries.problem.density / 5})]

    def _down_to_lambda(self, parameters: Mapping[str, float]) -> Recovered:
        walk = self._start(self.entries, self.first_method, parameters)
        for _ in walk.levels():
            self.progress("Completing", len(walk.trace), None)
        return _reached(walk, walk.settle(self.entries))

    def _validated(
        self, walk: RegularizationPath, held_out: Entries
    ) -> Recovered | tuple[float, RegularizationPath]:
        """The exact matrix if it shows on the way, else the least held-out error and the walk there."""
        least, best = math.inf, walk.copy()
        wanted = min(self.options.rank or 1, *held_out.shape)
        for level in walk.levels(_STEPS):
            self.progress("Finding the rank", len(walk.trace), None)
            error, rank = held_out.error(walk.solver.estimate), walk.solver.estimate.rank
            if exact := self._exact(walk):
                return exact
            # With the refit to find it, a pattern far weaker than the rest is still worth looking for.
            arrived = walk.misfit < (FITTED / 1000 if self.may_refit and not self._joint else FITTED)
            if arrived and error < 100 * FITTED:
                return _reached(walk, True)
            if error < _GAIN * least or best.solver.estimate.rank < wanted:
                least, best = error, walk.copy()
            # A small pattern under a large one enters only after a stretch in which nothing changes.
            elif rank <= best.solver.estimate.rank and rank != self.options.rank and walk.load < 1:
                continue
            elif level < _PATIENCE * best.level or (error > 1.03 * least and walk.load > 0.3):
                break
        return least, best

    def _may_be_noiseless(self, best: RegularizationPath) -> bool:
        """Near the limit of recovery, the entries that were held out are the ones that were needed."""
        if not self._small:
            return False
        if not self.may_refit:
            return best.load >= _NEAR_THE_LIMIT and not self._joint
        if not (self._test.noisy or self._joint) and 0 < best.load < _NEAR_THE_LIMIT:
            self._test.refit(best.solver.estimate)
        return not self._test.noisy

    def _on_everything(self, best: RegularizationPath | None) -> Recovered | None:
        """The exact matrix, if a slow walk with nothing held out finds one.

        As a start for the refit, that is a second walk, and by IFBMC, which comes nearest to the limit.
        With no refit there is no second walk: the method's own goes on from its `best` level.
        """
        own = self._joint or not self.may_refit
        method = self.first_method if own else "ifbmc"
        # The loss's curvature near the limit is about 4d(1 − d). A step that grows past its inverse fails
        # every few iterations, and each failure throws away the momentum that such problems live on.
        density = min(self.entries.problem.density, 0.5)
        careful = {"concavity": density / 4, "mu": 3 * density * (1 - density)} if method == "ifbmc" else {}
        if self._joint:
            careful = {"steps": 2 * JOINT_SCHEDULE["steps"]}
        parameters = {**careful, **(self.options.parameters if method == self.first_method else {})}
        if best and not self.may_refit:
            walk = best.with_parameters(parameters)
            walk.pose(self.entries)
        else:
            options = replace(self.options, parameters=parameters)
            walk = RegularizationPath.start(self.entries, SOLVERS[method], options)
        self._test.tried.clear()
        for _ in walk.levels():
            self.progress(
                "Looking for an exact fit" if self.may_refit else "Completing", len(walk.trace), None
            )
            if exact := self._exact(walk):
                return exact
            # A noiseless walk may overshoot the rank that the entries determine, but is back by now.
            if walk.misfit < FITTED or (
                walk.load > 1 and walk.misfit < (0.01 if walk.load > 1.15 else 0.003)
            ):
                break
        return _reached(walk, True) if own and walk.misfit < FITTED and walk.load < 1 else None


def _reached(walk: RegularizationPath, converged: bool) -> Recovered:
    solver = walk.solver
    return Recovered(solver.estimate, *solver.ranks, walk.trace, converged, method=_NAMES[type(solver)])

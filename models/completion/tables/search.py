"""Where on the path to stop: at the exact matrix if there is one, else where held-out entries say."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.completion.solvers.base import Solver
from models.completion.solvers.registry import SOLVERS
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
        return self._test.at_gap(walk) if self.may_refit else None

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
        if self.may_refit and (exact := self._test.without_gaps(self.options.rank)):
            return exact
        rest, held_out = self.entries.split(np.random.default_rng(self.options.seed), self.channels)
        if not len(held_out):
            return self._on_everything() or self._down_to_lambda(
                self.options.with_parameters({"lambda": _UNVALIDATED_SHARE})
            )
        found = self._validated(rest, held_out, self._method, self.options)
        if isinstance(found, Recovered):
            return found
        error, best = found
        if self._may_be_noiseless(best) and (exact := self._on_everything()):
            return exact
        for method, options in self._rivals():
            found = self._validated(rest, held_out, method, options)
            if isinstance(found, Recovered):
                return found
            # Between near-equal errors, the lower rank wins.
            if found[0] * (1 + 0.05 * found[1].load) < error * (1 + 0.05 * best.load):
                error, best = found
        return self._settled(best)

    def _settled(self, walk: RegularizationPath) -> Recovered:
        """On all the entries. If the rank is fixed, a direction that dies meanwhile is won back."""
        converged, lower = walk.settle(self.entries), walk.levels(_STEPS)
        while walk.solver.estimate.rank < min(self.options.rank or 0, *self.entries.shape) and next(lower, 0):
            converged = walk.settle(self.entries)
        return _reached(walk, converged)

    def _rivals(self) -> list[tuple[type[Solver], Options]]:
        """What else competes on noisy data."""
        if self.options.method == "auto" and not self._joint:
            # A low rank under white noise is best left unshrunk; a slowly falling spectrum is not.
            if self._test.noisy:
                return [(SOLVERS["pgd-mcp"], self.options)]
            return [
                (self._method, self.options.with_parameters({"concavity": self.entries.problem.density / 5}))
            ]
        unset = [own for own in self._method.alternatives if not own.keys() & self.options.parameters.keys()]
        return [(self._method, self.options.with_parameters(own)) for own in unset]

    def _down_to_lambda(self, options: Options) -> Recovered:
        walk = RegularizationPath.start(self.entries, self._method, options)
        for _ in walk.levels():
            self.progress("Completing", len(walk.trace), None)
        return _reached(walk, walk.settle(self.entries))

    def _validated(
        self, rest: Entries, held_out: Entries, method: type[Solver], options: Options
    ) -> Recovered | tuple[float, RegularizationPath]:
        """The exact matrix if it shows on the way, else the least held-out error and the walk there."""
        walk = RegularizationPath.start(rest, method, options)
        least, best = math.inf, walk.copy()
        wanted = min(options.rank or 1, *rest.shape)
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
            elif rank <= best.solver.estimate.rank and rank != options.rank and walk.load < 1:
                continue
            elif level < _PATIENCE * best.level or (error > 1.03 * least and walk.load > 0.3):
                break
        return least, best

    def _may_be_noiseless(self, best: RegularizationPath) -> bool:
        """Near the limit of recovery, the entries that were held out are the ones that were needed."""
        if len(self.entries) ** 2 / sum(self.entries.shape) > _SMALL or self.entries.problem.density == 1:
            return False
        if not (self._test.noisy or self._joint) and 0 < best.load < 0.3:
            self._test.refit(best.solver.estimate)
        return not self._test.noisy

    def _on_everything(self) -> Recovered | None:
        """The exact matrix, if a walk with nothing held out finds one.

        As a start for the refit, IFBMC comes nearest to the limit, whichever method was asked for.
        """
        own = self._joint or not self.may_refit
        method = self._method if own else SOLVERS["ifbmc"]
        # The loss's curvature near the limit is about 4d(1 − d). A step that grows past its inverse fails
        # every few iterations, and each failure throws away the momentum that such problems live on.
        density = min(self.entries.problem.density, 0.5)
        careful = (
            {"concavity": density / 4, "mu": 3 * density * (1 - density)}
            if method is SOLVERS["ifbmc"]
            else {}
        )
        if self._joint:
            careful = {"steps": 2 * JOINT_SCHEDULE["steps"]}
        parameters = {**careful, **(self.options.parameters if method is self._method else {})}
        walk = RegularizationPath.start(self.entries, method, replace(self.options, parameters=parameters))
        self._test.tried.clear()
        for _ in walk.levels():
            self.progress("Looking for an exact fit", len(walk.trace), None)
            if exact := self._exact(walk):
                return exact
            # A noiseless walk may overshoot the rank that the entries determine, but is back by now.
            if walk.misfit < FITTED or (
                walk.load > 1 and walk.misfit < (0.01 if walk.load > 1.15 else 0.003)
            ):
                break
        return _reached(walk, True) if own and walk.misfit < FITTED and walk.load < 1 else None


def _reached(walk: RegularizationPath, converged: bool) -> Recovered:
    return Recovered(walk.solver.estimate, *walk.solver.ranks, walk.trace, converged)

"""Alter-ISTA, Alter-ISTRA and Alter-NN (Chen, Algorithms 3 and 4): several domains that share their users.

    minimize  f(X⁰ + [X¹ … Xᴰ]) + g(X⁰) + Σ g(Xᵈ)

X⁰ spans the items of all domains, and Xᵈ those of one. Each term in turn takes a step of ISTA or ISTRA
while the others stay fixed. The shared term has the level λ, and the specific terms `ratio` × λ.

Deviations from the paper, beside those of ISTA and ISTRA:
- Each term has a step length of its own.
- The terms share one limit on the rank, so that it bounds the rank of the completed matrix.
- With a single domain, or an infinite ratio, there is only the shared term.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from operator import add
from typing import ClassVar

import numpy as np

from models.completion.solvers import ista
from models.completion.solvers.base import Parameter, Solver
from models.completion.solvers.engine import Iterate
from models.completion.solvers.ista import Truncated, Weighting
from models.completion.solvers.problem import Problem
from models.linalg.lowrank import LowRank
from models.linalg.sparse import Sparse


def even_ratio(domains: int) -> float:
    """A ratio that favours neither kind of term.

    A pattern common to D like domains is cheaper in the shared term if the ratio is over 1 ÷ √D, and a
    pattern of one domain is cheaper in its own term if the ratio is under 1. This is their geometric mean.
    """
    return float(domains**-0.25)


@dataclass(frozen=True)
class _Specific:
    """One domain's columns, their observed entries, and the term that only they have."""

    columns: slice
    matrix: Sparse
    iterate: Iterate


class AlterNn(Solver):
    """The convex baseline, with the nuclear norm on every term. `iterate` is the shared term."""

    parameters: ClassVar[Mapping[str, Parameter]] = {
        "ratio": Parameter(None, "the specific terms' λ as a multiple of the shared term's"),
        **ista.STEP_PARAMETERS,
    }
    joint: ClassVar[bool] = True

    _level = 0.0
    _taken = 0
    """Steps taken at this level."""
    _entry: tuple[np.ndarray, ...] = ()
    """Each term's singular values when the level was entered."""

    def __init__(self, problem: Problem, settings: Mapping[str, float], max_rank: int, seed: int) -> None:
        super().__init__(problem, settings, max_rank, seed)
        self.iterate = ista.first_step(problem, self.iterate)
        runs = [slice(int(first), int(stop)) for first, stop in pairwise(problem.bounds)]
        self.settings.setdefault("ratio", even_ratio(len(runs)))
        self._specific: tuple[_Specific, ...] = ()
        for columns in runs if len(runs) > 1 and self.settings["ratio"] < np.inf else ():
            matrix = problem.matrix.select_columns(columns)
            start = replace(self.engine, problem=self._part(columns, matrix, problem.background)).start()
            self._specific += (_Specific(columns, matrix, ista.first_step(problem, start)),)

    def _part(self, columns: slice, matrix: Sparse, background: LowRank) -> Problem:
        weights = self.problem.row_weight, self.problem.column_weight[columns]
        return Problem(matrix, background.columns(columns), *weights, (0, matrix.shape[1]))

    def _weightings(self, level: float, entry: np.ndarray, share: float) -> tuple[Weighting, Weighting]:
        """What a term's next step thresholds with, and its penalty in the method's objective."""
        return Truncated(level), Truncated(level)

    def _advance(self, term: int, problem: Problem, current: Iterate, room: int) -> tuple[Iterate, float]:
        """One step of a term that may gain `room` in rank, and its penalty after the step."""
        level = self._level * (self.settings["ratio"] if term else 1)
        now, own = self._weightings(level, self._entry[term], self.problem.density)
        engine = replace(self.engine, problem=problem, max_rank=current.point.rank + room)
        after = ista.threshold_step(engine, current, now, self.settings.get("mu", np.inf))
        return after, own.cost(after.point.values)

    def step(self, level: float) -> float:
        if level != self._level:
            self._level, self._taken, self._entry = level, 0, tuple(term.values for term in self.terms)
        whole = self.problem
        others = sum(term.rank for term in self.terms[1:])
        beside = whole.with_background(whole.background + whole.weighted(self._side_by_side()))
        room = self.engine.max_rank - others - self.iterate.point.rank
        self.iterate, penalty = self._advance(0, beside, self.iterate, room)
        if self._specific:
            penalty += self._advance_specific(self.engine.max_rank - others - self.iterate.point.rank)
        self._taken += 1
        return float(self.iterate.loss + penalty)

    def _advance_specific(self, room: int) -> float:
        """One step of each specific term. Returns their penalties."""
        background = self.problem.background + self.problem.weighted(self.iterate.point)
        advanced, penalty = [], 0.0
        for term, domain in enumerate(self._specific, 1):
            part, point = self._part(domain.columns, domain.matrix, background), domain.iterate.point
            after, cost = self._advance(term, part, replace(domain.iterate, loss=part.loss(point)), room)
            advanced.append(replace(domain, iterate=after))
            penalty, room = penalty + cost, room + point.rank - after.point.rank
        self._specific = tuple(advanced)
        self.iterate = replace(self.iterate, loss=sum(domain.iterate.loss for domain in advanced))
        return penalty

    def _side_by_side(self) -> LowRank:
        """[X¹ … Xᴰ]."""
        placed = (own.iterate.point.placed(own.columns, self.problem.shape[1]) for own in self._specific)
        return reduce(add, placed, self.problem.zeros())

    @property
    def terms(self) -> list[LowRank]:
        """The shared term, and then each domain's own."""
        return [self.iterate.point, *(domain.iterate.point for domain in self._specific)]

    @property
    def estimate(self) -> LowRank:
        return self.iterate.point + self._side_by_side()

    @property
    def ranks(self) -> tuple[int | None, list[int]]:
        shared, *specific = self.terms
        widths = np.diff(self.problem.bounds).tolist()
        if len(widths) == 1:
            return None, [shared.rank]
        own = [term.rank for term in specific] or [0] * len(widths)
        return shared.rank, [
            min(shared.rank + rank, self.problem.shape[0], width)
            for rank, width in zip(own, widths, strict=True)
        ]

    def prune(self, least: float) -> None:
        """Drop each term's singular values under `least`, and hold the terms to the rank that is left."""

        def cut(iterate: Iterate) -> Iterate:
            values = iterate.point.values
            return replace(iterate, point=iterate.point.with_values(values[values >= least]))

        self.iterate = cut(self.iterate)
        self._specific = tuple(replace(own, iterate=cut(own.iterate)) for own in self._specific)
        self.engine = replace(self.engine, max_rank=sum(term.rank for term in self.terms))
        self.pose(self.problem)

    def pose(self, problem: Problem) -> None:
        if problem.matrix is not self.problem.matrix:
            select = problem.matrix.select_columns
            self._specific = tuple(replace(own, matrix=select(own.columns)) for own in self._specific)
        self.engine = replace(self.engine, problem=problem)
        self.iterate = replace(self.iterate, loss=problem.loss(self.estimate))


class AlterIsta(AlterNn):
    parameters: ClassVar[Mapping[str, Parameter]] = {**AlterNn.parameters, **ista.TRUNCATION_PARAMETERS}

    def _weightings(self, level: float, entry: np.ndarray, share: float) -> tuple[Weighting, Weighting]:
        own = ista.truncated(self.settings, level, entry, share)
        return own, own


class AlterIstra(AlterIsta):
    parameters: ClassVar[Mapping[str, Parameter]] = {**AlterIsta.parameters, **ista.REWEIGHTING_PARAMETERS}

    def _weightings(self, level: float, entry: np.ndarray, share: float) -> tuple[Weighting, Weighting]:
        start, own = super()._weightings(level, entry, share)[0], ista.reweighted(self.settings, level, share)
        return start if self._taken < self.settings["warm"] else own, own

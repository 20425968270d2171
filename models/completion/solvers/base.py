"""What a method is to the code that drives it."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from models.completion.solvers.engine import Engine
from models.completion.solvers.problem import Problem
from models.linalg.lowrank import LowRank


@dataclass(frozen=True)
class Parameter:
    """A setting that `--set` reaches. A default of None means that it is chosen from the data."""

    default: float | None
    meaning: str
    low: float = 0
    high: float = math.inf
    ends: str = "()"
    """Brackets that say which ends of the range are allowed."""

    @property
    def range(self) -> str:
        return f"{self.ends[0]}{self.low:g}, {self.high:g}{self.ends[1]}"

    def allows(self, value: float) -> bool:
        above = value >= self.low if self.ends[0] == "[" else value > self.low
        below = value <= self.high if self.ends[1] == "]" else value < self.high
        return math.isfinite(value) and above and below


class Solver(ABC):
    """A method's state on one problem.

    The driver lowers `level` from `Problem.top_level`, and takes steps at each. A level is in the units
    of the gradient's singular values: about the size that a new direction needs to enter. Each method
    turns it into its own λ. State is replaced and never changed in place, so `copy` is a cheap checkpoint.
    """

    parameters: ClassVar[Mapping[str, Parameter]] = {}
    joint: ClassVar[bool] = False
    """Whether it fits several domains together. Other methods are given one at a time."""
    steps_per_level: ClassVar[int] = 3
    first_step: ClassVar[float] = 0.0
    """On ratings, the first step's length × the density. Count weights make the safe step very short."""
    tolerance: ClassVar[float] = 0.1
    """`complete` leaves a level when a step changes the objective by less than this share of the loss."""
    alternatives: ClassVar[tuple[Mapping[str, float], ...]] = ()
    """Settings that compete with the defaults on held-out entries, unless the user has set them."""

    def __init__(self, problem: Problem, settings: Mapping[str, float], max_rank: int, seed: int) -> None:
        defaults = {
            name: given.default for name, given in self.parameters.items() if given.default is not None
        }
        self.settings: dict[str, float] = defaults | dict(settings)
        self.engine = Engine(problem, max_rank, np.random.default_rng(seed))
        self.iterate = self.engine.start()

    @classmethod
    def for_ratings(cls, problem: Problem, settings: Mapping[str, float], max_rank: int, seed: int) -> Self:
        """The solver with the defaults that suit noisy, sparse ratings, where those differ."""
        solver = cls(problem, settings, max_rank, seed)
        solver.iterate = replace(
            solver.iterate, step=max(cls.first_step / problem.density, problem.safe_step)
        )
        return solver

    @abstractmethod
    def step(self, level: float) -> float:
        """One iteration of the method. Returns the objective after it."""

    @property
    def problem(self) -> Problem:
        return self.engine.problem

    @property
    def estimate(self) -> LowRank:
        """The current X, before the problem's weights."""
        return self.iterate.point

    @property
    def terms(self) -> list[LowRank]:
        """The decompositions that the estimate is the sum of."""
        return [self.iterate.point]

    @property
    def ranks(self) -> tuple[int | None, list[int]]:
        """The shared term's rank if there is one, and the rank of each domain."""
        return None, [self.estimate.rank]

    def pose(self, problem: Problem) -> None:
        """Go on from the current point with new offsets or more observations, in the same shape."""
        self.engine = replace(self.engine, problem=problem)
        self.iterate = replace(self.iterate, loss=problem.loss(self.iterate.point))

    def copy(self) -> Self:
        return copy.copy(self)

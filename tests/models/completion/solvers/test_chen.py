"""Chen's solvers against dense versions of the paper's four algorithms, and the descent that it proves."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from models.completion.solvers.ista import Reweighted
from models.completion.solvers.problem import Problem
from models.completion.solvers.registry import SOLVERS
from models.linalg.lowrank import LowRank
from models.linalg.sparse import Sparse

METHODS = ["ista", "istra", "alter-nn", "alter-ista", "alter-istra"]
BOUNDS = (0, 12, 30, 39)
LEVEL, MU, RATIO, P, EPSILON = 2.0, 0.9, 0.8, 0.4, 1.5


def domains(seed=0, share=0.6):
    """Three domains with two shared patterns and one each of their own. Some users lack the last."""
    rng = np.random.default_rng(seed)
    own = [rng.normal(size=(25, 1)) @ rng.normal(size=(1, stop - first)) for first, stop in pairwise(BOUNDS)]
    matrix = rng.normal(size=(25, 2)) @ rng.normal(size=(2, 39)) + np.hstack(own)
    mask = rng.random(matrix.shape) < share
    mask[:6, BOUNDS[2] :] = False
    return matrix + 0.1 * rng.normal(size=matrix.shape), mask


def problem_of(matrix, mask, bounds=None):
    return Problem.of(Sparse.of(*np.nonzero(mask), matrix[mask], matrix.shape, np.float64), bounds)


def singular(matrix):
    return np.linalg.svd(matrix, compute_uv=False)


def nuclear(term, level):
    return np.full(min(term.shape), level)


def two_weights(term, level):
    return np.where(np.arange(min(term.shape)) < 2, 0.25 * level, level)


def equation_12(term, level):
    epsilon = EPSILON * level
    multiplier = level * epsilon ** (1 - P) / P
    return multiplier * P / (singular(term) + epsilon) ** (1 - P)


def paper(matrix, mask, runs, schedule):
    """Algorithms 3 and 4, which with no specific terms are Algorithms 1 and 2."""
    runs = [slice(None), *runs]
    terms = [np.zeros_like(matrix[:, run]) for run in runs]
    for weights in schedule:
        for d, run in enumerate(runs):
            fitted = terms[0] + (np.hstack(terms[1:]) if terms[1:] else 0)
            u, sigma, vt = np.linalg.svd(
                terms[d] - MU * (mask * (fitted - matrix))[:, run], full_matrices=False
            )
            shrunk = np.maximum(sigma - MU * weights(terms[d], LEVEL * (RATIO if d else 1)), 0)
            terms[d] = u * shrunk @ vt
    return terms


def exact(method, problem, **settings):
    """A solver that searches every column, so that its SVD is the paper's."""
    solver = SOLVERS[method](problem, settings, 200, 0)
    solver.engine.spare = 100
    return solver


@pytest.mark.parametrize(
    ("method", "schedule"),
    [
        ("ista", [two_weights] * 20),
        ("istra", [two_weights] * 8 + [equation_12] * 12),
        ("alter-nn", [nuclear] * 20),
        ("alter-ista", [two_weights] * 20),
        ("alter-istra", [two_weights] * 8 + [equation_12] * 12),
    ],
)
def test_iterates_are_the_papers(method, schedule):
    matrix, mask = domains()
    joint = SOLVERS[method].joint
    settings = {
        "mu": MU,
        "ratio": RATIO,
        "truncation": 2,
        "head": 0.25,
        "p": P,
        "epsilon": EPSILON,
        "warm": 8,
    }
    solver = exact(method, problem_of(matrix, mask, BOUNDS if joint else None), **settings)
    for _ in schedule:
        solver.step(LEVEL)
    expected = paper(matrix, mask, [slice(*run) for run in pairwise(BOUNDS)] if joint else [], schedule)
    for term, dense in zip(solver.terms if joint else [solver.estimate], expected, strict=True):
        assert term.rank == np.linalg.matrix_rank(dense) > 0
        np.testing.assert_allclose(term.dense(), dense, atol=1e-7)


def test_subspace_steps_and_long_steps_reach_the_convex_optimum():
    matrix, mask = domains()
    solver = SOLVERS["alter-nn"](problem_of(matrix, mask, BOUNDS), {"ratio": RATIO}, 200, 0)
    for _ in range(250):
        solver.step(LEVEL)
    shared, *own = paper(matrix, mask, [slice(*run) for run in pairwise(BOUNDS)], [nuclear] * 600)
    np.testing.assert_allclose(solver.estimate.dense(), shared + np.hstack(own), atol=5e-3)


@pytest.mark.parametrize("method", METHODS)
def test_objective_never_rises_with_offsets_and_weights(method):
    matrix, mask = domains(1, 0.4)
    rng = np.random.default_rng(0)
    problem = replace(
        problem_of(matrix, mask, BOUNDS),
        background=LowRank.product(rng.normal(size=(25, 1)), np.ones((39, 1))),
        row_weight=rng.uniform(0.5, 1.5, 25),
        column_weight=rng.uniform(0.5, 1.5, 39),
    )
    solver = SOLVERS[method](problem, {}, 200, 0)
    for level in (8.0, 4.0, 1.5):
        trace = [solver.step(level) for _ in range(15)]
        assert np.diff(trace).max() <= 1e-9
        assert solver.iterate.loss == pytest.approx(problem.loss(solver.estimate))
    assert trace[-1] < trace[0]


@pytest.mark.parametrize("method", METHODS)
def test_each_step_gains_what_lemma_12_promises(method):
    """F(Xₜ) − F(Xₜ₊₁) ≥ (1 ÷ μ − L) ÷ 2 × ‖Xₜ₊₁ − Xₜ‖², with L = 1."""
    solver = exact(method, problem_of(*domains(2), BOUNDS), mu=0.5, truncation=2, warm=0)

    def terms():
        return [term.dense() for term in getattr(solver, "terms", [solver.estimate])]

    objective = solver.step(LEVEL)
    for _ in range(15):
        before, lower = terms(), solver.step(LEVEL)
        moved = sum(np.sum((new - old) ** 2) for new, old in zip(terms(), before, strict=True))
        assert objective - lower >= moved / 2 > 0
        objective = lower


def test_reweighting_majorizes_its_penalty():
    rng = np.random.default_rng(0)
    penalty = Reweighted(LEVEL, P, EPSILON)
    for at, other in -np.sort(-rng.exponential(5, (50, 2, 6))):
        weights = penalty.weights(at)
        assert np.all(np.diff(weights) >= 0)
        assert penalty.cost(other) <= penalty.cost(at) + weights @ (other - at)


def test_terms_share_the_limit_on_the_rank():
    solver = SOLVERS["alter-ista"](problem_of(*domains(), BOUNDS), {}, 4, 0)
    for level in np.geomspace(20, 0.1, 30):
        solver.step(level)
    assert solver.estimate.rank == 4


@pytest.mark.parametrize(("joint", "single"), [("alter-ista", "ista"), ("alter-istra", "istra")])
def test_one_domain_is_the_single_domain_method(joint, single):
    solvers = [SOLVERS[method](problem_of(*domains()), {}, 200, 0) for method in (joint, single)]
    for level in np.repeat([10, 5, 2], 3):
        first, second = (solver.step(level) for solver in solvers)
        assert first == pytest.approx(second)
    assert solvers[0].ranks == solvers[1].ranks


def test_a_copy_is_a_checkpoint():
    solver = SOLVERS["alter-istra"](problem_of(*domains(), BOUNDS), {}, 200, 0)
    solver.step(5)
    checkpoint, before = solver.copy(), solver.estimate.dense()
    solver.step(1)
    np.testing.assert_array_equal(checkpoint.estimate.dense(), before)
    assert checkpoint.ranks != solver.ranks

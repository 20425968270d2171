"""Each fast solver against its dense version, and the descent that each paper proves."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from models.completion.solvers.irnri import next_smoothing
from models.completion.solvers.problem import Problem
from models.completion.solvers.registry import SOLVERS
from models.linalg.lowrank import LowRank
from models.linalg.sparse import Sparse
from tests.models.completion.solvers import dense

RANDOM = np.random.default_rng(0)
SEEN = RANDOM.random((18, 24)) < 0.6
DATA = SEEN * (RANDOM.normal(size=(18, 3)) @ RANDOM.normal(size=(3, 24)) + RANDOM.normal(0, 0.2, SEEN.shape))
PROBLEM = Problem.of(Sparse.of(*np.nonzero(SEEN), DATA[SEEN], SEEN.shape, np.float64))
DENSITY, ZERO, LEVEL = SEEN.mean(), np.zeros(SEEN.shape), 2.5


def solver_of(method, start=None, max_rank=18, **settings):
    """With a search as wide as the matrix, so that its SVD is exact."""
    solver = SOLVERS[method](PROBLEM, settings, max_rank, 0)
    solver.engine = replace(solver.engine, spare=18)
    solver.iterate = solver.engine.start(start)
    return solver


def stepped(solver, level=LEVEL):
    objective = solver.step(level)
    return solver.estimate.dense(), objective


@pytest.mark.parametrize("method", ["fbmc", "ifbmc"])
def test_forward_backward_is_lazzaros_and_descends(method):
    solver, a, mu = solver_of(method, concavity=0.3, mu=1.1), 0.3 / LEVEL, 1.1
    before, previous = dense.loss(ZERO, DATA, SEEN), ZERO
    for expected in islice(dense.forward_backward(ZERO, DATA, SEEN, LEVEL, a, mu, method == "ifbmc"), 30):
        x, objective = stepped(solver)
        assert x == pytest.approx(expected, abs=1e-8)
        assert objective == pytest.approx(
            dense.loss(x, DATA, SEEN) + LEVEL / a * np.log1p(a * dense.singular(x)).sum()
        )
        # Proposition 4.1. With acceleration, only that it does not rise.
        assert objective <= before - (method == "fbmc") * (mu - 1) / 2 * np.sum((x - previous) ** 2) + 1e-9
        before, previous = objective, x
    assert solver.estimate.rank == 3


def scad(y, a=3.7):
    middle = (2 * a * LEVEL * y - y**2 - LEVEL**2) / (2 * (a - 1))
    return np.select([y <= LEVEL, y <= a * LEVEL], [LEVEL * y, middle], (a + 1) * LEVEL**2 / 2)


SHAPES = {
    "pgd-soft": lambda y: LEVEL * y,
    "pgd-hard": lambda y: LEVEL**2 / 2 * (y > 0),
    # Table I puts the threshold of λ√y at 1.5 λ^(2/3).
    "pgd-lq": lambda y: (LEVEL / 1.5) ** 1.5 * np.sqrt(y),
    "pgd-scad": scad,
    "pgd-mcp": lambda y: np.where(y < 3 * LEVEL, LEVEL * y - y**2 / 6, 1.5 * LEVEL**2),
}


@pytest.mark.parametrize("method", SHAPES)
def test_proximal_gradient_is_wens_and_descends(method):
    solver, lipschitz = solver_of(method, L=1.2, warm=0), 1.2
    before, previous = dense.loss(ZERO, DATA, SEEN), ZERO
    reference = dense.proximal_gradient(
        ZERO, DATA, SEEN, lambda x: SHAPES[method](DENSITY * x) / DENSITY, lipschitz
    )
    for expected in islice(reference, 10):
        x, objective = stepped(solver)
        assert x == pytest.approx(expected, abs=1e-5)
        # Property 2.
        assert objective <= before - (lipschitz - 1) / 2 * np.sum((x - previous) ** 2) + 1e-9
        before, previous = objective, x
    assert solver.estimate.rank >= 3


def test_a_non_convex_run_starts_from_the_convex_solution_when_that_is_better():
    convex = solver_of("pgd-soft", L=1.2)
    for _ in range(50):
        convex.step(LEVEL)
    from_convex = solver_of("pgd-hard", convex.estimate, L=1.2, warm=0).step(LEVEL)
    assert solver_of("pgd-hard", L=1.2, warm=50).step(LEVEL) == pytest.approx(from_convex)
    assert from_convex < solver_of("pgd-hard", L=1.2, warm=0).step(LEVEL)


@pytest.mark.parametrize(
    ("method", "own"), [("pirnn", {}), ("irnri", {"mu": 0.3}), ("eirnri", {"mu": 0.3, "alpha": 0.7})]
)
def test_reweighting_is_wangs_and_descends(method, own):
    p, beta, first = 0.4, 1.1, 2 * LEVEL / DENSITY
    weight = LEVEL * first ** (1 - p) / p
    solver, merits, ranks, previous = solver_of(method, p=p, beta=beta, epsilon=2, **own), [], [], ZERO
    for expected, epsilon in islice(dense.reweighted(ZERO, DATA, SEEN, weight, p, first, beta, **own), 40):
        x, _ = stepped(solver)
        assert x == pytest.approx(expected, abs=1e-8)
        assert solver.epsilon == pytest.approx(epsilon)
        smoothed = np.pad(solver.estimate.values, (0, 18 - solver.estimate.rank)) + solver.epsilon
        # Theorem 4: the weights ascend.
        assert np.all(np.diff(smoothed) <= 0)
        inertia = beta / 2 * np.sum((x - previous) ** 2) * (method == "eirnri")
        merits.append(dense.loss(x, DATA, SEEN) + inertia + weight * np.sum(smoothed**p))
        ranks.append(solver.estimate.rank)
        previous = x
    # Lemma 2, and Theorem 3: the rank is identified.
    assert np.all(np.diff(merits) <= 1e-9)
    assert ranks[0] > 3 >= ranks[-1] >= 2 and len(set(ranks[30:])) == 1


@pytest.mark.parametrize(
    ("before", "values", "expected"),
    [
        (2, [9, 8], [0.2, 0.1, 4, 4]),
        (2, [9, 8, 7], [0.2, 0.1, 0.1, 4]),
        (2, [9], [0.2, 1, 1, 1]),
        (2, [9, 2.9], [0.2, 0.1, 0.3, 0.3]),
    ],
    ids=["same rank", "rank grows", "rank falls", "a value sinks under the next ε"],
)
def test_the_cases_of_wangs_algorithm_3(before, values, expected):
    assert next_smoothing(np.array([2.0, 1, 4, 4]), before, np.array(values), 0.1) == pytest.approx(expected)


def test_smajor_is_lus_at_a_relaxation_of_one_and_descends():
    u, values, vt = np.linalg.svd(DATA, full_matrices=False)
    start, level, p, nu = LowRank(u[:, :3], values[:3], vt[:3].T), 0.5, 0.5, 6.5
    tau, first = p * DENSITY / 2 * (level / DENSITY) ** (2 - p), 12 * level / DENSITY
    solver, merits, previous = solver_of("smajor", start, max_rank=3, epsilon=12), [], (start.dense(), first)
    reference = dense.smoothing_majorization(start.dense(), DATA, SEEN, tau, p, first, nu, 3)
    for expected, epsilon, rho in islice(reference, 15):
        solver.iterate = replace(solver.iterate, step=1 / (1 + tau * rho))
        x, _ = stepped(solver, level)
        assert x == pytest.approx(expected, abs=1e-8)
        assert solver.epsilon == pytest.approx(epsilon)
        merits.append(dense.loss(x, DATA, SEEN) + tau / p * np.sum(np.hypot(dense.singular(x), epsilon) ** p))
        # Theorem 4.3.
        moved = np.sum((x - previous[0]) ** 2) + (epsilon - previous[1]) ** 2
        assert len(merits) == 1 or merits[-1] <= merits[-2] - tau * rho / 2 * moved
        previous = x, epsilon


def test_smajors_rank_grows_by_its_increment_to_a_stationary_point():
    solver, ranks = SOLVERS["smajor"](PROBLEM, {"increment": 1}, 18, 0), []
    for _ in range(150):
        x, _ = stepped(solver, 4.0)
        ranks.append(solver.estimate.rank)
    assert ranks[:3] == [1, 2, 3] and ranks[-1] == 3
    # Equation 9, the first-order condition.
    penalty = solver.weight * np.sum(solver.estimate.values**0.5)
    assert np.sum(x * (DATA - SEEN * x)) == pytest.approx(penalty, rel=1e-4)


@pytest.mark.parametrize("method", ["fbmc", "ifbmc", "pirnn", *SHAPES])
def test_the_default_steps_never_raise_the_objective_down_the_levels(method):
    solver = SOLVERS[method](PROBLEM, {}, 18, 0)
    trace = [solver.step(level) for level in np.geomspace(12, 0.5, 12) for _ in range(4)]
    assert np.all(np.diff(trace) <= 1e-9) and trace[-1] < 0.2 * trace[0]


def test_the_subspace_step_reaches_the_convex_minimum_of_the_full_svd():
    solver = SOLVERS["pgd-soft"](PROBLEM, {}, 18, 0)
    x = ZERO
    for _ in range(300):
        solver.step(LEVEL)
        x = dense.mapped(x - (SEEN * x - DATA), lambda values: np.maximum(values - LEVEL, 0))
    assert solver.estimate.dense() == pytest.approx(x, abs=1e-5)

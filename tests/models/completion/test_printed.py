"""The algorithms as printed, against the dense versions of the solvers' tests."""

from itertools import islice

import numpy as np
import pytest

import models
from models.completion.tables.printed.solve import ALGORITHMS
from models.completion.tables.printed.wang import algorithm_3
from models.errors import FitError, UsageError
from tests.models.completion.solvers import dense

RANDOM = np.random.default_rng(0)
SEEN = RANDOM.random((12, 16)) < 0.7
TRUTH = RANDOM.normal(size=(12, 2)) @ RANDOM.normal(size=(2, 16))
DATA, GIVEN, START = SEEN * TRUTH, np.where(SEEN, TRUTH, np.nan), RANDOM.normal(size=SEEN.shape)


def printed(method, given=GIVEN, start=START, weights=None, rank=None, **parameters):
    own = {name.rstrip("_"): value for name, value in parameters.items()}
    return models.complete(
        given, method, as_printed=True, start=start, weights=weights, rank=rank, parameters=own
    )


def fifth(iterates):
    return next(islice(iterates, 4, None))


@pytest.mark.parametrize("method", ["fbmc", "ifbmc"])
def test_lazzaros_inner_loop(method):
    expected = fifth(dense.forward_backward(START, DATA, SEEN, 1.5, 0.4, 1.2, method == "ifbmc"))
    result = printed(method, rank=12, lambda_=1.5, a=0.4, mu=1.2, gamma=0, iterations=5)
    assert result.low_rank == pytest.approx(expected) and result.iterations == 5


def test_lus_iteration_39():
    cut = dense.mapped(START, lambda values: values * (np.arange(12) < 2))
    expected, *_ = fifth(dense.smoothing_majorization(cut, DATA, SEEN, 0.3, 0.5, 10, 6.5, 2))
    assert printed("smajor", rank=2, lambda_=0.3, decay=1, nu=6.5, iterations=5).low_rank == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    ("method", "own"), [("pirnn", {}), ("irnri", {"mu": 0.1}), ("eirnri", {"mu": 0.1, "alpha": 0.7})]
)
def test_wangs_algorithms_while_the_rank_stays_full(method, own):
    expected, _ = fifth(dense.reweighted(START, DATA, SEEN, 0.002, 0.5, 1.0, 1.1, **own))
    assert printed(method, lambda_=0.002, epsilon=1, iterations=5).low_rank == pytest.approx(expected)


@pytest.mark.parametrize(
    ("before", "values", "expected"),
    [
        (2, [9, 9, 0, 0], [0.2, 0.1, 4, 4]),
        (2, [9, 9, 9, 0], [0.2, 0.1, 0.1, 4]),
        (2, [9, 0, 0, 0], [0.2, 1, 4, 4]),
        (2, [9, 0.5, 0, 0], [0.2, 0.1, 0.06, 0.06]),
        (0, [0, 0, 0, 0], [2, 1, 4, 4]),
    ],
)
def test_wangs_algorithm_3_as_published(before, values, expected):
    assert algorithm_3(np.array([2.0, 1, 4, 4]), before, np.array(values), 0.1) == pytest.approx(expected)


def test_wens_equation_16():
    expected = fifth(dense.proximal_gradient(START, DATA, SEEN, lambda x: 1.5 * x**0.3, 1.2))
    assert printed("pgd-lq", lambda_=1.5, q=0.3, L=1.2, iterations=5).low_rank == pytest.approx(
        expected, abs=1e-5
    )


@pytest.mark.parametrize("method", ["ista", "istra"])
def test_chens_algorithms_1_and_2(method):
    x, own = START, np.linspace(0, 3, 12)
    for _ in range(5):
        cut = own if method == "ista" else 2 * 0.5 / (dense.singular(x) + 0.1) ** 0.5
        x = dense.mapped(
            x - 0.9 * (SEEN * x - DATA), lambda values, cut=cut: np.maximum(values - 0.9 * cut, 0)
        )
    options = {"weights": own} if method == "ista" else {"lambda_": 2, "epsilon": 0.1}
    assert printed(method, mu=0.9, iterations=5, **options).low_rank == pytest.approx(x)


def test_chens_algorithm_3_steps_each_term_in_turn():
    terms = np.zeros((3, *SEEN.shape))
    for _ in range(5):
        for term, columns, weight in zip(terms, np.s_[:, :9, 9:], (1, 0.7, 0.7), strict=True):
            moved = (term - 0.9 * (SEEN * terms.sum(axis=0) - DATA))[:, columns]
            term[:, columns] = dense.mapped(
                moved, lambda values, weight=weight: np.maximum(values - 0.9 * weight, 0)
            )
    given = {"a": GIVEN[:, :9], "b": GIVEN[:, 9:]}
    result = printed("alter-nn", given, None, lambda_=1, ratio=0.7, mu=0.9, iterations=5)
    assert np.hstack(list(result.low_rank.values())) == pytest.approx(terms.sum(axis=0))
    assert result.shared_rank == np.linalg.matrix_rank(terms[0])


@pytest.mark.parametrize("method", ALGORITHMS)
def test_rotated_measurements_give_what_the_entries_give(method):
    rotation = np.linalg.qr(np.random.default_rng(1).normal(size=(SEEN.sum(),) * 2))[0]
    operator = rotation @ np.eye(SEEN.size)[SEEN.ravel()]
    measured = models.Measurements(operator, operator @ TRUTH.ravel(), SEEN.shape)
    general, entries = (printed(method, given, lambda_=0.5, iterations=8) for given in (measured, GIVEN))
    assert general.matrix == pytest.approx(entries.low_rank, abs=1e-6)


@pytest.mark.parametrize(
    ("method", "own"), [("ifbmc", {"lambda_": 1}), ("smajor", {"rank": 2}), ("eirnri", {"lambda_": 0.3})]
)
def test_a_matrix_is_recovered_from_gaussian_measurements(method, own):
    operator = np.random.default_rng(1).normal(size=(130, TRUTH.size)) / 130**0.5
    result = printed(
        method, models.Measurements(operator, operator @ TRUTH.ravel(), TRUTH.shape), None, **own
    )
    assert result.converged and result.rank == 2
    assert np.linalg.norm(result.matrix - TRUTH) < 0.02 * np.linalg.norm(TRUTH)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("irnri", {}, "needs its λ"),
        ("irnri", {"lambda_": 1, "steps": 3}, "no parameter 'steps'"),
        ("irnri", {"lambda_": 1, "rank": 2}, "takes no --rank"),
        ("istra", {"weights": [1, 2]}, "takes no --weights"),
        ("ista", {"weights": [2, 1]}, "never fall"),
        ("ista", {"lambda_": 1, "start": START.T}, "must have the shape"),
        ("ista", {"lambda_": 1, "given": {"a": GIVEN, "b": GIVEN}}, "takes one matrix"),
    ],
)
def test_what_a_paper_has_no_place_for_is_refused(method, options, message):
    with pytest.raises(UsageError, match=message):
        printed(method, **options)


def test_a_step_that_is_too_long_is_reported():
    with pytest.raises(FitError, match="diverged"):
        printed("ista", lambda_=1, mu=50)

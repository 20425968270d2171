"""Each thresholding function against a brute-force minimum."""

import numpy as np
import pytest

from models.completion.penalties import Hard, Log, Lq, MinimaxConcave, Scad, Soft, Stretched

PENALTIES = [
    Soft(1.3),
    Hard(1.3),
    *(Lq(1.3, q) for q in (0.01, 0.1, 0.5, 2 / 3, 0.99)),
    *(Scad(1.3, a) for a in (2.0, 3.7)),
    *(MinimaxConcave(1.3, gamma) for gamma in (1.0, 3.0)),
    *(Log(1.3, a) for a in (1e-12, 0.05, 1 / 1.3, 5.0)),
    Stretched(Scad(1.3, 3.7), 0.4),
]
VALUES = np.linspace(0, 16, 81)
GRID = np.linspace(0, 16, 8001)


@pytest.mark.parametrize("step", [0.2, 1.0, 2.7, 6.0])
@pytest.mark.parametrize("penalty", PENALTIES, ids=repr)
def test_no_point_of_a_fine_grid_beats_the_threshold(penalty, step):
    shrunk = penalty.shrink(VALUES, step)
    reached = (shrunk - VALUES) ** 2 / 2 + step * penalty.cost(shrunk)
    brute = ((GRID - VALUES[:, None]) ** 2 / 2 + step * penalty.cost(GRID)).min(axis=1)
    assert np.all(reached <= brute + 1e-10)
    assert np.all(shrunk >= 0)
    # The order of singular values survives, which is what makes it the matrix's prox too.
    assert np.all(np.diff(shrunk) >= 0)


@pytest.mark.parametrize(
    ("penalty", "costs"),
    [
        (Soft(2.0), [0, 2, 8, 32]),
        (Hard(2.0), [0, 2, 2, 2]),
        (Lq(2.0, 0.5), [0, 2, 4, 8]),
        (Scad(2.0, 3.0), [0, 2, 7, 8]),
        (MinimaxConcave(2.0, 4.0), [0, 1.875, 6, 8]),
        (Log(2.0, 0.5), 4 * np.log([1, 1.5, 3, 9])),
    ],
    ids=repr,
)
def test_costs_are_the_published_formulas(penalty, costs):
    assert penalty.cost(np.array([0.0, 1.0, 4.0, 16.0])) == pytest.approx(costs)


@pytest.mark.parametrize("q", [0.1, 0.5, 0.9])
@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
def test_lq_cuts_where_it_is_asked_to_and_solves_its_equation(q, scale):
    penalty = Lq.cutting_at(3 * scale, 2.0, q)
    values = scale * np.array([2.999999, 3.000001, 50.0])
    shrunk = penalty.shrink(values, 2.0)
    assert shrunk[0] == 0
    stationary = shrunk[1:] + 2.0 * penalty.weight * q * shrunk[1:] ** (q - 1)
    assert stationary == pytest.approx(values[1:], rel=1e-12, abs=0)


@pytest.mark.parametrize("penalty", PENALTIES, ids=repr)
def test_no_values_give_no_values(penalty):
    assert penalty.shrink(np.empty(0), 1.0).shape == (0,)

import numpy as np
import pytest

from ingest.scales import Scale, Spread

STARS = [1, 2, 3, 4, 5] * 40


def inferred(values, known=None, count=0):
    spread = Spread()
    spread.add(np.array(values, float))
    scale = spread.scale(known, count)
    return scale.low, scale.high


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        ([*STARS, 45], (1, 5)),
        ([*STARS, 10], (1, 5)),
        ([*STARS, -99, 45, 44], (1, 5)),
        ([4, 45, 2], (2, 4)),
        ([1, 2, 3, 4, 5, 5, 45, 45], (1, 5)),
        ([*STARS, *[99] * 900], (1, 5)),
        ([*np.linspace(0, 1, 500), 5], (0, 1)),
    ],
)
def test_strays_do_not_stretch_the_scale(values, scale):
    assert inferred(values) == scale


@pytest.mark.parametrize(
    "values",
    [
        [4],
        [1, 100],
        [*STARS, 0, 6],
        [5] * 999 + [1],
        [1] * 999 + [5],
        [9, 10, 8] * 50 + [1],
        [80, 90, 85, 10],
        [-10, 0, 0, 10, -2.75, 6.5],
        [0] * 900 + [5, 7, 8, 10] * 20,
        [0] * 900 + [50, 75, 100] * 20,
        [1] * 500 + [-1],
        [20, 40, 60, 80, 100] * 9 + [0],
        list(np.random.default_rng(0).normal(0, 30, 5000)),
    ],
)
def test_honest_ratings_are_never_strays(values):
    assert inferred(values) == (min(values), max(values))


def test_a_known_scale_widens_but_not_far():
    known = Scale(1, 5)
    assert inferred([0.5, 6], known, 1000) == (0.5, 6)
    assert inferred(list(range(1, 11)), known, 1000) == (1, 10)
    assert inferred([45], known, 3) == (1, 5)
    assert inferred([45] * 100, known, 12) == (1, 5)
    assert inferred([1], Scale(4, 4), 1) == (1, 4)
    assert inferred([6], Scale(1, 5, stated=True), 1000) == (1, 5)

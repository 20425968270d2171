import numpy as np

from models.linalg.sparse import Sparse
from models.lists.training.als import Als, Settings


def two_crowds():
    """Each half of the users mostly meets its own half of the items."""
    random = np.random.default_rng(0)
    same = (np.arange(120)[:, None] % 2) == (np.arange(80) % 2)
    met = random.random(same.shape) < np.where(same, 0.4, 0.03)
    return Sparse.of(*np.nonzero(met), np.ones(met.sum()), met.shape), met, same


def test_user_factors_solve_the_weighted_least_squares_of_the_paper():
    matrix, met, _ = two_crowds()
    als = Als(matrix, 0).fit(Settings(factors=8, ridge=5, confidence=2), 10)
    items = als.items.astype(float)
    for user in range(0, 120, 17):
        weighted = items.T * (1 + 2 * met[user])
        exact = np.linalg.solve(weighted @ items + 5 * np.eye(items.shape[1]), weighted @ met[user])
        np.testing.assert_allclose(als.users[user], exact, atol=1e-3)
        np.testing.assert_allclose(als.solve(np.flatnonzero(met[user])), exact, atol=1e-5)


def test_it_finds_who_meets_what_and_drops_the_columns_it_does_not_need():
    matrix, met, same = two_crowds()
    als = Als(matrix, 0).fit(Settings(factors=16, ridge=30), 20)
    chance = als.users @ als.items.T
    assert chance[same & ~met].mean() > 3 * chance[~same & ~met].mean()
    assert als.items.shape[1] == 2

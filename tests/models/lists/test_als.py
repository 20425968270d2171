import numpy as np

from models.linalg.sparse import Sparse
from models.lists.log.als import Settings, fit_als
from models.lists.sources.als import ImplicitAls


def two_crowds():
    """Each half of the users mostly meets its own half of the items."""
    random = np.random.default_rng(0)
    same = (np.arange(120)[:, None] % 2) == (np.arange(80) % 2)
    met = random.random(same.shape) < np.where(same, 0.4, 0.03)
    return Sparse.of(*np.nonzero(met), np.ones(met.sum()), met.shape), met, same


def settled(matrix, settings):
    factors = None
    for _ in range(5):
        factors = fit_als(matrix, settings, factors, 0)
    return factors.alive()


def test_user_factors_solve_the_weighted_least_squares_of_the_paper():
    matrix, met, _ = two_crowds()
    als = settled(matrix, Settings(factors=8, ridge=5, confidence=2))
    source = ImplicitAls.of(als.items, als.gram, 2.0, matrix.T.counts, 120)
    items = als.items.astype(float)
    for user in range(0, 120, 17):
        weighted = items.T * (1 + 2 * met[user])
        exact = np.linalg.solve(weighted @ items + 5 * np.eye(items.shape[1]), weighted @ met[user])
        np.testing.assert_allclose(als.users[user], exact, atol=5e-3)
        np.testing.assert_allclose(source.fold_in(np.flatnonzero(met[user])), exact, atol=1e-3)
        parts = source.parts(np.flatnonzero(met[user]), np.ones(met[user].sum()))
        np.testing.assert_allclose(parts.sum(axis=0), exact, atol=1e-5)


def test_it_finds_who_meets_what_and_drops_the_columns_it_does_not_need():
    matrix, met, same = two_crowds()
    als = settled(matrix, Settings(factors=16, ridge=30, confidence=2))
    chance = als.users @ als.items.T
    assert chance[same & ~met].mean() > 3 * chance[~same & ~met].mean()
    assert als.items.shape[1] == 2

"""The papers' algorithms on dense matrices with a full SVD, sharing no code with the solvers.

Each yields its iterates. `data` is zero wherever `seen` is false.
"""

import numpy as np
from scipy.optimize import minimize_scalar


def singular(matrix):
    return np.linalg.svd(matrix, compute_uv=False)


def loss(x, data, seen):
    return np.sum((seen * x - data) ** 2) / 2


def mapped(matrix, function):
    u, values, vt = np.linalg.svd(matrix, full_matrices=False)
    return u * function(values) @ vt


def forward_backward(x, data, seen, weight, a, mu, accelerated):
    """Lazzaro's Algorithm 2, or with acceleration the inner loop of Table I."""

    def objective(x):
        return loss(x, data, seen) + weight * np.sum(np.log(1 + a * singular(x))) / a

    def equation_22(y):
        root = np.sqrt(np.maximum((y / 2 + 1 / (2 * a)) ** 2 - weight / mu / a, 0))
        return np.where(y > weight / mu, y / 2 - 1 / (2 * a) + root, 0)

    ahead, t = x, 1
    while True:
        after = mapped(ahead - (seen * ahead - data) / mu, equation_22)
        if objective(after) > objective(x):
            after, t = mapped(x - (seen * x - data) / mu, equation_22), 1
        t, before = (1 + np.sqrt(1 + 4 * t**2)) / 2, t
        ahead, x = after + accelerated * (before - 1) / t * (after - x), after
        yield x


def proximal_gradient(x, data, seen, cost, lipschitz):
    """Wen's equation 16, with the prox of equation 7 found by a search."""

    def prox(t):
        def objective(x):
            return cost(x) + lipschitz / 2 * (x - t) ** 2

        grid = np.linspace(0, t, 200)
        near = grid[np.argmin(objective(grid))]
        bounds = max(near - t / 199, 0), near + t / 199
        return near and minimize_scalar(objective, bounds=bounds, options={"xatol": 1e-10}).x

    while True:
        x = mapped(x - (seen * x - data) / lipschitz, lambda values: [prox(t) for t in values])
        yield x


def reweighted(x, data, seen, weight, p, epsilon, beta, mu=None, alpha=None):
    """Wang's Algorithm 1, Algorithm 2 with `alpha`, and PIRNN with no `mu`. Yields X and ε."""
    epsilon, previous = np.full(min(x.shape), epsilon), x
    sigma = np.where(singular(x) > 1e-9, singular(x), 0)
    while True:
        weights = weight * p * (sigma + epsilon) ** (p - 1)
        if alpha is None:
            moved, cut = x - (seen * x - data) / beta, weights / beta
        else:
            y = x + alpha * (x - previous)
            moved, cut = (y + x) / 2 - (seen * y - data) / (2 * beta), weights / (2 * beta)
        u, values, vt = np.linalg.svd(moved, full_matrices=False)
        before, sigma = np.count_nonzero(sigma), np.maximum(values - cut, 0)
        previous, x = x, u * sigma @ vt
        if mu is not None:
            epsilon = _algorithm_3(epsilon, before, sigma, mu)
        yield x, epsilon


def _algorithm_3(old, before, sigma, mu):
    new, rank = old.copy(), np.count_nonzero(sigma)
    last = old[before - 1] if before else np.inf
    for i in range(len(old)):
        if i < rank:
            new[i] = mu * (old[i] if i < before else min(old[i], last))
        elif rank < before <= i:
            new[i] = min(old[i], last)
    least = sigma[rank - 1] + new[rank - 1] if rank else np.inf
    if rank < len(new) and new[rank] > least:
        new[rank:] = [mu * min(value, least) for value in new[rank:]]
    return new


def smoothing_majorization(x, data, seen, tau, p, epsilon, nu, rank):
    """Lu's equation 39, cut to a known rank as in section 5. Yields X, ε and the ρ of the step."""
    while True:
        u, sigma, _ = np.linalg.svd(x, full_matrices=False)
        w = u * (sigma**2 + epsilon**2) ** (p / 2 - 1) @ u.T
        rho = nu * np.trace(w)
        observed = (tau * rho * x - tau * w @ x + data) / (1 + tau * rho)
        x = mapped(np.where(seen, observed, x - w @ x / rho), lambda s: s * (np.arange(len(s)) < rank))
        epsilon *= rho / (rho + np.trace(w))
        yield x, epsilon, rho

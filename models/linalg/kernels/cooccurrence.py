"""Count the items near each item in people's sequences, and keep each item's strongest few."""

import numpy as np

from models.linalg.kernels.compiler import device, kernel


@device
def _sift_down(strengths: np.ndarray, items: np.ndarray, strength: np.float32, item: int) -> None:
    """Put an entry in the place of a min-heap's weakest."""
    at, size = 0, len(items)
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and strengths[child + 1] < strengths[child]:
            child += 1
        if strengths[child] >= strength:
            break
        strengths[at], items[at] = strengths[child], items[child]
        at = child
    strengths[at], items[at] = strength, item


@kernel
def strongest_pairs(
    indptr: np.ndarray,
    users: np.ndarray,
    steps: np.ndarray,
    starts: np.ndarray,
    sequence: np.ndarray,
    weights: np.ndarray,
    after: np.ndarray,
    before: np.ndarray,
    by_user: np.ndarray,
    own: np.ndarray,
    other: np.ndarray,
    least: np.float32,
    sums: np.ndarray,
    touched: np.ndarray,
    items: np.ndarray,
    strengths: np.ndarray,
) -> None:
    """For each row a, fill `items` and `strengths`, zeros at first, with the b that have the greatest

        (count(a, b) − own[a, 1] × other[b, 1]) × own[a, 0] × other[b, 0],  where count(a, b) > least.

    A row lists the users who took a, and at which of their `steps`. Each adds to count(a, b) the product of
    `by_user`, the two entries' `weights`, and `after` or `before` at their distance; all must be above zero.
    `sums` is zeros by item, and `touched` is one longer.
    """
    for row in range(len(indptr) - 1):
        found = 0
        for entry in range(indptr[row], indptr[row + 1]):
            user = users[entry]
            at = starts[user] + np.int64(steps[entry])
            weight = by_user[user] * weights[at]
            for side in range(2):
                gaps, step = (after, 1) if side else (before, -1)
                room = starts[user + 1] - at - 1 if side else at - starts[user]
                for gap in range(min(len(gaps), room)):
                    near = np.uint64(at + step * (gap + 1))
                    item = np.uint32(sequence[near])
                    touched[found] = item
                    found += sums[item] == 0
                    sums[item] += weight * weights[near] * gaps[gap]
        for index in range(found):
            item = touched[index]
            strength = (sums[item] - own[row, 1] * other[item, 1]) * own[row, 0] * other[item, 0]
            if strength > strengths[row, 0] and sums[item] > least:
                _sift_down(strengths[row], items[row], strength, item)
            sums[item] = 0

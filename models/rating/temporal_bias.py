"""The effect of time: ratings that a user gives in one sitting, or one spell, miss their predictions alike.

A rating at a known time is corrected by the user's residuals in windows around that time. The model keeps
only a weight for each window; the residuals come from the ratings that the caller passes.
"""

import numpy as np

WINDOWS = (0, 20, 90, 400, 2_000, 20_000, 300_000, 5_000_000, 100_000_000)
"""Half-widths in seconds, from the same second to three years. The stored weights depend on them."""

_SHRINKAGE = 4
_FURTHEST = 2**33


def temporal_features(
    users: np.ndarray,
    times: np.ndarray,
    past_users: np.ndarray,
    past_times: np.ndarray,
    residuals: np.ndarray,
) -> np.ndarray:
    """For each user and time, the shrunk mean of that user's residuals in each window. Zero with no time."""
    timed = ~np.isnan(past_times)
    keys = _keys(past_users[timed], past_times[timed])
    order = np.lexsort((residuals[timed], keys))
    keys, sums = keys[order], np.concatenate([[0.0], np.cumsum(residuals[timed][order], dtype=np.float64)])
    features = np.zeros((len(users), len(WINDOWS)))
    asked = np.flatnonzero(~np.isnan(times))
    centres = _keys(users[asked], times[asked])
    for column, window in enumerate(WINDOWS):
        first, stop = (
            np.searchsorted(keys, centres - window),
            np.searchsorted(keys, centres + window, "right"),
        )
        features[asked, column] = (sums[stop] - sums[first]) / (stop - first + _SHRINKAGE)
    return features


def _keys(users: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Users on one line of seconds, each so far from the next that no window spans two."""
    return users.astype(np.int64) * (4 * _FURTHEST) + np.clip(times, -_FURTHEST, _FURTHEST).astype(np.int64)

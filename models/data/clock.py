"""Now, for trends and ages: the time of the newest data, less far-off strays, and never past the clock."""

import time

import numpy as np

DAY = 86_400.0
SITTING = 1800.0
"""A longer pause, in seconds, ends a sitting."""
WITNESSES = 5
"""It takes so many users to move now by more than a day, so no one account can."""


def now_of(users: np.ndarray, times: np.ndarray, since: float = -np.inf) -> float:
    """Now, given who did something when. It never goes back before `since`, the now of earlier data."""
    kept = (times <= time.time() + DAY) & (times > since)
    users, times = users[kept], times[kept]
    if not len(times):
        return since if np.isfinite(since) else time.time()
    latest = np.full(int(users.max()) + 1, -np.inf)
    np.maximum.at(latest, users, times)
    latest = np.sort(latest[latest > -np.inf])
    if len(latest) < WITNESSES and np.isfinite(since):
        witnessed = since
    else:
        witnessed = latest[-min(WITNESSES, (len(latest) + 1) // 2 if np.isinf(since) else WITNESSES)]
    return min(float(times[times <= witnessed + DAY].max(initial=since)), time.time())

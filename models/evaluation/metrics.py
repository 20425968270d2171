"""Errors of predicted ratings, with confidence intervals that treat the user as the unit of sampling."""

import math

import numpy as np
from scipy.special import stdtrit

CONFIDENCE = 0.95

Interval = list[float] | None


def mean(values: np.ndarray) -> float | None:
    """The mean, or None where it is undefined: JSON has no NaN."""
    if len(values) == 0:
        return None
    result = float(np.mean(values))
    return result if math.isfinite(result) else None


def rmse(error: np.ndarray) -> float | None:
    square = mean(error**2)
    return None if square is None else math.sqrt(square)


def errors(error: np.ndarray, span: np.ndarray) -> dict[str, float | None]:
    """RMSE, MAE and NMAE. `span` is the width of each rating's scale."""
    return {"rmse": rmse(error), "mae": mean(np.abs(error)), "nmae": mean(_normalized(error, span))}


def error_intervals(error: np.ndarray, span: np.ndarray, user: np.ndarray) -> dict[str, Interval]:
    """A confidence interval for each of `errors`."""
    square = mean_interval(error**2, user, floor=0.0)
    return {
        "rmse": None if square is None else [math.sqrt(end) for end in square],
        "mae": mean_interval(np.abs(error), user, floor=0.0),
        "nmae": mean_interval(_normalized(error, span), user, floor=0.0),
    }


def mean_interval(values: np.ndarray, user: np.ndarray, floor: float = -math.inf) -> Interval:
    """Student's interval for a mean, from the cluster-robust variance.

    One user's errors are correlated, so an interval over ratings would be too narrow. With U users and
    n values, the variance is U / (U - 1) · Σ_u (Σ_{i of u} (x_i - x̄))² / n².
    """
    centre = mean(values)
    if centre is None:
        return None
    totals = np.bincount(user, weights=values - centre)
    users = np.count_nonzero(np.bincount(user))
    if users < 2:
        return None
    spread = math.sqrt(users / (users - 1) * float(np.sum(totals**2))) / len(values)
    margin = spread * float(stdtrit(users - 1, (1 + CONFIDENCE) / 2))
    return [max(centre - margin, floor), centre + margin]


def rmse_difference(error: np.ndarray, other: np.ndarray, user: np.ndarray) -> dict[str, float | Interval]:
    """The first RMSE less the second, on the same ratings. Pairing cancels the noise that both share."""
    first, second = rmse(error), rmse(other)
    if first is None or second is None:
        return {"rmse": None, "confidence": None}
    # The delta method: each rating's first-order share of the difference. Its mean is half the difference.
    share = error**2 / (2 * first or 1) - other**2 / (2 * second or 1)
    return {"rmse": first - second, "confidence": mean_interval(share + (first - second) / 2, user)}


def _normalized(error: np.ndarray, span: np.ndarray) -> np.ndarray:
    return np.abs(error) / np.where(span > 0, span, np.nan)

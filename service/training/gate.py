"""The rules by which the nightly job refuses a candidate. Each gives the reason, or None.

A model that is not finite never gets this far: its fit raises.

An error measured on few ratings is mostly chance. So a rule on errors needs `_FEWEST` ratings, and a
difference of several standard errors. Errors count in units of their domain's scale, or a domain
rated 0-100 would drown one rated 1-5.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from models.data.catalog import Catalog
from service.training.held_out import HeldOut

MOST_LOST = 0.3
MOST_RISE = 0.15
MOST_WORSE = 0.02
MOST_FALL = 0.25
LEAST_LEAD_KEPT = 0.5

_FEWEST = 20
_FEWEST_LISTS = 30
_LIST_CONFIDENCE = 3.0
_HALF_INTERVAL = 1.96  # standard errors
_PAIRED_CONFIDENCE = 3.0
_UNPAIRED_CONFIDENCE = 2.5  # lower, as it already ignores that both nights hold out the same pairs
_NEGLIGIBLE = 0.005  # of the scale; keeps errors near zero from being compared as ratios

Report = Mapping[str, Any]


def lost_data(before: Mapping[str, int], now: Mapping[str, int], noun: str = "ratings") -> str | None:
    """Has the whole, or any one domain, lost much of the active model's ratings, or of its events?"""
    parts = [("The database", sum(before.values()), sum(now.values()))]
    parts += [(f"The domain {name}", count, now.get(name, 0)) for name, count in before.items()]
    for subject, had, has in parts:
        if had - has >= _FEWEST and had - has > MOST_LOST * had:
            return f"{subject} has lost much of its data: {has:,} {noun}, where the active model had {had:,}."
    return None


def worse_than_baseline(challenger: HeldOut, report: Report) -> str | None:
    """Is it clearly worse than offsets alone, fitted and measured on the same ratings?"""
    catalog = challenger.ratings.catalog
    figures = [report["domains"].get(domain.name, {}) for domain in catalog.domains]
    rmse = np.array([own.get("baselines", {}).get("bias", {}).get("rmse") or 0.0 for own in figures])
    baseline = (rmse / _widths(catalog))[challenger.ratings.domain] ** 2
    if not _clearly_above(challenger, baseline):
        return None
    return (
        f"The candidate is clearly worse than the baseline: held-out RMSE {_rmse(challenger):.4f} "
        f"against {report['baselines']['bias']['rmse']:.4f}."
    )


def worse_than_active(challenger: HeldOut, stored: bytes) -> str | None:
    """Is it clearly worse than the active model, on ratings that both held out?"""
    ours, theirs = challenger.in_common(stored)
    if not _clearly_above(ours, _squared_errors(theirs)):
        return None
    return (
        f"The candidate is clearly worse than the active model: RMSE {_rmse(ours):.4f} against "
        f"{_rmse(theirs):.4f}, on {len(ours.ratings):,} ratings that neither was trained on."
    )


def error_rose(report: Report, recorded: Report, catalog: Catalog) -> str | None:
    """Is its error far above the one recorded for the active model?

    This catches bad ratings, which both models predict equally badly. A new domain has no record and is left
    out, and the others are weighted as they are today, so that growth in a harder one is no rise.
    """
    error = expected = count = recorded_count = 0.0
    for domain, width in zip(catalog.domains, _widths(catalog), strict=True):
        new, old = (figures["domains"].get(domain.name, {}) for figures in (report, recorded))
        if new.get("rmse") is not None and old.get("rmse") is not None and old["count"] >= _FEWEST:
            error += new["count"] * (new["rmse"] / width) ** 2
            expected += new["count"] * max(old["rmse"] / width, _NEGLIGIBLE) ** 2
            count += new["count"]
            recorded_count += old["count"]
    if count < _FEWEST:
        return None
    ratio = math.sqrt(error / expected)
    # The logarithm of an RMSE over n Gaussian errors has variance 1 / 2n.
    chance = _UNPAIRED_CONFIDENCE * math.sqrt(0.5 / count + 0.5 / recorded_count)
    if ratio <= max(1 + MOST_RISE, math.exp(chance)):
        return None
    return (
        f"The candidate's held-out error is {ratio - 1:.0%} above the one recorded for the active model: "
        f"RMSE {report['rmse']:.4f} against {recorded['rmse']:.4f}."
    )


def lists_got_worse(report: Report, recorded: Report) -> str | None:
    """Has any domain's NDCG fallen far under the active model's, and lost most of its lead as well?

    The two were measured on different weeks, and some are harder than others. Those are hard for popularity
    and the trend too, so the lead over the better of them has to go as well.
    """
    for name, figures in report["domains"].items():
        new, old = figures.get("lists"), recorded["domains"].get(name, {}).get("lists")
        if not (new and old) or new["order"] != old.get("order"):
            continue
        if min(new["users"], old["users"]) < _FEWEST_LISTS:
            continue
        chance = _LIST_CONFIDENCE * math.hypot(_standard_error(new), _standard_error(old))
        fell = old["ndcg"] - new["ndcg"] > max(MOST_FALL * old["ndcg"], chance)
        if fell and new["ndcg"] - _baseline(new) <= LEAST_LEAD_KEPT * max(old["ndcg"] - _baseline(old), 0):
            return (
                f"The candidate's lists are clearly worse in the domain {name}: NDCG@10 {new['ndcg']:.4f} "
                f"against {old['ndcg']:.4f} for the active model, while the best baseline has "
                f"{_baseline(new):.4f} and had {_baseline(old):.4f}."
            )
    return None


def _baseline(lists: Report) -> float:
    return float(max(lists[name]["ndcg"] for name in ("popularity", "trending") if lists[name]))


def _standard_error(lists: Report) -> float:
    """From the interval's upper half, since the lower one is cut at zero."""
    return float(lists["confidence"]["ndcg"][1] - lists["ndcg"]) / _HALF_INTERVAL


def _clearly_above(challenger: HeldOut, reference: np.ndarray) -> bool:
    """Do its squared errors exceed these by the margin, beyond chance? A user's errors are one draw."""
    if len(reference) < _FEWEST:
        return False
    excess = _squared_errors(challenger) - (1 + MOST_WORSE) ** 2 * reference - _NEGLIGIBLE**2
    centred = excess - excess.mean()
    by_user = np.bincount(challenger.ratings.user, centred)
    # With very few users their sums understate the spread, down to zero for one user.
    variance = max(by_user @ by_user, centred @ centred)
    return bool(excess.sum() > _PAIRED_CONFIDENCE * math.sqrt(variance))


def _widths(catalog: Catalog) -> np.ndarray:
    return np.array([domain.high - domain.low or 1.0 for domain in catalog.domains])


def _squared_errors(held_out: HeldOut) -> np.ndarray:
    ratings = held_out.ratings
    return ((held_out.predicted - ratings.value) / _widths(ratings.catalog)[ratings.domain]) ** 2


def _rmse(held_out: HeldOut) -> float:
    return float(np.sqrt(np.mean((held_out.predicted - held_out.ratings.value) ** 2)))

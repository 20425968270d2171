"""Ratings with real structure: tastes that carry across two domains, a long tail, and noise."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ingest.codes import RECORD, Codes
from ingest.sample.titles import GENRES, titles
from ingest.scales import Scale

SCALE = Scale(1.0, 5.0, stated=True)
DOMAINS = ("sample-movies", "sample-books")

SEED = 2024
_USERS = 800
# For each domain: its items, the share of users who rate in it, and their median number of ratings.
_SIZES = ((360, 0.92, 30), (240, 0.7, 18))
_TASTES = 5
_START, _SPAN = 1_672_531_200, 2 * 365 * 86_400  # 2023 and 2024
END = _START + _SPAN


@dataclass(frozen=True)
class Shop:
    """What a domain's events need to fit its ratings. `domain`, `users` and `items` are codes.

    `appeal` is the log of each user's chance to meet each item. Items `genres` apart share a genre.
    """

    domain: int
    users: np.ndarray
    items: np.ndarray
    active: np.ndarray
    appeal: np.ndarray
    factors: np.ndarray
    genres: int = len(GENRES)


def ratings(codes: Codes) -> tuple[np.ndarray, dict[str, dict[str, dict[str, Any]]], list[Shop]]:
    """The sample's `RECORD`s, each domain's items with their titles and tags, and the tastes behind them."""
    rng = np.random.default_rng(SEED)
    genre_factors = _spread_out(rng.normal(size=(len(GENRES), _TASTES)))
    favourites = rng.integers(len(GENRES), size=(_USERS, 2))
    taste = genre_factors[favourites[:, 0]] + 0.5 * genre_factors[favourites[:, 1]]
    taste += rng.normal(0, 0.2, taste.shape)
    generosity = rng.normal(0, 0.35, _USERS)
    user_codes = np.array([codes.user[str(number + 1)] for number in range(_USERS)])
    unused = {genre: titles(genre, rng) for genre in GENRES}
    active = rng.random((len(DOMAINS), _USERS)) < np.array([[share] for _, share, _ in _SIZES])
    active[0] |= ~active[1]
    # The first users are the ones that examples name.
    active[:, :10] = True

    blocks, catalogs, shops = [], {}, []
    for domain, (size, _, median), raters in zip(DOMAINS, _SIZES, active, strict=True):
        main = np.arange(size) % len(GENRES)
        nearness = genre_factors[main] @ genre_factors.T + rng.gumbel(0, 0.3, (size, len(GENRES)))
        nearness[np.arange(size), main] = -np.inf
        second, mixed = nearness.argmax(axis=1), rng.random(size) < 0.45
        factors = genre_factors[main] + 0.4 * mixed[:, None] * genre_factors[second]
        factors += rng.normal(0, 0.15, factors.shape)
        fame = -0.9 * np.log(rng.permutation(size) + 4.0)
        quality = rng.normal(0, 0.35, size) + 0.15 * (fame - fame.mean())
        catalogs[domain] = {
            str(index + 1): {
                "title": unused[GENRES[main[index]]].pop(),
                "tags": (GENRES[main[index]], GENRES[second[index]])[: 1 + mixed[index]],
            }
            for index in range(size)
        }

        affinity = (taste + rng.normal(0, 0.12, taste.shape)) @ factors.T
        counts = np.clip(rng.lognormal(np.log(median), 0.7, _USERS), 3, size // 2).astype(int) * raters
        counts[:10] = np.clip(counts[:10], median, 2 * median)
        # People meet what is famous and what suits them: the top of a Gumbel draw samples without repeats.
        draw = fame + 1.1 * affinity + rng.gumbel(size=affinity.shape)
        user, item = np.nonzero(np.argsort(np.argsort(-draw, axis=1), axis=1) < counts[:, None])
        opinion = 3.0 + generosity[user] + quality[item] + 0.95 * affinity[user, item]
        block = np.zeros(len(user), RECORD)
        block["user"], block["domain"] = user_codes[user], codes.domain[domain]
        item_codes = np.array([codes.item[name] for name in catalogs[domain]])
        block["item"] = item_codes[item]
        block["value"] = np.clip(np.round(opinion + rng.normal(0, 0.5, len(user))), SCALE.low, SCALE.high)
        block["time"] = _START + rng.integers(_SPAN, size=len(user))
        blocks.append(block)
        appeal = fame + 1.1 * affinity
        appeal[user, item] -= 2
        shops.append(Shop(codes.domain[domain], user_codes, item_codes, raters, appeal, factors))
    records = np.concatenate(blocks)
    records["line"] = np.arange(len(records)) + 1
    return records, catalogs, shops


def _spread_out(points: np.ndarray) -> np.ndarray:
    """Unit vectors pushed apart, so that no two genres have the same fans."""
    for _ in range(50):
        points = points / np.linalg.norm(points, axis=1, keepdims=True)
        points = points - 0.2 * (np.maximum(points @ points.T, 0) ** 2 - np.eye(len(points))) @ points
    return points / np.linalg.norm(points, axis=1, keepdims=True)

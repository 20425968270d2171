"""Sample from a completion, and blend in as much of the posterior mean as validation supports, by domain."""

from functools import reduce
from itertools import count
from operator import add
from typing import Any

import numpy as np

from models.completion.rank_search.cross_domain_bias import CrossDomainBias
from models.completion.rank_search.offsets import count_weights
from models.completion.rank_search.task import Completion, Task, Validation
from models.data.catalog import Catalog
from models.linalg.lowrank import LowRank
from models.options import Options, Progress
from models.rating.bpmf.features import features_of
from models.rating.bpmf.sampler import BURN_IN, MOST_OFFSETS, Sampler

LEAST_VALIDATION = 50
"""With fewer held-out ratings nothing could show that sampling helps, so it is left out."""
_COLUMN_CHOICES = (46, 62, 94, 126, 190, 254)
_COLUMN_TOLERANCE = 3e-4
"""Served columns cost time in every request, so more are kept only for this much standardized RMSE."""
_USUAL_SHARE, _BLEND_PRIOR = 0.7, 2.0
_RANK_GROWTH = 1.25
"""A provisional chain will go on with a ninth more ratings, which support about so much more rank."""


def _width(completion: Completion, task: Task, options: Options, provisional: bool) -> int:
    """The sampler's columns. Its cost grows with their square, and their use with the completed rank."""
    rank = int(max(completion.ranks) * (_RANK_GROWTH if provisional else 1))
    needed = (options.rank or rank * 3 // 4) + 1 + min(len(task.domains), MOST_OFFSETS)
    return int(np.clip(-(-needed // 16) * 16, 16 if options.rank else 32, 64))


def _sweeps(task: Task, provisional: bool) -> int:
    """Many ratings pin the factors down in fewer sweeps, and a handful is not worth many.

    A chain that is only measured, and then continued, takes a third as many, for under 0.001 of RMSE.
    """
    size = task.matrix.size
    sweeps = int(min(max(160 * (size / 200_000) ** -0.45, 40), 160, max(size / 60, 24)))
    return sweeps // 3 if provisional else sweeps


def _run(
    sampler: Sampler, sweeps: int, width: int, stage: str, progress: Progress
) -> tuple[LowRank, LowRank]:
    done = count(1)
    return sampler.average(sweeps, width + 32, lambda: progress(stage, next(done), sweeps // 4 * 4 + BURN_IN))


def search(
    task: Task,
    validation: Validation,
    completion: Completion,
    catalog: Catalog,
    options: Options,
    progress: Progress,
    provisional: bool,
) -> tuple[LowRank, dict[str, Any], Sampler | None]:
    """The estimate of a short chain, validation's choice of blend and of served columns, and the chain."""
    if len(validation) < LEAST_VALIDATION:
        return completion.estimate, {"shares": [0.0] * len(task.domains)}, None
    rng, width = np.random.default_rng(options.seed), _width(completion, task, options, provisional)
    sampler = Sampler(task, features_of(task, catalog, rng), completion, width, options.rank, rng)
    sampled = _run(sampler, _sweeps(task, provisional=True), width, "Trying the refinement", progress)
    plain, averaged = completion.estimate, add(*sampled)
    # A domain with few validation ratings is pulled toward what all the domains say.
    overall = _share(validation, plain, averaged, _USUAL_SHARE) if len(task.domains) > 1 else _USUAL_SHARE
    shares = [
        _share(validation.select_columns(own), plain.columns(own), averaged.columns(own), overall)
        for own in task.domains
    ]
    choices: dict[str, Any] = {"shares": shares, "width": width}
    if not any(shares):
        return completion.estimate, choices, None
    interactions, offsets = _blend(task, completion, sampled, shares)
    for columns in (choice for choice in _COLUMN_CHOICES if choice > width):
        estimate = interactions.with_values(interactions.values[:columns]) + offsets
        if validation.rmse(estimate) <= validation.rmse(interactions + offsets) + _COLUMN_TOLERANCE:
            break
    return estimate, choices | {"columns": columns}, sampler


def refit(
    task: Task,
    choices: dict[str, Any],
    sampler: Sampler | None,
    completion: Completion,
    catalog: Catalog,
    options: Options,
    progress: Progress,
    provisional: bool,
) -> tuple[LowRank, Sampler | None]:
    """The estimate on all the ratings, and its chain, which goes on from `sampler` if there is one."""
    if not any(choices["shares"]):
        return completion.estimate, None
    rng = np.random.default_rng([options.seed, 1])
    features = features_of(task, catalog, rng)
    if sampler is not None:
        sampler.observe(task, features)
    else:
        sampler = Sampler(task, features, completion, choices["width"], options.rank, rng)
    sampled = _run(sampler, _sweeps(task, provisional), choices["width"], "Refining", progress)
    interactions, offsets = _blend(task, completion, sampled, choices["shares"])
    estimate = interactions.with_values(interactions.values[: choices["columns"]]) + offsets
    if "newcomers" in completion.choices:
        estimate += CrossDomainBias(task).correction(estimate, completion.choices["newcomers"])
    return estimate, sampler


def _share(validation: Validation, plain: LowRank, sampled: LowRank, usual: float) -> float:
    """The posterior mean's weight, from 0 to 1, in the blend that best predicts the validation ratings."""
    missed = validation.errors(plain)
    change = validation.errors(sampled) - missed
    share = (_BLEND_PRIOR * usual - missed @ change) / (_BLEND_PRIOR + change @ change)
    return 0.0 if share < 0.05 else 1.0 if share > 0.9 else float(share)


def _blend(
    task: Task, completion: Completion, sampled: tuple[LowRank, LowRank], shares: list[float]
) -> tuple[LowRank, LowRank]:
    """The blend's interactions, in order of their weight where ratings fall, and its offsets."""
    share = np.repeat(shares, np.diff(task.bounds)).astype(np.float32)
    # Completion knows nothing of an item with no rating, while the sampler's prior knows its tags.
    share[(share > 0) & (task.matrix.T.counts == 0)] = 1
    rows, columns = count_weights(task.matrix.counts), count_weights(task.matrix.T.counts)
    parts = [
        (share, *sampled),
        *[(1 - share, completion.interactions, completion.offsets)] * (min(shares) < 1),
    ]
    interactions = reduce(add, (own.scaled(1 / rows, weight / columns) for weight, own, _ in parts))
    offsets = reduce(add, (own.scaled(np.ones_like(rows), weight) for weight, _, own in parts))
    return interactions.truncated(_COLUMN_CHOICES[-1]).scaled(rows, columns), offsets

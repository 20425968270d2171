"""Fit the rating model: `search` chooses on a validation split, and `refit` fits all the ratings."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from models.completion.rank_search import complete
from models.completion.rank_search.task import Completion, Task
from models.data.dataset import Dataset
from models.linalg.lowrank import LowRank
from models.options import Options, Progress
from models.rating.bpmf import fit as bpmf
from models.rating.bpmf.sampler import Sampler
from models.rating.fitting.factors import factors_of
from models.rating.fitting.rated_part import RatedPart
from models.rating.fitting.statistics import training_statistics
from models.rating.fitting.temporal_bias import temporal_weights
from models.rating.fitting.uncertainty import Evidence, calibrate, uncertainty_of
from models.rating.fitting.units import Units
from models.rating.parts import RatingFactors, TrainingStatistics, Uncertainty

VALIDATION_SHARE = 0.1
# Stored models fix the keys of `choices`: "refinement" is BPMF's, "mood" the temporal bias, "spreads" the
# uncertainty, and "newcomers" the cross-domain bias.


@dataclass
class WarmStart:
    """Where a fit on a split of some ratings ended. It holds that split, so the next fit uses it up."""

    part: RatedPart
    completion: Completion | None = None
    sampler: Sampler | None = None

    def take(self) -> "WarmStart":
        taken, self.completion, self.sampler = replace(self), None, None
        return taken


@dataclass(frozen=True)
class _Fitted:
    """An estimate of the rated part's matrix, in standard units, and what it was fitted to."""

    part: RatedPart
    units: Units
    task: Task
    statistics: TrainingStatistics
    estimate: LowRank
    evidence: Evidence

    @classmethod
    def of(cls, part: RatedPart, dataset: Dataset, units: Units, task: Task, estimate: LowRank) -> "_Fitted":
        statistics = training_statistics(dataset)
        return cls(part, units, task, statistics, estimate, Evidence.of(estimate, task, statistics))


@dataclass(frozen=True)
class RatingFit:
    """`summary` describes the fit, as JSON."""

    choices: dict[str, Any]
    summary: dict[str, Any]
    statistics: TrainingStatistics
    warm_start: WarmStart
    _fitted: _Fitted

    def parts(self, implicit_factors: np.ndarray) -> tuple[RatingFactors, Uncertainty]:
        """The arrays that are served. Fold-in takes a new user's prior from their implicit factors."""
        own, windows = self._fitted, np.array(self.choices.get("mood", []))
        known = implicit_factors[own.part.users]
        factors = factors_of(own.estimate, own.task, own.units, own.statistics, known, windows)
        return own.part.widened(factors, uncertainty_of(own.evidence, self.choices["spreads"], own.units))


@dataclass(frozen=True)
class Search:
    """What validation decided, and its error along the regularization path. Both are JSON."""

    choices: dict[str, Any]
    curve: list[dict[str, Any]]
    warm_start: WarmStart


def search(dataset: Dataset, options: Options, progress: Progress, provisional: bool = False) -> Search:
    """A `provisional` search makes its choices for a fit on more ratings."""
    rest, held_out = dataset.split(VALIDATION_SHARE, f"validation {options.seed}")
    if not len(rest):
        rest, held_out = dataset.split(0, "")
    part = RatedPart(dataset)
    seen, unseen = part.dataset(rest), part.ratings(held_out)
    units = Units.of(dataset).take(part.domains)
    task, validation = units.task(seen), units.validation(unseen)
    completion = complete.search(task, validation, options, progress)
    choices: dict[str, Any] = {"completion": completion.choices, "domains": _rated_domains(dataset)}
    estimate, sampler = completion.estimate, None
    if options.refined:
        estimate, choices["refinement"], sampler = bpmf.search(
            task, validation, completion, part.catalog, options, progress, provisional
        )
        choices["mood"] = temporal_weights(estimate, seen, unseen, units)
    fitted = _Fitted.of(part, seen, units, task, estimate)
    predicted = estimate.at(validation.rows, validation.columns)
    choices["spreads"] = calibrate(fitted.evidence, validation, predicted)
    return Search(choices, completion.curve, WarmStart(part, completion, sampler))


def choices_suit(choices: dict[str, Any], names: list[str], dataset: Dataset) -> bool:
    """Were they made for the domains that have ratings here? Format 1 made them for all a model's `names`."""
    return bool(choices.get("domains", names) == _rated_domains(dataset))


def refit(
    dataset: Dataset,
    options: Options,
    choices: dict[str, Any],
    start: WarmStart | None,
    progress: Progress,
    provisional: bool = False,
) -> RatingFit:
    """A fit of all of `dataset`, which goes on from `start` if that came from a split of the same ratings.

    A `provisional` fit samples for less long, since a fit on more ratings will continue its chain.
    """
    start = start.take() if start and start.part.rated is dataset.rated else WarmStart(RatedPart(dataset))
    part, own = start.part, start.part.dataset(dataset)
    units = Units.of(dataset).take(part.domains)
    task = units.task(own)
    done = complete.refit(task, choices["completion"], start.completion, options, progress)
    # The next completion starts afresh. It is cheap, and each continuation would add noise to its rank.
    start.completion = None
    estimate = done.estimate
    if "refinement" in choices:
        estimate, start.sampler = bpmf.refit(
            task, choices["refinement"], start.sampler, done, part.catalog, options, progress, provisional
        )
    if not provisional:
        start.sampler = None
    fitted = _Fitted.of(part, own, units, task, estimate)
    statistics = fitted.statistics if own is dataset else training_statistics(dataset)
    return RatingFit(choices, _summary(dataset, options, choices, done), statistics, start, fitted)


def _rated_domains(dataset: Dataset) -> list[str]:
    catalog = dataset.catalog
    return [catalog.domains[index].name for index in np.unique(catalog.item_domain[dataset.rated[1]])]


def _summary(dataset: Dataset, options: Options, choices: dict[str, Any], done: Completion) -> dict[str, Any]:
    ranks = dict(zip(_rated_domains(dataset), done.ranks, strict=True))
    values = done.interactions.svd().values
    # A joint fit counts its terms' columns, of which the SVD may find a few to be rounding noise.
    rank = int(done.ranks[0]) if len(ranks) == 1 else len(values)
    return {
        "solver": complete.solver_name(options, len(ranks)),
        "refined": any(choices.get("refinement", {}).get("shares", [])),
        "rank": rank,
        "shared_rank": done.shared_rank and min(done.shared_rank, rank),
        "domains": {
            domain.name: {"rank": min(int(ranks.get(domain.name, 0)), rank)}
            for domain in dataset.catalog.domains
        },
        "converged": bool(done.converged),
        "singular_values": values.tolist(),
        "trace": [float(objective) for objective in done.trace],
        "ratings": len(dataset),
    }

"""The ranker's heads, from the examples of all the cuts."""

from collections.abc import Mapping, Sequence

import numpy as np

from models.lists.model import ListModel
from models.lists.ranker import COLD, CONTEXT, LATER, NEXT, Head, again
from models.lists.sources.base import Source
from models.lists.training.examples import SAMPLE, Example, labels, prior_weights
from models.lists.training.softmax import Batch, fit_head

LEAST_EXAMPLES = 100
"""With fewer, `next` or `later` borrows the other's head, if that has more."""
LEAST_REPEATS = 10
_ORDER_AFTER_A_PAUSE = 0.25
_EXPLAINED = 150


def fit_heads(
    examples: Mapping[str, Sequence[Example]], sources: Mapping[str, Source], until: float, seed: int
) -> dict[str, Head]:
    """Only what was taken before `until` counts."""
    rng, heads, sizes = np.random.default_rng(seed), {}, {}
    for name in (NEXT, LATER, COLD):
        proposing = [source for source in sources.values() if not source.repeats]
        prior = prior_weights(proposing, _ORDER_AFTER_A_PAUSE if name == LATER else 1)
        own = [one for one in examples[name] if one.proposed.taken_at.min() < until]
        heads[name], sizes[name] = _fit(own, prior, until, rng), len(own)
        if repeating := _fit_again(
            examples[name], heads[name], prior_weights(list(sources.values())), until, rng
        ):
            heads[again(name)] = repeating
    scarce, ample = sorted((NEXT, LATER), key=sizes.__getitem__)
    if sizes[scarce] < min(LEAST_EXAMPLES, sizes[ample] / 2):
        heads[scarce] = _without_idle(heads[ample])
        heads.pop(again(scarce), None)
        if again(ample) in heads:
            heads[again(scarce)] = _without_idle(heads[again(ample)])
    return heads


def _without_idle(head: Head) -> Head:
    """A borrowed head meets idle times that it has never seen."""
    linear, hidden = head.linear.copy(), head.hidden.copy()
    linear[-1], hidden[:, -1] = 0, 0
    return Head(linear, hidden, head.output)


def _fit(examples: Sequence[Example], prior: np.ndarray, until: float, rng: np.random.Generator) -> Head:
    if not examples:
        return Head(prior, np.zeros((0, len(prior)), np.float32), np.zeros(0, np.float32))
    batch = Batch(
        np.array([one.proposed.features for one in examples]),
        np.array([one.proposed.log_weights for one in examples]),
        np.array([labels(one.proposed, one.new_at, until) for one in examples]),
    )
    return fit_head(batch, np.array([one.user for one in examples]), prior, rng)


def _fit_again(
    examples: Sequence[Example], head: Head, prior: np.ndarray, until: float, rng: np.random.Generator
) -> Head | None:
    """The user's own items compete with one more candidate, which stands for all that `head` has scored."""
    kept = [(one, one.own) for one in examples if one.own and one.any_at.min() < until]
    if sum(own.taken_at.min() < until for _, own in kept) < LEAST_REPEATS:
        return None
    features = np.zeros((len(kept), SAMPLE + 1, len(prior)), np.float32)
    offsets, wanted = np.zeros((2, len(kept), SAMPLE + 1), np.float32)
    for row, (one, own) in enumerate(kept):
        features[row, 1:], offsets[row, 1:] = own.features, own.log_weights
        offsets[row, 0] = np.logaddexp.reduce(head.logits(one.proposed.features.T) + one.proposed.log_weights)
        wanted[row, 0], wanted[row, 1:] = (
            labels(one.proposed, one.any_at, until).sum(),
            labels(own, one.any_at, until),
        )
    # The two heads' logits have to meet, which the weight of the constant feature sees to.
    prior = np.zeros_like(prior)
    prior[-CONTEXT] = offsets[:, 0].mean() - np.log(SAMPLE)
    return fit_head(Batch(features, offsets, wanted), np.array([one.user for one, _ in kept]), prior, rng)


def source_shares(lists: ListModel, name: str, examples: Sequence[Example]) -> dict[str, float]:
    """Each source's share of what lifts the taken items above the other candidates, under one head."""
    some = examples[:: max(len(examples) // _EXPLAINED, 1)]
    table = np.concatenate([one.proposed.features for one in some]).T
    taken = np.concatenate([one.proposed.taken_at < np.inf for one in some])
    weights = np.exp(np.concatenate([one.proposed.log_weights for one in some]))
    if not taken.any():
        return {}
    gains = lists.heads[name].gains(table)
    lifts = gains[:, taken].mean(axis=1) - gains @ weights / weights.sum()
    found = {source: max(float(lifts[columns].sum()), 0) for source, columns in lists.columns.items()}
    return {source: round(lift / max(sum(found.values()), 1e-12), 3) for source, lift in found.items()}

"""The lists that are the same for everyone: what is trending, and what goes with an item."""

import numpy as np

from models.lists.pipeline import Pipeline
from models.lists.rules import NO_RULES, Rules, Scored, best

# Where nothing has happened lately, popularity orders the rest.
_POPULARITY = 1e-6


def trending(pipeline: Pipeline, n: int, rules: Rules = NO_RULES) -> Scored:
    """The first `n` items by how much they are taken now, and by how much more than usual."""
    items = np.flatnonzero(rules.mask(pipeline.size))
    popularity = np.pad(
        pipeline.lists.als.popularity, (0, pipeline.size - pipeline.trained), constant_values=1e-9
    )
    scores = pipeline.lists.trends.trending[items] + _POPULARITY * popularity[items].astype(np.float64)
    return best(items, scores if rules.boost is None else scores * rules.boost[items], n)


def together(pipeline: Pipeline, item: int, n: int, rules: Rules = NO_RULES) -> Scored:
    """The first `n` of the items that are taken in one sitting with this one. The list may be short."""
    if pipeline.lists.together is None:
        return np.empty(0, np.intp), np.empty(0, np.float32)
    return best(*rules.applied(*pipeline.lists.together.of(item)), n)

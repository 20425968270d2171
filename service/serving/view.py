"""A model with the catalogue and the trends of one moment: all that one answer reads, bar the user."""

from typing import NamedTuple

from models.data.interactions import NO_ACTIVITY
from models.lists.pipeline import Pipeline
from models.lists.ranking import Ranking
from models.lists.rules import Scored
from models.model import Model
from models.rating.model import Profile
from service.serving.estimates import Estimator
from service.serving.item_index import ItemIndex
from service.serving.kept import Kept
from service.serving.selector import Selector

_BUDGET_BYTES = 32 << 20


class Leading(NamedTuple):
    """The first items of a user's list. It takes a tenth of a ranking's memory, and serves most requests."""

    revision: int
    basis: str
    profile: Profile | None
    found: Scored


class Lists:
    """A pipeline, and by user key, the revision and the ranking of its latest users."""

    def __init__(self, pipeline: Pipeline) -> None:
        self.pipeline = pipeline
        self.rankings: Kept[tuple[int, Ranking]] = Kept(_BUDGET_BYTES)
        self.nobody = pipeline.ranking(NO_ACTIVITY)
        # A first answer builds the look-up tables, which takes a while for a million items.
        pipeline.top(self.nobody, 1)


class View:
    """What is kept in it goes with it, so nothing has to be cleared when something changes."""

    def __init__(self, model_id: int | None, model: Model, items: ItemIndex, lists: Lists) -> None:
        self.id, self.model, self.items, self.lists = model_id, model, items, lists
        self.pipeline = lists.pipeline
        self.selector = Selector(items)
        self.estimator = Estimator(model.rating, items)
        #: By selection, with a user's key or a common list's name.
        self.leading: Kept[Leading] = Kept(_BUDGET_BYTES)

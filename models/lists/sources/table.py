"""Every source, under the name that models store it by. They propose candidates in this order."""

from models.lists.sources.als import ImplicitAls
from models.lists.sources.base import Source
from models.lists.sources.neighbours import Neighbours
from models.lists.sources.repeats import Repeats
from models.lists.sources.spectral import LowPass, LowRankTransitions
from models.lists.sources.text import TextNeighbours
from models.lists.sources.transitions import Next, Previous, SoonAfter
from models.lists.sources.trends import Popularity, Trends

SOURCES: dict[str, type[Source]] = {
    "als": ImplicitAls,
    "next": Next,
    "previous": Previous,
    "soon_after": SoonAfter,
    "low_rank_transitions": LowRankTransitions,
    "neighbours": Neighbours,
    "low_pass": LowPass,
    "text": TextNeighbours,
    "trends": Trends,
    "popularity": Popularity,
    "repeats": Repeats,
}

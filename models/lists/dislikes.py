"""Push down what is close to a user's dislikes.

The ranker cannot learn this. People do go on to try the sequel of a film that they hated, so a dislike
predicts what is taken, though nobody wants to be shown it.
"""

import numpy as np

from models.lists.accumulator import Accumulator
from models.lists.model import ListModel
from models.lists.signals import Signals
from models.lists.sources.item_table import ItemTable, TableSignal

_MOST_DISLIKES = 48
_STRONGEST = 0.9


def aversion(lists: ListModel, signals: Signals, items: np.ndarray) -> np.ndarray | float:
    """What these items' scores are multiplied by: less, the more a dislike's neighbours are no like's."""
    history, table = signals.history, lists.sources["neighbours"]
    if not len(history.disliked) or not isinstance(table, ItemTable):
        return 1.0
    disliked = Accumulator(*table.rows(history.disliked[-_MOST_DISLIKES:]), history.catalog_size)
    against, liked = disliked.at(disliked.squares(), items), signals.by_name["neighbours"]
    favour = liked.rows.at(liked.rows.squares(), items) if isinstance(liked, TableSignal) else 0
    doubt = 0.05 * against.max(initial=0) + 1e-12
    return np.asarray(1 - _STRONGEST * (against / (against + favour + doubt)) ** 2)

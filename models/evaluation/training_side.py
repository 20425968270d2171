"""The training side of a split, as if the test rows had never been read."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from models.data.catalog import Catalog
from models.data.feedback import Feedback
from models.data.vocabulary import Vocabulary


def training_side(
    data: Feedback, test_rows: np.ndarray, stated: Collection[str] = (), *, all_items: bool = False
) -> Feedback:
    """Users, items and domains that only the test rows mention leave the catalog.

    Items that an item file brought stay, and with `all_items` every one does. Each scale that is not in
    `stated` is inferred again.
    """
    train, old = data.take(np.delete(np.arange(len(data)), test_rows)), data.catalog
    trained = np.bincount(train.item, minlength=old.shape[1]) > 0
    stays = trained | (np.bincount(data.item, minlength=old.shape[1]) == 0) | all_items
    domains, rated_domain = [], train.ratings.domain
    for index, domain in enumerate(old.domains):
        own = stays[old.columns(index)]
        if not trained[old.columns(index)].any():
            own[:] = False
            continue
        described = {*domain.tags, *domain.titles, *domain.descriptions}
        own |= np.fromiter((item in described for item in domain.items), bool, len(own))
        domain = replace(domain, items=Vocabulary(domain.items[at] for at in np.flatnonzero(own).tolist()))
        values = train.ratings.value[rated_domain == index]
        if not len(values):
            domain = replace(domain, low=0.0, high=0.0, rated=False)
        elif domain.name not in stated:
            domain = replace(domain, low=float(values.min()), high=float(values.max()))
        domains.append(domain)
    active = np.bincount(train.user, minlength=old.shape[0]) > 0
    catalog = Catalog(Vocabulary(old.users[at] for at in np.flatnonzero(active).tolist()), domains)
    train = train.moved(catalog, *(np.cumsum(kept, dtype=np.int32) - 1 for kept in (active, stays)))
    ratings, events = train.ratings, train.events
    return Feedback(replace(ratings, time=_known(ratings.time)), replace(events, time=_known(events.time)))


def _known(time: np.ndarray | None) -> np.ndarray | None:
    return None if time is None or np.isnan(time).all() else time

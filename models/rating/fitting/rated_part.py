"""The users, items and domains that have ratings. The others cost a fit no time, and cannot sway it.

An item with no rating is predicted from its tags alone, and linearly. So a few such items stand in for all
of a domain's: one with no tag, and one for each tag. The others' rows are combinations of theirs.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from models.data.catalog import Catalog, Domain
from models.data.dataset import Dataset
from models.data.ratings import Ratings
from models.data.vocabulary import Vocabulary
from models.rating.bpmf.features import common_tags, tag_matrix
from models.rating.fitting.uncertainty import GAUSSIAN_REACH, LOGISTIC_SLOPE
from models.rating.parts import RatingFactors, Uncertainty


class RatedPart:
    """A smaller `catalog`, whose `users`, `items` and `domains` are these positions of the whole one."""

    def __init__(self, dataset: Dataset) -> None:
        self.rated, self._whole = dataset.rated, dataset.catalog
        whole, (rated_users, rated_items) = self._whole, self.rated
        self.users = np.flatnonzero(rated_users)
        self.domains = np.unique(whole.item_domain[rated_items])
        self.items, self.catalog = np.arange(whole.shape[1]), whole
        self._stand_ins: dict[int, np.ndarray] = {}
        if rated_users.all() and rated_items.all() and len(self.domains) == len(whole.domains):
            return
        self._tags = common_tags(whole, rated_items)
        kept = rated_items.copy()
        domains = [self._narrowed(int(index), kept) for index in self.domains]
        self.items = np.flatnonzero(kept)
        self.catalog = Catalog(Vocabulary(whole.users[at] for at in self.users.tolist()), domains)

    def _narrowed(self, index: int, kept: np.ndarray) -> Domain:
        """A domain with its rated items and its stand-ins, which it marks in `kept`."""
        domain, columns = self._whole.domains[index], self._whole.columns(index)
        unrated, given = np.flatnonzero(~kept[columns]), {}
        if len(unrated) > len(self._tags) + 1:
            unrated = unrated[: len(self._tags) + 1]
            self._stand_ins[index] = unrated + columns.start
            ids = (domain.items[at] for at in unrated.tolist())
            given = dict(zip(ids, [[], *([tag] for tag in self._tags)], strict=True))
        kept[columns][unrated] = True
        items = Vocabulary(domain.items[at] for at in np.flatnonzero(kept[columns]).tolist())
        common = set(self._tags)
        tags = {item: [tag for tag in domain.tags.get(item, ()) if tag in common] for item in items}
        return replace(domain, items=items, tags=tags | given)

    def dataset(self, whole: Dataset) -> Dataset:
        if self.catalog is self._whole:
            return whole
        return Dataset(self.catalog, whole.matrix.compressed(self.users, self.items))

    def ratings(self, whole: Ratings) -> Ratings:
        if self.catalog is self._whole:
            return whole
        user, item = np.searchsorted(self.users, whole.user), np.searchsorted(self.items, whole.item)
        return replace(whole, catalog=self.catalog, user=user.astype(np.int32), item=item.astype(np.int32))

    def widened(self, factors: RatingFactors, uncertainty: Uncertainty) -> tuple[RatingFactors, Uncertainty]:
        """The same model over the whole catalog. A domain with no rating predicts the middle of its scale."""
        whole = self._whole
        if self.catalog is whole:
            return factors, uncertainty
        low, high, liked = np.array([(own.low, own.high, own.liked) for own in whole.domains]).T
        middle, unit = (low + high) / 2, np.where(high > low, (high - low) / 4, 1)
        mix, ones = self._item_mix(), np.ones(len(whole.domains))
        row_domain = np.append(whole.item_domain, np.arange(len(whole.domains)))
        blank = ~np.isin(row_domain, self.domains)

        def by_item(rows: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
            return np.where(blank, otherwise[row_domain], mix @ rows)

        def by_user(rows: np.ndarray) -> np.ndarray:
            return _placed(rows, self.users, np.zeros((whole.shape[0], rows.shape[1]), rows.dtype))

        def by_domain(own: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
            return _placed(own, self.domains, otherwise.copy())

        users = np.ones((whole.shape[0], len(whole.domains)), np.float32)
        users[np.ix_(self.users, self.domains)] = uncertainty.users
        return replace(
            factors,
            users=by_user(factors.users),
            anchors=by_user(factors.anchors),
            items=mix.astype(np.float32) @ factors.items,
            baselines=by_item(factors.baselines, middle),
            averages=by_item(factors.averages, middle),
            weights=by_domain(factors.weights, unit**-2),
            units=by_domain(factors.units, unit),
        ), replace(
            uncertainty,
            users=users,
            items=by_item(uncertainty.items, unit),
            residuals=by_domain(uncertainty.residuals, unit),
            reach=by_domain(uncertainty.reach, GAUSSIAN_REACH * ones),
            liked_centre=by_domain(uncertainty.liked_centre, liked),
            liked_slope=by_domain(uncertainty.liked_slope, LOGISTIC_SLOPE * ones),
        )

    def _item_mix(self) -> sparse.csr_array:
        """The whole catalog's rows × this part's. Both end with each domain's row for unseen items."""
        whole = self._whole
        own = np.append(self.items, whole.shape[1] + self.domains)
        rows, columns, weights = [own], [np.arange(len(own))], [np.ones(len(own))]
        tags = tag_matrix(whole, self._tags)
        for domain, stand_ins in self._stand_ins.items():
            unrated = np.flatnonzero(~self.rated[1] & (whole.item_domain == domain))
            theirs = tags[unrated]
            shares = sparse.hstack([1 - theirs.sum(axis=1, dtype=np.float64)[:, None], theirs], "coo")
            at = np.searchsorted(self.items, stand_ins)
            weights[0][at] = 0
            rows.append(unrated[shares.row])
            columns.append(at[shares.col])
            weights.append(shares.data)
        entries = np.concatenate(weights), (np.concatenate(rows), np.concatenate(columns))
        return sparse.csr_array(entries, (whole.shape[1] + len(whole.domains), len(own)))


def _placed(rows: np.ndarray, at: np.ndarray, into: np.ndarray) -> np.ndarray:
    into[at] = rows
    return into

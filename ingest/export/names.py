"""The ids that stand behind the store's keys."""

import numpy as np

from ingest.store.load import Layout, positions_by_key


class Names:
    """`user_at` and `item_at` give each key's position, which orders rows by their ids."""

    def __init__(self, layout: Layout) -> None:
        catalog = layout.catalog
        self.user_at, self.item_at = positions_by_key(layout.user_keys), positions_by_key(layout.item_keys)
        self._users = np.array(catalog.users.ids, object)
        self._items = np.array([item for domain in catalog.domains for item in domain.items], object)
        self._domains = np.array([domain.name for domain in catalog.domains], object)[catalog.item_domain]

    def of(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The domain, user and item of each stored rating or event."""
        item = self.item_at[rows["item"]]
        return self._domains[item], self._users[self.user_at[rows["user"]]], self._items[item]

"""What people take in the same order or sitting as an item."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Together:
    """A sparse item × item matrix, in CSR form."""

    indptr: np.ndarray
    items: np.ndarray
    weights: np.ndarray

    def of(self, item: int) -> tuple[np.ndarray, np.ndarray]:
        """An item's companions and their scores, in no order."""
        row = slice(*self.indptr.take([item, item + 1], mode="clip"))
        return self.items[row], self.weights[row]

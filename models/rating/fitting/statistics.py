"""Counts and fingerprints of the training ratings."""

import numpy as np

from models.data.dataset import Dataset
from models.data.hashing import rating_hashes
from models.linalg.blocks import Block
from models.rating.parts import TrainingStatistics


def training_statistics(dataset: Dataset) -> TrainingStatistics:
    catalog = dataset.catalog
    counts, fingerprints = dataset.matrix.by_row.map(_by_user, catalog.item_domain, len(catalog.domains))
    return TrainingStatistics(counts, dataset.matrix.T.counts.astype(np.int32), fingerprints)


def _by_user(block: Block, item_domain: np.ndarray, domains: int) -> tuple[np.ndarray, np.ndarray]:
    counts = block.counts
    if domains > 1:
        cells = block.spread(np.arange(len(counts)) * domains) + item_domain[block.columns]
        counts = np.bincount(cells, minlength=len(counts) * domains)
    return counts.reshape(-1, domains).astype(np.int32), block.row_sums(
        rating_hashes(block.columns, block.values)
    )

"""What has happened since a model was trained, for the sources that follow it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class NewItem(NamedTuple):
    """An item newer than the model. `domain` is an index in the model's catalog, or `UNKNOWN`."""

    domain: int
    title: str | None = None
    description: str | None = None
    tags: Sequence[str] = ()


@dataclass(frozen=True)
class News:
    """All of it, not the latest part: the same news then gives every worker the same lists.

    New items take the positions after the model's, in order. The other fields have an entry for each rating
    or event that showed interest; `user` is any whole number from 0 up that tells users apart.
    """

    items: Sequence[NewItem] = ()
    user: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    item: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    time: np.ndarray = field(default_factory=lambda: np.empty(0))

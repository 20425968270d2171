"""A cache with a budget in bytes."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar

T = TypeVar("T")


class Kept(Generic[T]):
    """Safe to share between threads. The oldest entry goes first, so that a look-up writes nothing."""

    def __init__(self, budget: int) -> None:
        self._budget, self.bytes = budget, 0
        self._values: OrderedDict[Hashable, T] = OrderedDict()
        self._sizes: dict[Hashable, int] = {}
        self._lock = threading.Lock()
        self.get = self._values.get

    def __len__(self) -> int:
        return len(self._values)

    def put(self, key: Hashable, value: T, size: int) -> T:
        with self._lock:
            self.bytes += size - self._sizes.get(key, 0)
            self._values[key], self._sizes[key] = value, size
            self._values.move_to_end(key)
            while self.bytes > self._budget and len(self._values) > 1:
                self.bytes -= self._sizes.pop(self._values.popitem(last=False)[0])
        return value

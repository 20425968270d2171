"""Numbers only: matrix completion, predicted ratings, lists, metrics and the fitted model.

`models.complete(matrix)` fills the gaps of a matrix or an image.
"""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    # The solvers import Numba, which web workers and `--help` must not load.
    if name == "complete":
        return import_module("models.completion.tables.complete").complete
    if name == "Measurements":
        return import_module("models.completion.tables.printed.measurements").Measurements
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

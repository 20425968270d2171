"""Rankfill in Python: the service's own recommendations, from DataFrames or files, with no database.

    model = rankfill.fit(ratings=frame)
    model.recommend("196", n=10)

`fit` and `load` give a `Model`, and `evaluate` measures one on held-out data. `complete` and `Imputer` fill
the gaps of a matrix. Every error that is about the input is a `RankfillError`.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from rankfill._shadows import check_packages

check_packages()

from models.errors import RankfillError, UsageError  # noqa: E402
from service import __version__  # noqa: E402

if TYPE_CHECKING:
    from models.completion.imputer import Imputer
    from models.completion.tables.complete import complete
    from models.completion.tables.printed.measurements import Measurements
    from rankfill._fitting import evaluate, fit
    from rankfill._model import Model, load

__all__ = [
    "Imputer",
    "Measurements",
    "Model",
    "RankfillError",
    "UsageError",
    "__version__",
    "complete",
    "evaluate",
    "fit",
    "load",
]
if find_spec("sklearn") is None:
    # So that `help` and `import *` work without the extra.
    __all__.remove("Imputer")

# Each is imported when it is first used, since pandas and Numba take seconds.
_HOMES = {
    "Imputer": "models.completion.imputer",
    "Measurements": "models.completion.tables.printed.measurements",
    "Model": "rankfill._model",
    "complete": "models.completion.tables.complete",
    "evaluate": "rankfill._fitting",
    "fit": "rankfill._fitting",
    "load": "rankfill._model",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__

"""How kernels are compiled, and where the machine code is kept between runs."""

from collections.abc import Callable
from typing import Any

import numba

# Everything but the assumption that no NaN occurs: a fit that went wrong has to stay visible.
_FAST_MATH = {"contract", "reassoc", "nsz", "arcp", "afn"}
_SETTINGS: dict[str, Any] = {
    "nogil": True,
    "fastmath": _FAST_MATH,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, with a cache beside the source or in the user's cache folder."""
    try:
        return numba.njit(cache=True, **_SETTINGS)(function)
    except RuntimeError:
        # Neither place is writable. A shared temporary folder would let other users plant code,
        # so compile afresh in each process; NUMBA_CACHE_DIR gives such a user a cache.
        return numba.njit(**_SETTINGS)(function)


def device(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. It may not allocate, which spares reference counts."""
    settings: dict[str, Any] = _SETTINGS | {"no_cpython_wrapper": True, "_nrt": False, "forceinline": True}
    return numba.njit(**settings)(function)

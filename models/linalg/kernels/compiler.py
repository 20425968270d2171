"""How kernels are compiled, and where the machine code is kept between runs."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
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


@cache
def _sources_digest() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:12]


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, with a cache beside the source or in the user's cache folder."""
    # Numba watches only the kernel's own file. With this name, a change to what it calls compiles it anew.
    function.__qualname__ += f"_{_sources_digest()}"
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

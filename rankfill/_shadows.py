"""Rankfill's code is in top-level packages with common names, which a project's own files can hide."""

import sys
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("models", "ingest", "service")


def check_packages() -> None:
    """Raise an `ImportError` that names the cause, without running the other package."""
    root = Path(__file__).resolve().parent.parent
    for name in _PACKAGES:
        found = _location(name)
        if found is not None and Path(found).resolve() != root / name / "__init__.py":
            raise ImportError(
                f"Rankfill needs its own package `{name}`, but {found} shadows it. "
                "Rename that, or run Python from another folder or in an environment of its own."
            )


def _location(name: str) -> str | None:
    if name in sys.modules:
        return getattr(sys.modules[name], "__file__", None) or repr(sys.modules[name])
    if (spec := find_spec(name)) is None:
        return None
    return spec.origin or next(iter(spec.submodule_search_locations or ()), None)

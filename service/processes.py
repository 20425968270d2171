"""Starting another of our modules as a process that imports what this one does.

It gets this process's import path and no more. That has a checkout which is not installed, and lacks the
working folder of an installed command, with whatever `models.py` is in it.
"""

import os
import sys


def module_command(module: str, *arguments: str) -> list[str]:
    """Run it in `environment()`."""
    return [sys.executable, "-P", "-m", module, *arguments]


def environment() -> dict[str, str]:
    return os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}

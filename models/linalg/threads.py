"""The threads that kernels run on."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

from joblib import cpu_count
from threadpoolctl import ThreadpoolController

from models.errors import UsageError

Task = TypeVar("Task")
Result = TypeVar("Result")


@cache
def _cores() -> int:
    return int(cpu_count())


def thread_count() -> int:
    """RANKFILL_THREADS, else the cores that this process may use, within a container's CPU quota."""
    asked = os.environ.get("RANKFILL_THREADS", "").strip()
    if not asked:
        return _cores()
    if not asked.isdecimal() or int(asked) < 1:
        raise UsageError(f"RANKFILL_THREADS must be a whole number from 1 up, not {asked!r}.")
    return int(asked)


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Keyed by process too, because a forked child inherits the pool without its threads."""
    return ThreadPoolExecutor(threads, "rankfill-kernel")


def in_parallel(function: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
    """The function's result for each task, in order. The calling thread works too."""
    helpers = min(thread_count(), len(tasks)) - 1
    if helpers < 1:
        return [function(task) for task in tasks]
    results: dict[int, Result] = {}
    queue = iter(range(len(tasks)))

    def work() -> None:
        for index in queue:
            results[index] = function(tasks[index])

    futures = [_pool(thread_count() - 1, os.getpid()).submit(work) for _ in range(helpers)]
    work()
    for future in futures:
        if not future.cancel():
            future.result()
    return [results[index] for index in range(len(tasks))]


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller finds it)

    return ThreadpoolController()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """BLAS threads spin while they wait, which starves the kernels' threads; and their count changes sums."""
    with _libraries().limit(limits=1, user_api="blas"):
        yield

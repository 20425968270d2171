"""What a worker runs. A shard is one worker's part of a side: a run of rows, in blocks for its threads.

Functions and their arguments arrive pickled, so that Dask neither searches nor hashes the factors.
"""

import asyncio
import logging
import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.linalg.blocks import Block, joined
from models.linalg.dense import aligned_zeros, padded_width
from models.linalg.threads import in_parallel, single_threaded_blas


@dataclass(frozen=True)
class Shard:
    blocks: Sequence[Block]

    def __sizeof__(self) -> int:
        """Dask's measure of a worker's memory."""
        arrays = (array for block in self.blocks for array in vars(block).values())
        return sum(array.nbytes for array in arrays if isinstance(array, np.ndarray))


def pack(*things: Any) -> bytes:
    return pickle.dumps(things, pickle.HIGHEST_PROTOCOL)


def create(recipe: bytes) -> Shard:
    """The shard with the blocks that a packed function gives for its packed arguments."""
    function, *args = pickle.loads(recipe)
    return Shard(function(*args))


def rows_of(shard: Shard) -> slice:
    return slice(shard.blocks[0].rows.start, shard.blocks[-1].rows.stop)


def mapped(shard: Shard, common: bytes, own: bytes) -> tuple[np.ndarray, ...]:
    return joined(_each(shard, common, own))


async def answer(key: str, common: bytes, own: bytes, dask_worker: Any) -> tuple[np.ndarray, ...]:
    """`mapped` outside a task, on a thread so that the worker goes on answering the scheduler."""
    logging.getLogger("distributed.worker").addFilter(_is_not_about_answer)
    return await asyncio.to_thread(mapped, dask_worker.data[key], common, own)


def _is_not_about_answer(record: logging.LogRecord) -> bool:
    """Dask would log each of a fit's thousands of calls."""
    return not (record.levelno == logging.INFO and record.args == (answer.__name__,))


def derived(shard: Shard, common: bytes, own: bytes) -> Shard:
    return Shard(_each(shard, common, own))


def _each(shard: Shard, common: bytes, own: bytes) -> list[Any]:
    """`common` is a function and its arguments. `own` has the shard's rows of some of them, by position."""
    function: Callable[..., Any]
    function, *args = map(_aligned, pickle.loads(common))
    per_row = {position: _aligned(array) for position, array in pickle.loads(own)[0].items()}
    first = rows_of(shard).start

    def call(block: Block) -> Any:
        rows = slice(block.rows.start - first, block.rows.stop - first)
        return function(block, *(per_row[at][rows] if at in per_row else arg for at, arg in enumerate(args)))

    with single_threaded_blas():
        return in_parallel(call, shard.blocks)


def _aligned(arg: Any) -> Any:
    """Padded factors start on a cache line again, which unpickled arrays do not."""
    if not (isinstance(arg, np.ndarray) and arg.ndim == 2 and arg.dtype.kind == "f"):
        return arg
    if arg.shape[1] != padded_width(arg.shape[1], arg.dtype):
        return arg
    copy = aligned_zeros(len(arg), arg.shape[1], arg.dtype)
    copy[:] = arg
    return copy

"""RecTools' SASRec, trained for a budget of CPU time. `benchmarks.list_peers` runs it.

RecTools needs NumPy 1, so this file imports nothing of Rankfill's and runs in an environment of its own.
The network is that of Kang and McAuley (2018), trained with a full softmax, which Klenitskiy and Vasilev
(2023) found much better than the paper's sampled loss.
"""

import json
import logging
import math
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from pytorch_lightning import Trainer, seed_everything
from rectools import Columns
from rectools.dataset import Dataset
from rectools.models import SASRecModel

_LONGEST, _SHORTEST = 50, 20


def _trainer() -> Trainer:
    quiet = {"enable_progress_bar": False, "enable_model_summary": False, "enable_checkpointing": False}
    return Trainer(accelerator="cpu", logger=False, max_epochs=1, **quiet)


def _model(users: np.ndarray, overrides: dict) -> SASRecModel:
    """As in the paper, short histories get a shorter window and more dropout.

    The paper's window of 200, batches of 128 and rate of 0.001 leave a CPU too few steps to learn from.
    """
    lengths = np.unique(users, return_counts=True)[1]
    window = int(np.clip(np.quantile(lengths, 0.95), _SHORTEST, _LONGEST))
    settings = {
        "n_blocks": 2,
        "n_heads": 1,
        "n_factors": 64,
        "loss": "softmax",
        "lr": 0.005,
        "batch_size": 16,
    }
    settings |= {"session_max_len": window, "dropout_rate": 0.1 if window == _LONGEST else 0.5}
    return SASRecModel(**(settings | overrides), get_trainer_func=_trainer)


def _lists(model: SASRecModel, dataset: Dataset, users: np.ndarray, top: int) -> np.ndarray:
    """A row for each of the ascending users, filled up with -1."""
    found = model.recommend(users, dataset, top, filter_viewed=True, on_unsupported_targets="ignore")
    lists = np.full((len(users), top), -1)
    lists[np.searchsorted(users, found[Columns.User]), found[Columns.Rank] - 1] = found[Columns.Item]
    return lists


def main(folder: Path) -> None:
    """Reads `task.json` and `rows.npz`. Writes `lists.npz`, with the lists after ever more epochs."""
    task, rows = json.loads((folder / "task.json").read_text()), np.load(folder / "rows.npz")
    logging.getLogger("pytorch_lightning").setLevel(logging.ERROR)
    warnings.simplefilter("ignore")
    torch.set_num_threads(task["threads"])
    torch.set_flush_denormal(True)
    seed_everything(0, verbose=False)
    steps = pd.to_datetime(np.arange(len(rows["user"])), unit="s")
    frame = {
        Columns.User: rows["user"],
        Columns.Item: rows["item"],
        Columns.Weight: 1,
        Columns.Datetime: steps,
    }
    dataset, model = Dataset.construct(pd.DataFrame(frame)), _model(rows["user"], task["settings"])
    epochs, seconds, cpu, stages, lists = 0, 0.0, 0.0, [], []
    while cpu < task["cpu_seconds"]:
        more = min(epochs, math.ceil((task["cpu_seconds"] - cpu) * epochs / cpu)) if epochs else 1
        started = time.perf_counter(), time.process_time()
        model.fit_partial(dataset, min_epochs=more, max_epochs=more)
        seconds, cpu = seconds + time.perf_counter() - started[0], cpu + time.process_time() - started[1]
        epochs += more
        stages.append((epochs, seconds, cpu))
        lists.append(_lists(model, dataset, rows["asked"], task["top"]))
    np.savez(folder / "lists.npz", stages=stages, lists=lists)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

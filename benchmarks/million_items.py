"""Lists from a catalogue of a million items: the served, pruned search beside scoring every item.

    python -m benchmarks.million_items [--items 1000000] [--rating-columns 46] [--database URL]

The ratings are generated, with a long tail and communities of taste. The list model and the offsets are
fitted to them. Four ratings an item support no rating model as wide as `auto` stores for real data, so those
factors are generated, with the falling spectrum that they have on MovieLens 1M.

A database given that already has a model is used as it is, so `benchmarks.serving --database URL` can
measure the same catalogue over HTTP. Times are of one thread in a fresh process, as in a web worker.
"""

import argparse
import multiprocessing
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from sqlalchemy import Engine
from threadpoolctl import threadpool_limits

from benchmarks.serving import RANKFILL
from ingest.database import connect, migrate
from ingest.store.load import load_ratings
from ingest.store.users import some_users
from models.lists.lists import best, scores
from models.model import Model
from models.options import Options, silent
from service.cli.console import print_table, say
from service.registry import registry
from service.registry.records import Origin
from service.registry.tables import now
from service.serving.query import Query
from service.serving.recommender import Recommender

COMMUNITIES = 100
RANK = 8


def generate(items: int, path: Path) -> None:
    """Every item once, and three times as many draws by Zipf's law, mostly from the user's own community."""
    import pandas as pd

    random = np.random.default_rng(0)
    users = items // 10
    popularity = 1 / (np.arange(items) + 100.0)
    item = np.concatenate(
        [np.arange(items), random.choice(items, 3 * items, p=popularity / popularity.sum())]
    )
    activity = random.lognormal(0, 1, users // COMMUNITIES)
    elsewhere = random.integers(COMMUNITIES, size=len(item))
    community = np.where(random.random(len(item)) < 0.7, item % COMMUNITIES, elsewhere)
    user = random.choice(len(activity), len(item), p=activity / activity.sum()) * COMMUNITIES + community
    tastes, traits = (random.standard_normal((size, RANK), np.float32) for size in (users, items))
    liking = 0.25 * np.vecdot(tastes[user], traits[item]) + random.normal(0, 0.4, items)[item]
    rating = np.clip(np.rint(3.6 + liking + random.normal(0, 0.6, len(item))), 1, 5).astype(int)
    pd.DataFrame({"user": user, "item": item, "rating": rating}).to_csv(path, index=False)


def widened(model: Model, columns: int) -> Model:
    """The model with generated rating factors: whitened users, and items whose columns fall off as 1/k."""
    random, rating_factors = np.random.default_rng(0), model.rating_factors
    users, items = (
        random.standard_normal((len(side), columns), np.float32)
        for side in (rating_factors.users, rating_factors.items)
    )
    items *= 0.4 / np.arange(1, columns + 1, dtype=np.float32)
    prior = np.zeros((len(rating_factors.prior), columns), np.float32)
    return replace(
        model, rating_factors=replace(rating_factors, users=users, items=items, anchors=users, prior=prior)
    )


def store_model(engine: Engine, rating_columns: int) -> None:
    from models.fit import fit
    from service.training.job import started

    options = Options("bias")
    ratings, state = load_ratings(engine)
    with started(engine, "train", silent, wait=True) as job:
        model = widened(fit(ratings, options), rating_columns)
        counts = job.counts()
        origin = Origin(options, state.data_revision, state.generation, False, counts, now(), len(ratings))
        job.publish(model, origin, {"rmse": None}, b"")


def timed(name: str, answer: Callable[[str], object], users: list[str]) -> tuple[object, ...]:
    seconds = []
    for user in users:
        start = time.thread_time()
        answer(user)
        seconds.append(time.thread_time() - start)
    figures = (np.mean(seconds), *np.percentile(seconds, [50, 99]))
    return name, *(f"{1000 * figure:.2f}" for figure in figures)


def measure(url: str) -> None:
    threadpool_limits(1)
    engine = connect(url)
    recommender = Recommender(engine)
    start = time.perf_counter()
    loaded = recommender.model()
    loading = time.perf_counter() - start
    model, size = loaded.model, registry.get(engine, loaded.id).size
    users = np.random.default_rng(0).permutation(some_users(engine, 1_000_000))[:500].tolist()
    exact: dict[str, set[str]] = {}
    histories = {user: recommender._now(user)[1] for user in users}

    def exhaustive(user: str) -> None:
        found, _ = best(scores(model, [histories[user].profile])[0], 10, exclude=histories[user].items)
        exact[user] = {model.catalog.item(position)[1] for position in found}

    def similar(user: str) -> None:
        rated = histories[user].items
        recommender.similar(*model.catalog.item(rated[len(rated) // 2]))

    table = [
        timed("Top 10, scoring every item", exhaustive, users),
        timed("Top 10, as served", recommender.recommend, users),
        timed("Top 10, unknown user", lambda _: recommender.recommend("-"), users),
        timed(
            "Top 10, order=rating",
            lambda user: recommender.recommend(user, Query(order="rating")),
            users[:100],
        ),
        timed("10 similar items", similar, users[:100]),
    ]
    hits = [
        len(exact[user] & {row["item"] for row in recommender.recommend(user)["items"]}) for user in users
    ]
    print_table(["Answer", "Mean ms", "Median ms", "p99 ms"], table, right=["Mean ms", "Median ms", "p99 ms"])
    say(f"Recall@10 against scoring every item: {np.mean(hits) / 10:.4f}, over {len(users)} users")
    memory = psutil.Process().memory_info()
    say(
        f"{model.catalog.shape[1]:,} items, {model.lists.als.items.shape[1]} list factors and "
        f"{model.rating.rating_factors.items.shape[1]} rating columns, loaded in {loading:.1f} s; "
        f"the model has {size >> 20} MiB, which workers share, "
        f"and this process {(memory.rss - getattr(memory, 'shared', size)) >> 20} MiB of its own"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--items", type=int, default=1_000_000)
    parser.add_argument("--database", metavar="URL")
    parser.add_argument("--rating-columns", type=int, default=46)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        url = os.environ["RANKFILL_DATABASE_URL"] = options.database or f"sqlite:///{folder}/rankfill.db"
        migrate(engine := connect(url))
        if not some_users(engine):
            generate(options.items, Path(folder, "ratings.csv"))
            subprocess.run([*RANKFILL, "ingest", f"{folder}/ratings.csv"], check=True)
        if registry.active_id(engine) is None:
            store_model(engine, options.rating_columns)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            fresh.submit(measure, url).result()


if __name__ == "__main__":
    main()

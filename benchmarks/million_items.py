"""Lists from a catalogue of a million items: with rules, for a very long history, and as the data changes.

    python -m benchmarks.million_items [--items 1000000] [--rating-columns 46] [--database URL]

The ratings are generated, with a long tail and communities of taste. The list model and the offsets are
fitted to them. Four ratings an item support no rating model as wide as `auto` stores for real data, so those
factors are generated, with the falling spectrum that they have on MovieLens 1M.

A database given that already has a model is used as it is, so `benchmarks.serving --database URL` can
measure the same catalogue over HTTP. Times are of one thread in a fresh process, as in a web worker.
A list is timed twice: when the worker has to read and rank the user, and when it has kept their state.
"""

import argparse
import multiprocessing
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from sqlalchemy import Engine
from threadpoolctl import threadpool_limits

from benchmarks.serving import RANKFILL
from ingest.database import connect, migrate
from ingest.store.events import NewEvent, put_events
from ingest.store.items import delete_item, put_items
from ingest.store.users import erase_user, some_users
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


def generate(items: int, folder: Path) -> None:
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
    pd.DataFrame({"user": user, "item": item, "rating": rating}).to_csv(folder / "ratings.csv", index=False)
    properties = {"price": random.integers(10_000, size=items) / 100, "brand": random.zipf(1.5, items) % 1000}
    pd.DataFrame({"item": np.arange(items), **properties}).to_csv(folder / "items.csv", index=False)


def widened(model: Model, columns: int) -> Model:
    """The model with generated rating factors: whitened users, and items whose columns fall off as 1/k."""
    random, rating_factors = np.random.default_rng(0), model.rating.rating_factors
    users, items = (
        random.standard_normal((len(side), columns), np.float32)
        for side in (rating_factors.users, rating_factors.items)
    )
    items *= 0.4 / np.arange(1, columns + 1, dtype=np.float32)
    prior = np.zeros((len(rating_factors.prior), columns), np.float32)
    rating_factors = replace(rating_factors, users=users, items=items, anchors=users, prior=prior)
    return replace(model, rating=replace(model.rating, rating_factors=rating_factors))


def store_model(engine: Engine, rating_columns: int) -> None:
    from models.fit import fit
    from service.training.job import started

    options = Options("bias")
    with started(engine, "train", silent, wait=True) as job, job.snapshot(None) as (dataset, state):
        model, counts = widened(fit(dataset, options), rating_columns), {"default": len(dataset)}
        origin = Origin(options, state.data_revision, state.generation, False, counts, now(), len(dataset))
        job.publish(model, origin, {"rmse": None}, b"")


def timed(
    name: str, answer: Callable[[str], object], ids: Sequence[str], before: Callable[[str], object] = str
) -> tuple[str, ...]:
    seconds = []
    for own in ids:
        before(own)
        start = time.thread_time()
        answer(own)
        seconds.append(time.thread_time() - start)
    figures = (np.mean(seconds), *np.percentile(seconds, [50, 99]))
    return name, *(f"{1000 * figure:.2f}" for figure in figures)


def with_rules(recommender: Recommender, users: list[str]) -> list[tuple[str, ...]]:
    queries = {
        "Top 10": Query(),
        "A filter that 1% pass": Query(filters=("price<1",)),
        "A boost": Query(boosts=("2:price<10",)),
        "max_per": Query(max_per=("brand:2",)),
        "order=rating": Query(order="rating"),
    }
    table = []
    for index, (name, query) in enumerate(queries.items()):
        own, answer = users[index :: len(queries)], partial(recommender.recommend, query=query)
        table += [timed(name, answer, own), timed(f"{name}, user kept", answer, own)]

    def unseen_filter(user: str) -> None:
        recommender.recommend(user, Query(filters=("price<1", f"brand!={1000 + int(user)}")))

    items = [recommender.recommend(user)["items"][0]["item"] for user in users[:50]]
    return [
        *table,
        timed("Two conditions that are new to the worker", unseen_filter, users[:50]),
        timed("10 similar items", partial(recommender.similar, None), items),
        timed("10 trending items", lambda _: recommender.trending(), users[:50]),
    ]


def with_writes(engine: Engine, recommender: Recommender) -> list[tuple[str, ...]]:
    """Each list follows a write. What is written is taken out again."""
    ids, random, table = recommender.model().items.ids, np.random.default_rng(0), []

    def log(user: str, count: int = 1) -> None:
        items = random.zipf(1.2, count) % len(ids)
        put_events(engine, [NewEvent(user, ids[at], "view", time.time() - n) for n, at in enumerate(items)])

    for count in (100, 100_000):
        log(user := f"has-{count}", count)
        table.append(timed(f"A user with {count:,} events, first read", recommender.recommend, [user]))
        table.append(timed("The same, after one more", recommender.recommend, [user] * 30, log))
    table.append(timed("Taking in new trends", lambda _: recommender.refresh(), ["has-100"] * 3, log))
    added = [f"new-{time.time_ns()}-{n}" for n in range(3)]
    for name, fields in (("a new item", {}), ("a change of price", {"properties": {"price": 5}})):
        table.append(
            timed(
                f"Top 10 after {name}",
                recommender.recommend,
                added,
                lambda item, fields=fields: put_items(engine, [{"item": item, **fields}]),
            )
        )
    for item in added:
        delete_item(engine, "default", item)
    for count in (100, 100_000):
        erase_user(engine, f"has-{count}")
    return table


def measure(url: str) -> None:
    threadpool_limits(1)
    engine = connect(url)
    recommender = Recommender(engine)
    start = time.perf_counter()
    loaded = recommender.model()
    loading = time.perf_counter() - start
    # As in a web worker, where no request pays for following the database.
    recommender.follow()
    model, size = loaded.model, registry.get(engine, loaded.id).size
    users = np.random.default_rng(0).permutation(some_users(engine, 1_000_000))[:500].tolist()
    table = with_rules(recommender, users)
    memory = psutil.Process().memory_info()
    table += with_writes(engine, recommender)
    print_table(["Answer", "Mean ms", "Median ms", "p99 ms"], table, right=["Mean ms", "Median ms", "p99 ms"])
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
            generate(options.items, Path(folder))
            subprocess.run(
                [*RANKFILL, "ingest", f"{folder}/ratings.csv", "--items", f"{folder}/items.csv"], check=True
            )
        if registry.active_id(engine) is None:
            store_model(engine, options.rating_columns)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            fresh.submit(measure, url).result()


if __name__ == "__main__":
    main()

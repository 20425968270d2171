"""Lists forward in time on the public sets, with default settings, beside popularity and the trend.

    python -m benchmarks.lists DATA_FOLDER [SET...] [--text-model NAME]

Each set is a folder with `train.csv.gz`, `test.csv.gz` and perhaps `items.csv.gz`. The model is the one that
`rankfill train` stores, and the time is that whole job's. Every user who is in both parts is scored.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.training import Trained, loaded, trained, warm_up
from ingest.reading import read_ratings
from models.data.interactions import Interactions
from models.evaluation import list_metrics
from models.evaluation.lists import ListScope, ListTest
from models.lists.rules import Seen
from models.options import Options
from service.cli.console import print_table
from service.reports.charts.shapes import figure


@dataclass(frozen=True)
class Measure:
    """How a set's authors score it. With `new_items`, lists hold only the test's untrained items."""

    metric: str = "ndcg"
    top: int = 10
    seen: Seen = "exclude"
    new_items: bool = False

    def __str__(self) -> str:
        name = f"{'NDCG' if self.metric == 'ndcg' else 'Recall'}@{self.top}"
        return name + ", repeats as hits" * (self.seen == "include") + ", new items" * self.new_items


SETS = {
    "later-deskdrop": [Measure()],
    "later-retail": [Measure(), Measure(seen="include")],
    "later-ml-100k": [Measure()],
    "later-ml-1m": [Measure()],
    "next-ml-1m": [Measure()],
    "next-beauty": [Measure()],
    "gowalla": [Measure("recall", 20)],
    "cold-citeulike": [Measure("recall", 100, new_items=True)],
}


def train_on(folder: Path, options: Options) -> Trained:
    items = folder / "items.csv.gz"
    with loaded(folder / "train.csv.gz", items if items.exists() else None) as engine:
        return trained(engine, options)


def list_test(folder: Path, rows: Interactions, measure: Measure) -> ListTest:
    tested = read_ratings([str(folder / "test.csv.gz")], test=True)
    test = Interactions.of(tested.ratings, tested.events)
    return ListTest(rows, test, ListScope(len(test), measure.top, measure.seen))


def cells(figures: dict[str, Any], metric: str) -> list[str]:
    """A figure, and half its 95% interval."""
    ends = figures["confidence"][metric]
    return [figure(figures[metric]), figure(ends and (ends[1] - ends[0]) / 2)]


def rows_of(folder: Path, options: Options) -> list[list[object]]:
    done, rows = train_on(folder, options), []
    for measure in SETS[folder.name]:
        found = list_metrics.report([list_test(folder, done.rows, measure).run(done.model.pipeline)])
        if measure.new_items:
            found = found["new_items"]
            baselines = [f"{figure(found['chance'])} by chance", figure(None)]
        else:
            # A load gives rows with no time the same one, which makes the trend mere popularity.
            trend = found["trending"] if found["order"] == "time" else None
            baselines = [figure(own and own[measure.metric]) for own in (found["popularity"], trend)]
        own = cells(found, measure.metric)
        rows.append([folder.name, str(measure), found["users"], *baselines, *own, f"{done.seconds:.1f}"])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("sets", nargs="*", default=list(SETS), help=", ".join(SETS))
    parser.add_argument("--text-model", metavar="NAME")
    arguments = parser.parse_args()
    if unknown := set(arguments.sets) - set(SETS):
        parser.error(f"unknown sets: {', '.join(sorted(unknown))}")
    options = Options(text_model=arguments.text_model) if arguments.text_model else Options()
    warm_up()
    headers = ["Set", "Measure", "Users", "Popular", "Trend", "Rankfill", "±", "Train s"]
    print_table(
        headers, [row for name in arguments.sets for row in rows_of(arguments.folder / name, options)]
    )


if __name__ == "__main__":
    main()

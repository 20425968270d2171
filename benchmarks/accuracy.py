"""Errors, interval coverage and list quality on the public sets, with default settings.

python -m benchmarks.accuracy DATA_FOLDER [SET...]
"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.sets import SETS, Split, rmse
from models.data.interactions import Interactions
from models.evaluation import list_metrics
from models.evaluation.lists import ListScope, ListTest
from models.fit import fit
from models.options import Options
from service.cli.console import print_table


def measure(split: Split) -> dict[str, float]:
    train, test = split
    baseline, plain = (fit(train, Options(method), lists=False) for method in ("bias", "ifbmc"))
    model = fit(train, Options(), order="random")
    found, completed = model.predict(test), plain.predict(test).value
    ranking = ListTest(Interactions.of(train), Interactions.of(test), ListScope(len(test)))
    lists = list_metrics.report([ranking.run(model.pipeline)])
    domain = train.catalog.domains[0]
    return {
        "bias": rmse(baseline.predict(test).value, test),
        "ifbmc": rmse(completed, test),
        "ifbmc NMAE": float(np.abs(completed - test.value).mean() / (domain.high - domain.low)),
        "rank": plain.summary["rank"],
        "auto": rmse(found.value, test),
        "with times": rmse(model.predict(test, history=train).value, test),
        "coverage": float(np.mean((found.low <= test.value) & (test.value <= found.high))),
        "NDCG@10": lists["ndcg"],
        "popularity": lists["popularity"]["ndcg"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("sets", nargs="*", default=list(SETS), help=", ".join(SETS))
    arguments = parser.parse_args()
    results = {name: measure(SETS[name](arguments.folder)) for name in arguments.sets}
    rows = [
        [name, *(f"{value:.4f}" if isinstance(value, float) else value for value in figures.values())]
        for name, figures in results.items()
    ]
    print_table(["set", *next(iter(results.values()))], rows)


if __name__ == "__main__":
    main()

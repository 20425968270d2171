"""Errors, interval coverage and list quality on the public sets, with default settings.

python -m benchmarks.accuracy DATA_FOLDER [SET...]
"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.sets import SETS, Split, rmse
from models.evaluation.lists import ListTest
from models.fit import fit
from models.options import Options
from service.cli.console import print_table


def measure(split: Split) -> dict[str, float]:
    train, test = split
    baseline, plain = (fit(train, Options(method), lists=False) for method in ("bias", "ifbmc"))
    model = fit(train, Options())
    found, completed, lists = model.predict(test), plain.predict(test).value, ListTest(model, test, len(test))
    domain = train.catalog.domains[0]
    return {
        "bias": rmse(baseline.predict(test).value, test),
        "ifbmc": rmse(completed, test),
        "ifbmc NMAE": float(np.abs(completed - test.value).mean() / (domain.high - domain.low)),
        "rank": plain.summary["rank"],
        "auto": rmse(found.value, test),
        "with times": rmse(model.predict(test, history=train).value, test),
        "coverage": float(np.mean((found.low <= test.value) & (test.value <= found.high))),
        "NDCG@10": float(lists.run(lists.personal, train).ndcg.mean()),
        "popularity": float(lists.run(lists.popular, train).ndcg.mean()),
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

"""Every test rating with each method's prediction of it, as CSV."""

import csv
from pathlib import Path

from ingest.formulas import guard
from models.catalog import Catalog
from service.evaluation.study import Study

HEADER = ("method", "domain", "user", "item", "rating", "predicted", "low", "high")
_ROWS_AT_ONCE = 100_000


def write_predictions(path: Path, study: Study, catalog: Catalog) -> None:
    """`catalog` is that of the test ratings."""
    users = [guard(user) for user in catalog.users]
    items = [(guard(domain.name), guard(item)) for domain in catalog.domains for item in domain.items]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(HEADER)
        for result, outcomes in zip(study.results, study.outcomes, strict=True):
            columns = [getattr(outcomes, name) for name in HEADER[2:]]
            for start in range(0, len(outcomes), _ROWS_AT_ONCE):
                rows = zip(
                    *(column[start : start + _ROWS_AT_ONCE].tolist() for column in columns), strict=True
                )
                writer.writerows(
                    (result["method"], items[item][0], users[user], items[item][1], *map(_number, numbers))
                    for user, item, *numbers in rows
                )


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")

"""Every test rating with each method's prediction of it, as CSV."""

from pathlib import Path

from ingest.formulas import text_cell
from models.data.catalog import Catalog
from service.reports.study import Study

HEADER = ("method", "domain", "user", "item", "rating", "predicted", "low", "high")
_ROWS_AT_ONCE = 100_000


def write_predictions(path: Path, study: Study, catalog: Catalog) -> None:
    """`catalog` is that of the test ratings."""
    users = [text_cell(user) for user in catalog.users]
    items = [(text_cell(domain.name), text_cell(item)) for domain in catalog.domains for item in domain.items]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(_line(*HEADER))
        for result, outcomes in zip(study.results, study.outcomes, strict=True):
            columns = [getattr(outcomes, name) for name in HEADER[2:]]
            for start in range(0, len(outcomes), _ROWS_AT_ONCE):
                rows = zip(
                    *(column[start : start + _ROWS_AT_ONCE].tolist() for column in columns), strict=True
                )
                file.writelines(
                    _line(
                        result["method"], items[item][0], users[user], items[item][1], *map(_number, numbers)
                    )
                    for user, item, *numbers in rows
                )


def _line(*cells: str) -> str:
    return ",".join(cells) + "\n"


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")

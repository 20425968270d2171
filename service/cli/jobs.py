"""What the commands that train have in common."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import TYPE_CHECKING, Any

from models.errors import RankfillError
from models.options import Progress
from service.cli import console
from service.reports.wording import counted, list_quality

if TYPE_CHECKING:
    from service.registry.records import StoredModel


@contextmanager
def working() -> Iterator[Progress]:
    """Show progress, and turn SIGTERM into an error, so that a job that is stopped is recorded as such."""

    def stop(number: int, frame: FrameType | None) -> None:
        raise RankfillError("The job was stopped by SIGTERM.")

    before = signal.signal(signal.SIGTERM, stop)
    try:
        with console.progress() as progress:
            yield progress
    finally:
        signal.signal(signal.SIGTERM, before)


def model_document(model: "StoredModel") -> dict[str, object]:
    return {**model.describe(), "report": model.report}


def print_model(model: "StoredModel") -> None:
    """A model's size, and its held-out figures beside the baselines'."""
    report = model.report
    facts = [model.method, f"rank {report['rank']}"] if model.ratings else []
    if report.get("shared_rank") is not None:
        facts.append(f"shared rank {report['shared_rank']}")
    facts.append(counted(model.ratings, model.events, "generated " * model.sample))
    console.say(f"Model {model.id}{' is active' * model.active}: {', '.join(facts)}.", "bold")
    if report["rmse"] is not None:
        _print_errors(report)
    elif model.ratings:
        console.say("There are too few ratings to hold any out, so its errors are unknown.")
    if sentence := list_quality(report.get("lists")):
        which = "the latest" if report["lists"].get("order") == "time" else "a random"
        console.say(f"{sentence}, on {which} tenth of the data.")


def print_foresight(found: dict[str, Any]) -> None:
    since = f"{counted(found['ratings'], found['events'])} came in after model {found['model']} was trained."
    figures = [list_quality(found["lists"]), found["rmse"] is not None and f"RMSE is {found['rmse']:.4f}"]
    console.say(" ".join([since, *(f"On those, its {figure}." for figure in figures if figure)]))


def _print_errors(report: dict[str, Any]) -> None:
    several = len(report["domains"]) > 1
    parts = [*report["domains"].items(), *([("(all)", report)] if several else [])]
    headers = [
        "Domain",
        "Held out",
        "Rank",
        "RMSE",
        "MAE",
        "NMAE",
        "Baseline RMSE",
        *["RMSE alone"] * several,
    ]
    rows = [
        [
            name,
            *(figures.get(key) for key in ("count", "rank", "rmse", "mae", "nmae")),
            figures.get("baselines", {}).get("bias", {}).get("rmse"),
            *[(figures.get("alone") or {}).get("rmse")] * several,
        ]
        for name, figures in parts
    ]
    console.print_table(headers, rows)
    if (coverage := (report.get("interval") or {}).get("coverage")) is not None:
        console.say(f"The 80% intervals cover {coverage:.1%} of the held-out ratings.")

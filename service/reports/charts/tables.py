"""Tables of how good models are. Each takes their reports, and gives None if it would say nothing."""

from collections.abc import Sequence

from service.reports.charts.quality import Report, baselines, list_baselines
from service.reports.charts.shapes import MISSING, Table, between, figure

_ORDERS = {
    "time": "Trained for the time to come. ",
    "last": "Trained for each user's next item. ",
    "random": "Trained with no use of order or trends. ",
}


def errors(reports: Sequence[Report]) -> Table | None:
    if reports[0].get("rmse") is None:
        return None
    rows = [
        [
            report["method"],
            *_errors(report),
            figure(report["interval"]["coverage"], ".1%"),
            figure(report["rank"], "d"),
            f"{report['fit_seconds']:.1f} s",
        ]
        for report in reports
    ]
    rows += [[name, *_errors(own), *[MISSING] * 3] for name, own in baselines(reports).items()]
    return Table(
        "Predicted ratings",
        ["Method", "RMSE", "±", "MAE", "NMAE", "Covered", "Rank", "Fit"],
        rows,
        "± is half the 95% confidence interval over users. Covered: ratings inside their 80% interval.",
    )


def differences(reports: Sequence[Report]) -> Table | None:
    rows = [
        [report["method"], figure(own["rmse"], "+z.4f"), between(own["confidence"], "+z.4f")]
        for report in reports
        if (own := report.get("against_first")) and own["rmse"] is not None
    ]
    if not rows:
        return None
    return Table(
        f"Against {reports[0]['method']}",
        ["Method", "RMSE difference", "95% interval"],
        rows,
        "Paired over users. An interval that holds zero does not tell the two methods apart.",
    )


def lists(reports: Sequence[Report]) -> Table | None:
    first = reports[0].get("lists")
    if not first or first["ndcg"] is None:
        return None
    named = [(report["method"], report["lists"]) for report in reports]
    rows = [
        [name, *_list_figures(own), figure(own["coverage"], ".1%")]
        for name, own in [*named, *list_baselines(first).items()]
    ]
    return Table(
        f"Top-{first.get('top', 10)} lists",
        ["Method", "NDCG", "±", "Recall", "±", "Catalogue"],
        rows,
        f"{_ORDERS.get(first.get('order'), '')}For {first['users']:,} users who took or liked a test item. "
        "Catalogue: items that appear in some list.",
    )


def newcomers(reports: Sequence[Report]) -> Table | None:
    first, rows, notes = reports[0].get("lists") or {}, [], []
    if (users := first.get("new_users")) and users["confidence"] != first["confidence"]:
        named = [(report["method"], report["lists"]["new_users"]) for report in reports]
        rows += [
            ["users", name, *_list_figures(own)] for name, own in [*named, *list_baselines(users).items()]
        ]
        notes.append(f"Users: the {users['users']:,} who have no training row.")
    if items := first.get("new_items"):
        rows += [["items", own["method"], *_list_figures(own["lists"]["new_items"])] for own in reports]
        rows.append(["items", "chance", MISSING, MISSING, figure(items["chance"]), MISSING])
        notes.append(f"Items: lists of only the {items['items']:,} test items that have no training row.")
    if not rows:
        return None
    headers = ["New", "Method", "NDCG", "±", "Recall", "±"]
    return Table("New users and items", headers, rows, " ".join(notes), labels=2)


def domains(reports: Sequence[Report]) -> Table | None:
    names = list(reports[0].get("domains", {}))
    if len(names) < 2:
        return None
    several = len(reports) > 1
    rows = [
        [name, *[report["method"]] * several, *_domain(report["domains"][name])]
        for name in names
        for report in reports
    ]
    shared = [
        f"{own['shared_rank']} for {own['method']}" for own in reports if own["shared_rank"] is not None
    ]
    return Table(
        "By domain",
        ["Domain", *["Method"] * several, "Tested", "RMSE", "Alone", "Bias", "NMAE", "NDCG", "Rank"],
        rows,
        "Alone: RMSE with that domain fitted by itself. Bias: the baseline's RMSE."
        + (f" Shared rank: {', '.join(shared)}." if shared else ""),
        labels=1 + several,
    )


def activity(reports: Sequence[Report]) -> Table | None:
    groups = reports[0].get("activity")
    if not groups:
        return None
    bias = ["bias"] * ("bias" in groups[0]["baselines"] and all(r["method"] != "bias" for r in reports))
    rows = [
        [
            _bounds(group),
            f"{group['count']:,}",
            *(figure(report["activity"][index]["rmse"]) for report in reports),
            *(figure(group["baselines"][name]["rmse"]) for name in bias),
        ]
        for index, group in enumerate(groups)
    ]
    headers = ["User's training ratings", "Tested", *(report["method"] for report in reports), *bias]
    return Table("RMSE by user activity", headers, rows)


def folds(reports: Sequence[Report]) -> Table | None:
    rated = reports[0].get("rmse") is not None
    metric = "rmse" if rated else "ndcg"
    rows = [
        [
            str(index + 1),
            *[f"{fold['count']:,}"] * rated,
            *(figure(own["folds"][index][metric]) for own in reports),
        ]
        for index, fold in enumerate(reports[0].get("folds", ()))
    ]
    headers = ["Fold", *["Tested"] * rated, *(report["method"] for report in reports)]
    return Table(f"{metric.upper()} by fold", headers, rows) if rows else None


def _bounds(group: Report) -> str:
    if group["to"] is None:
        return f"{group['from']}+"
    return f"{group['from']}–{group['to']}" if group["to"] else "0"


def _domain(own: Report) -> list[str]:
    return [
        f"{own['count']:,}",
        figure(own["rmse"]),
        figure((own.get("alone") or {}).get("rmse")),
        figure(own["baselines"].get("bias", {}).get("rmse")),
        figure(own["nmae"]),
        figure((own.get("lists") or {}).get("ndcg")),
        figure(own["rank"], "d"),
    ]


def _list_figures(own: Report) -> list[str]:
    return [figure(own["ndcg"]), _margin(own, "ndcg"), figure(own["recall"]), _margin(own, "recall")]


def _errors(own: Report) -> list[str]:
    return [figure(own["rmse"]), _margin(own, "rmse"), figure(own["mae"]), figure(own["nmae"])]


def _margin(own: Report, metric: str) -> str:
    ends = own.get("confidence", {}).get(metric)
    return figure((ends[1] - ends[0]) / 2) if ends else MISSING

import csv
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.support.processes import RANKFILL
from tests.support.visits import visits

QUICK = ("--method", "ifbmc", "--json")


def timeless(found):
    if isinstance(found, dict):
        return {key: timeless(value) for key, value in found.items() if not key.endswith("seconds")}
    return [timeless(value) for value in found] if isinstance(found, list) else found


def table(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_results_are_exactly_the_methods_asked_for_and_no_database_is_made(cli, save, rows):
    asked = ["ifbmc", "bias", "ifbmc"]
    found = cli("evaluate", save("all.csv", rows), *(f"--method={name}" for name in asked), "--json").json
    first, bias, again = found["results"]
    assert [result["method"] for result in found["results"]] == asked
    assert [baseline["method"] for baseline in found["baselines"]] == ["bias", "mean"]
    assert first["rmse"] == again["rmse"] < bias["rmse"] == found["baselines"][0]["rmse"]
    assert first["confidence"]["rmse"][0] < first["rmse"] < first["confidence"]["rmse"][1]
    assert bias["against_first"]["confidence"][0] > 0
    assert first["domains"]["default"]["count"] == round(0.2 * len(rows))
    assert [path.name for path in Path().iterdir()] == ["all.csv"]


@pytest.mark.parametrize("split", ["holdout:0.3", "kfold:2", "time:0.2", "cold:0.2"])
def test_the_order_of_the_rows_changes_no_figure(cli, save, rows, split):
    forward = cli("evaluate", save("a.csv", rows), "--split", split, *QUICK).json
    backward = cli("evaluate", save("b.csv", rows[::-1]), "--split", split, *QUICK).json
    assert timeless(forward["results"]) == timeless(backward["results"])
    [result] = forward["results"]
    assert (result["unknown"]["users"] == result["count"]) == split.startswith("cold")


def test_a_time_split_of_ratings_with_one_time_says_what_it_is(cli, save, rows):
    source = save("all.csv", [(*row[:4], 1_600_000_000) for row in rows])
    done = cli("evaluate", source, "--split", "time:0.2", "--method", "bias", "--json")
    assert "not a split in time" in done.err
    assert done.json["results"][0]["count"] == round(0.2 * len(rows))


def test_predictions_hold_every_test_row_in_order_and_give_the_reported_errors(cli, save, rows):
    odd = [("", "=1+1", "@home", -2.5, 1), ("", "u1", "new", 45.0, 1), rows[0], rows[0]]
    test = [*odd, *rows[1:100]]
    files = save("train.csv", rows[100:]), "--test", save("test.csv", test)
    found = cli("evaluate", *files, *QUICK, "--method", "bias", "--predictions", "out.csv").json
    written = table("out.csv")
    assert list(written[0]) == ["method", "domain", "user", "item", "rating", "predicted", "low", "high"]
    assert [row["method"] for row in written] == ["ifbmc"] * len(test) + ["bias"] * len(test)
    own = written[: len(test)]
    assert (own[0]["user"], own[0]["item"], own[0]["rating"]) == ("'=1+1", "'@home", "-2.5")
    assert [(row["user"], row["item"], float(row["rating"])) for row in own[1:]] == [
        row[1:4] for row in test[1:]
    ]
    rating, predicted, low, high = np.array([list(row.values())[4:] for row in own], float).T
    result = found["results"][0]
    assert result["rmse"] == pytest.approx(np.sqrt(np.mean((predicted - rating) ** 2)))
    assert result["nmae"] == pytest.approx(np.abs(predicted - rating).mean() / 4)
    assert result["interval"]["coverage"] == np.mean((low <= rating) & (rating <= high))
    assert result["unknown"] == {"users": 1, "items": 2, "domains": 0}


def test_folds_predict_every_rating_once_in_the_files_order(cli, save, rows):
    found = cli("evaluate", save("all.csv", rows), "--split=kfold:3", *QUICK, "--predictions=out.csv").json
    assert [(row["user"], row["item"]) for row in table("out.csv")] == [row[1:3] for row in rows]
    assert sum(fold["count"] for fold in found["results"][0]["folds"]) == len(rows)


def test_held_out_ratings_change_no_prediction_not_even_through_the_scale(cli, save, rows):
    cli("evaluate", save("all.csv", rows), "--predictions", "before.csv")
    held = {(row["user"], row["item"]) for row in table("before.csv")}
    changed = [(*row[:3], 7 - row[3], row[4]) if row[1:3] in held else row for row in rows]
    cli("evaluate", save("all.csv", changed), "--predictions", "after.csv")
    before, after = ([list(row.values())[5:] for row in table(name)] for name in ("before.csv", "after.csv"))
    assert before == after


def test_a_figure_that_rests_on_the_test_times_stands_beside_the_one_without(cli, save, rows):
    biases = np.random.default_rng(0).choice([-1, 1], 60 * 3)
    sittings = [int(row[1][1:]) * 3 + index % 3 for index, row in enumerate(rows)]
    drifting = [
        (*row[:3], row[3] + biases[at], 1_700_000_000 + at * 10**6)
        for row, at in zip(rows, sittings, strict=True)
    ]
    [timed] = cli("evaluate", save("all.csv", drifting), "--no-lists", "--json").json["results"]
    [plain] = cli("evaluate", "all.csv", "--no-lists", "--no-timed", "--json").json["results"]
    assert timed["rmse"] < timed["untimed"]["rmse"] == pytest.approx(plain["rmse"])
    assert plain["untimed"] is None


def test_test_files_name_their_domains(cli, save, rows):
    tenfold = [(*row[:3], row[3] * 10, row[4]) for row in rows]
    train = f"book={save('b.csv', rows[50:])}", f"music={save('m.csv', tenfold[30:])}"
    tests = {"music": tenfold[:30], "book": rows[:50], "film": rows[:5]}
    flags = [f"--test={name}={save(f'{name}.test', own)}" for name, own in tests.items()]
    outcome = cli("evaluate", *train, *flags, *QUICK, "--predictions", "out.csv")
    domains = outcome.json["results"][0]["domains"]
    assert {name: own["count"] for name, own in domains.items()} == {"book": 50, "film": 5, "music": 30}
    assert domains["music"]["nmae"] == pytest.approx(domains["music"]["mae"] / 40)
    assert domains["music"]["alone"]["rmse"] > 0
    assert [row["domain"] for row in table("out.csv")] == [name for name, own in tests.items() for _ in own]
    assert "test domain film" in outcome.err


def test_a_test_file_with_no_domain_is_of_the_only_one_and_a_leak_is_pointed_out(cli, save, rows):
    outcome = cli(
        "evaluate", f"book={save('a.csv', rows[50:])}", "--test", save("b.csv", rows[:59]), "--method=bias"
    )
    assert "9 test ratings are of pairs that are also in training" in outcome.err
    assert "unknown" not in outcome.out
    assert "most popular" in outcome.out


def test_with_no_source_it_reads_the_database(cli, save, rows):
    assert "rankfill ingest" in cli("evaluate", status=1).err
    assert not Path("rankfill.db").exists()
    cli("migrate")
    cli("ingest", save("all.csv", rows))
    stored, read = cli("evaluate", *QUICK).json, cli("evaluate", "all.csv", *QUICK).json
    assert timeless(stored["results"]) == timeless(read["results"])


def test_a_parameter_goes_to_the_methods_that_have_it(cli, save, rows):
    found = cli(
        "evaluate", save("all.csv", rows), *QUICK, "--method=bias", "--set=tau=0.7", "--no-lists"
    ).json
    assert [result["fit"]["options"]["parameters"] for result in found["results"]] == [{"tau": 0.7}, {}]
    assert found["results"][0]["lists"] is None


def test_equal_ratings_have_no_nmae_and_still_make_a_report(cli, save, rows):
    equal = save("all.csv", [(*row[:3], 4) for row in rows[:30]])
    [result] = cli("evaluate", equal, "--json", "--html", "report.html").json["results"]
    assert (result["rmse"], result["nmae"]) == (0, None)
    assert "<svg" in Path("report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--split=kfold:1"], 2, "folds"),
        (["--split=kfold:2", "--test=all.csv"], 2, "one of the two"),
        (["--top=0"], 2, "--top"),
        (["--seen=include:view"], 2, "exclude:purchase"),
        (["--method=svd"], 2, "Unknown method"),
        (["--set=colour=1"], 2, "no parameter 'colour'"),
        (["--test=-", "--test=book=-"], 2, "only once"),
        (["--predictions=./all.csv"], 2, "overwritten"),
        (["--html=."], 2, "folder"),
        (["--html=missing/report.html"], 1, "Can't write"),
        (["--test=missing.csv"], 1, "missing.csv"),
    ],
)
def test_mistakes_are_refused_before_any_fit(cli, save, rows, arguments, status, words):
    outcome = cli("evaluate", save("all.csv", rows), *arguments, status=status)
    assert words in outcome.err
    assert outcome.out == ""


@pytest.mark.slow
def test_parallel_folds_equal_serial_ones_in_a_folder_with_someone_elses_modules(cli, save, rows):
    for name in ("models", "service", "ingest"):
        Path(f"{name}.py").write_text("raise RuntimeError('not ours')\n")
    arguments = ["evaluate", save("all.csv", rows), "--split=kfold:3", *QUICK]
    parallel = subprocess.run([RANKFILL, *arguments, "--jobs=2"], capture_output=True, text=True, check=False)
    assert parallel.returncode == 0, parallel.stderr
    assert "Fitting folds" in parallel.stderr
    assert timeless(json.loads(parallel.stdout)) == timeless(cli(*arguments, "--jobs=1").json)


@pytest.mark.slow
def test_popularity_on_the_first_published_split(cli, shared):
    base, test = shared("data/ml-100k/u1.base"), shared("data/ml-100k/u1.test")
    [result] = cli("evaluate", base, "--test", test, "--method=bias", "--json").json["results"]
    assert result["lists"]["popularity"]["ndcg"] == pytest.approx(0.245, abs=0.001)
    assert (result["count"], result["unknown"]["items"]) == (20_000, 32)


def test_no_id_splits_a_row_of_the_predictions_or_becomes_a_formula(cli, save, rows):
    test = [("", "a;=1+1", "b\t=2", 3.0, 1), ("", "c\rd", 'e,"f"', 3.0, 1)]
    files = save("train.csv", rows), "--test", save("test.csv", test)
    cli("evaluate", *files, "--method", "bias", "--predictions", "out.csv")
    assert [(row["user"], row["item"]) for row in table("out.csv")] == [row[1:3] for row in test]
    assert b'bias,default,"a;=1+1","b\t=2",3,' in Path("out.csv").read_bytes()


@pytest.fixture
def log(save):
    def write(name, events):
        lines = [f"{user},{item},{kind},{time:.0f}\n" for _, user, item, kind, time in events]
        Path(name).write_text("".join(["user,item,kind,time\n", *lines]), encoding="utf-8")
        return name

    return write


@pytest.mark.parametrize(
    ("flags", "order"),
    [("--split=time", "time"), ("--split=last", "last"), ("--split=time --no-timed", "random")],
)
def test_events_alone_have_lists_and_no_errors(cli, log, flags, order):
    found = cli("evaluate", log("log.csv", visits(700, users=50)), *flags.split(), "--top=5", "--json").json
    [result] = found["results"]
    lists = result["lists"]
    assert (result["rmse"], result["count"], found["data"]["events"]) == (None, 0, 700)
    assert (lists["order"], lists["top"]) == (order, 5)
    assert lists["ndcg"] > max(lists["popularity"]["ndcg"], lists["trending"]["ndcg"])


def test_a_later_test_file_gives_the_figures_of_the_split_in_time(cli, log):
    events = visits(500, users=40)
    split = cli("evaluate", log("all.csv", events), "--split=time:0.2", "--seen=include", "--json").json
    files = log("train.csv", events[:400]), "--test", log("test.csv", events[400:])
    given = cli("evaluate", *files, "--seen=include", "--json").json
    for name in ("order", "seen", "ndcg", "recall", "coverage", "users"):
        assert given["results"][0]["lists"][name] == pytest.approx(split["results"][0]["lists"][name])
    assert "only lists" in cli("evaluate", *files, "--no-lists", status=2).err


@pytest.mark.parametrize("rated", [False, True])
def test_held_out_items_are_measured_in_every_form_of_the_report(cli, save, rows, log, rated):
    sources = [
        f"shop={log('log.csv', visits(400, users=40))}",
        *[f"film={save('r.csv', rows[:300])}"] * rated,
    ]
    outputs = "--html=report.html", "--predictions=out.csv"
    out = cli("evaluate", *sources, "--split=items:0.2", "--method=bias", *outputs).out
    for text in (out, Path("report.html").read_text(encoding="utf-8")):
        assert all(words in text for words in ("trending", "New users and items", "chance"))
        assert ("Predicted ratings" in text) == rated
    assert {row["domain"] for row in table("out.csv")} == ({"film"} if rated else set())

import pytest

from tests.support.tastes import put, scrambled, tastes

pytestmark = pytest.mark.usefixtures("brief_ranker")


def test_train_then_inspect_switch_and_prune(cli, sqlite_engine):
    assert "rankfill train" in cli("models", "list").out
    assert "rankfill train" in cli("models", "show", status=1).err
    put(sqlite_engine, tastes(domain="book") + tastes(domain="film", seed=1))

    trained = cli("train", "--method", "ifbmc", "--rank", 2, "--seed", 5, "--json").json
    assert trained["options"] == {
        "method": "ifbmc",
        "refine": None,
        "rank": 2,
        "parameters": {},
        "seed": 5,
        "text_model": None,
    }
    assert set(trained["report"]["domains"]) == {"book", "film"}
    assert cli("models", "show", "--json").json == trained
    assert "Model 2 is active: bias" in cli("train", "--method", "bias").out
    assert f"{trained['report']['domains']['film']['rmse']:.4f}" in cli("models", "show", 1).out

    assert cli("models", "rollback").out == "Model 1 is active.\n"
    assert "no earlier model" in cli("models", "rollback", status=1).err
    assert "no model 9" in cli("models", "activate", 9, status=1).err
    assert cli("models", "activate", 2, "--json").json["active"]
    assert [line.split()[:2] for line in cli("models", "list").out.splitlines()[2:3]] == [["2", "active"]]
    assert cli("models", "prune", "--keep", 1, "--json").json == {"pruned": [1]}
    assert [model["id"] for model in cli("models", "list", "--json").json["models"]] == [2]


def test_retrain_exits_3_when_it_refuses(cli, sqlite_engine):
    assert "no ratings" in cli("retrain", status=1).err
    put(sqlite_engine, tastes())
    cli("train", "--method", "ifbmc")
    assert cli("retrain").out.startswith("Skipped. Nothing has changed")

    put(sqlite_engine, scrambled(tastes()))
    refused = cli("retrain", "--json", status=3)
    assert refused.json["status"] == "refused"
    assert "--no-gate" in refused.err
    assert refused.json["reason"] in cli("models", "runs").out
    assert "Model 2 is active" in cli("retrain", "--no-gate").out
    statuses = [run["status"] for run in cli("models", "runs", "--json").json["runs"]]
    assert statuses == ["activated", "refused", "skipped", "activated", "failed"]


def test_real_ratings_are_not_gated_by_a_model_of_the_sample(cli, sqlite_engine, tmp_path):
    cli("ingest", "sample")
    assert "generated ratings" in cli("train", "--method", "bias").out
    path = tmp_path / "ratings.csv"
    path.write_text("user,item,rating\nann,tea,4\n")
    cli("ingest", path)
    assert "No model is active" in cli("models", "show", status=1).err
    assert "too few ratings" in cli("retrain").out
    assert [model["method"] for model in cli("models", "list", "--json").json["models"]] == ["auto"]

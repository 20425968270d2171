import pytest

from tests.support.encoders import write_encoder
from tests.support.visits import visits


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RANKFILL_DATABASE_URL", f"sqlite:///{tmp_path}/rankfill.db")
    events = [
        f"{user},{item},{kind},{time:.0f}" for _, user, item, kind, time in visits(200, users=20, items=24)
    ]
    (tmp_path / "events.csv").write_text("\n".join(["user,item,kind,time", *events]))
    (tmp_path / "items.csv").write_text("item,title\ni0,Shoes\ni1,Coffee\nnew,Sneakers\n")
    write_encoder(tmp_path / "encoder", [("shoes", "sneakers"), ("coffee",)])
    return "events.csv", "--items", "items.csv"


def test_retrain_takes_up_a_text_model_and_keeps_it_wherever_it_starts(cli, files, tmp_path, monkeypatch):
    def active():
        return next(model for model in cli("models", "list", "--json").json["models"] if model["active"])

    cli("ingest", *files)
    cli("train")
    cli("retrain", "--no-gate", "--text-model", "encoder")
    monkeypatch.chdir(tmp_path.parent)
    cli("retrain", "--no-gate", "--force")
    assert (active()["id"], active()["options"]["text_model"]) == (3, str(tmp_path.resolve() / "encoder"))

    for command in ("train", "retrain"):
        assert "neither a folder" in cli(command, "--text-model", tmp_path / "missing", status=2).err
    assert active()["id"] == 3


def test_evaluate_takes_a_text_model(cli, files):
    assert cli("evaluate", *files, "--text-model", "encoder", "--json").json["results"]
    assert "neither a folder" in cli("evaluate", *files, "--text-model", "missing", status=2).err

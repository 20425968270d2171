from ingest.store.items import put_items
from models.options import Options
from service.training.training import train
from tests.support.aisles import ITEMS, title
from tests.support.visits import log, visits


def test_a_posted_item_has_similar_items_and_reaches_lists_on_another_worker(sqlite_engine, new_client):
    put_items(sqlite_engine, [{"item": f"i{number}", "title": title(number)} for number in range(ITEMS)])
    log(sqlite_engine, visits())
    train(sqlite_engine, Options())
    writer, reader = new_client(), new_client()

    def listed(path):
        return {row["item"]: row for row in reader.get(path).json["items"]}

    assert "new" not in listed("/users/u4/recommendations")
    writer.post("/items", json={"items": [{"item": "new", "title": "降噪蓝牙耳机"}]})
    assert [int(item[1:]) % 6 for item in listed("/items/new/similar")] == [4] * 10
    because = listed("/users/u4/recommendations?explain=true")["new"]["because"]
    assert {int(row["item"][1:]) % 6 for row in because} == {4}
    assert "new" not in listed("/users/u5/recommendations")

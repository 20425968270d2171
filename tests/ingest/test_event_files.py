"""Files of events, and DataFrames."""

import csv
import io
import json
import random
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from ingest.export.events import export_events
from ingest.options import ReadOptions, parse_columns
from ingest.pipeline import ingest_sources
from ingest.readers.files import ReadError
from ingest.reading import read_ratings, read_tables
from ingest.store.events import NewEvent, put_events
from ingest.store.load import load_training_data
from models.errors import UsageError
from tests.ingest.support import events_of, rows_of

DAY = 1_714_521_600
EXPECTED = [("u1", "A10", "view", DAY, 1), ("u1", "B20", "purchase", DAY + 60, 1)]
PLAIN = f"user,item,kind,time\nu1,A10,view,{DAY}\nu1,B20,purchase,{DAY + 60}\n"


@pytest.fixture
def events(write):
    def call(content, **options):
        found = read_ratings([write(content)], ReadOptions(**options))
        assert not len(found.ratings)
        return [row[1:] for row in events_of(found.events)]

    return call


def lines(make):
    return "\n".join(json.dumps(make(*row[:4])) for row in EXPECTED)


SAME = {
    "capitals": PLAIN.replace("user,item,kind,time", "USER_ID,ITEM_ID,EVENT_TYPE,TIMESTAMP").replace(
        "vi", "VI"
    ),
    "no header": PLAIN.partition("\n")[2],
    "a title and a second header": "Shop log\n\n" + PLAIN.replace("\nu1,B", "\nuser,item,kind,time\nu1,B"),
    "no header and a category": f"u1,A10,512,view,{DAY}\nu1,B20,77,purchase,{DAY + 60}\n",
    "a price and an order": f"ts;visitorid;type;sku;price;transactionid\n{DAY}000;u1;view;A10;4,5;\n"
    f"{DAY + 60}000;u1;purchase;B20;3;7\n",
    "a value": lines(lambda u, i, k, t: {"FeedbackType": k, "UserId": u, "ItemId": i, "Value": 0, "time": t}),
    "inner objects": lines(
        lambda u, i, k, t: {
            "type": "track",
            "event": k,
            "userId": u,
            "ts": t,
            "properties": {"product_id": i},
        }
    ),
    "a request body": json.dumps(
        {"events": [dict(zip(("user", "item", "kind", "time"), row, strict=False)) for row in EXPECTED]}
    ),
    "markdown": PLAIN.replace(",", "|").replace("time\n", "time\n---|---|---|---\n"),
}


@pytest.mark.parametrize("name", SAME)
def test_every_layout_gives_the_same_events(events, name):
    assert events(SAME[name]) == EXPECTED


@pytest.mark.parametrize(
    "content", ["user,item\na1,x1\n", "a1 x1\n", "user|item\n----|----\na1|x1\n(1 row)\nuser|item\n"]
)
def test_bare_pairs(events, content):
    assert events(content) == [("a1", "x1", "interaction", None, 1)]


def test_the_option_gives_a_kind_to_rows_with_none(events):
    assert [row[2] for row in events("user,item,kind\na,x,\na,y,cart\n", events="View")] == ["view", "cart"]
    assert events("a,x,3\n", columns=parse_columns("user,item,quantity")) == [
        ("a", "x", "interaction", None, 3)
    ]


def test_an_order_export(write):
    content = (
        "InvoiceNo,StockCode,Description,Quantity,InvoiceDate,UnitPrice,CustomerID\n"
        "1,A10,Stool,2,5/13/2024 8:26,4.50,501\n1,A10,Stool,1,5/13/2024 8:26,4.50,501\n"
        "2,B20,Jug,5,5/14/2024 9:02,3.00,\n3,B20,Jug,5,5/14/2024 9:02,3.00,NULL\n"
        "4,B20,Jug,0,5/14/2024 9:02,3.00,501\nC5,A10,Stool,(3),5/17/2024 10:05,4.50,501\n"
    )
    found = read_ratings([write(content)])
    assert [(row[3], row[5]) for row in events_of(found.events)] == [("purchase", 3), ("return", 3)]
    assert "skipped 2 rows with no user" in found.notes[0]
    assert "skipped 1 row with a quantity of 0" in found.notes[1]
    (domain,) = found.catalog.domains
    assert (domain.items.ids, domain.rated, domain.low, domain.high) == (["A10"], False, 0, 0)


def test_the_lines_of_orders_in_json(events):
    order = {"id": 9, "customer": {"id": 5}, "line_items": [{"sku": "A", "quantity": 2}, {"sku": "B"}]}
    assert events(json.dumps({"orders": [order]})) == [
        ("5", "A", "purchase", None, 2),
        ("5", "B", "purchase", None, 1),
    ]


def test_events_are_distinct_and_in_order(events, write):
    content = "user,item,time,id\nb,x,1e9,\na,z,2e9,\na,y,2e9,\na,x,1e9,e1\na,w,,\nb,x,1e9,\na,v,3e9,e1\n"
    assert [(row[0], row[1], row[4]) for row in events(content)] == [
        *(("a", item, 1) for item in "wxzy"),
        ("b", "x", 2),
    ]
    twice = read_ratings([write(content), write(content, "again.csv")]).events
    assert twice.quantity.tolist() == [1, 1, 1, 1, 2]


def test_an_id_that_rows_share_is_not_the_events(events):
    assert len(events("id,customer,product,action\n1,a,x,buy\n1,a,y,buy\n")) == 2


def test_a_log_with_some_ratings_gives_both(write):
    found = read_ratings([write("user,item,event,rating\na,x,view,\n,x,view,\na,x,rate,1\nb,x,buy,5\n")])
    assert [row[1:4] for row in rows_of(found.ratings)] == [("a", "x", 1), ("b", "x", 5)]
    assert [row[3] for row in events_of(found.events)] == ["view", "buy"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("user,item,kind,quantity\na,x,view,-1\n", "line 2: the quantity '-1' is negative"),
        ("user,item,quantity\na,x,1\na,y,two\n", "line 3: the quantity 'two'"),
        ("user,item,kind\na,,view\n", "line 2: the item id is empty"),
        ("user,item,kind\na,x," + "v" * 65, "longer than 64"),
        ("user,item,kind\n" + "".join(f"a,x,k{n}\n" for n in range(201)), "more than 200 kinds"),
        ("item,user\nx,a\ny", "line 3: the row 'y' lacks its user"),
        ("user,item\n,x\n", "No event is left"),
        ("user,item,kind\n", "a header but no events"),
        ("user,item,visited\na,x,03/04/2024\n", "--date-order"),
        ("user,item\na,x\nitem,user\ny,b\n", "another order"),
        ("7,4\n8,5\n", "--events"),
    ],
)
def test_refused(events, content, message):
    with pytest.raises(ReadError, match=message):
        events(content)


def test_frames_give_what_their_files_would_store(sqlite_engine, write):
    ratings = pd.DataFrame(
        {"userId": [1, 2, 2], "movieId": [7.0, 7, 8], "rating": np.float32([4.1, 2, np.nan])}
    )
    log = pd.DataFrame(
        {
            "user": pd.array([1, None, 3], "Int64"),
            "item": pd.Categorical(["8", "8", "007"]),
            "domain": ["default", "default", "news"],
            "when": pd.to_datetime(["2024-05-01 09:00", "2024-05-01 09:00", None]).tz_localize("Asia/Tokyo"),
        }
    )
    items = pd.DataFrame(
        {"title": ["Emma", "New"], "tags": [["a", "b"], []], "price": [9.5, None], "in_stock": [True, False]},
        pd.Index([7, 9], name="item"),
    )
    found = read_tables(ratings, log, items)
    assert rows_of(found.ratings) == [("default", "1", "7", 4.1, None), ("default", "2", "7", 2, None)]
    assert events_of(found.events) == [
        ("default", "1", "8", "interaction", DAY, 1),
        ("news", "3", "007", "interaction", None, 1),
    ]
    assert found.items["default"] == {
        "7": {"title": "Emma", "tags": ("a", "b"), "properties": {"price": 9.5, "in_stock": True}},
        "9": {"title": "New", "tags": (), "properties": {"in_stock": False}},
    }

    sources = [write(frame.to_csv(index=False), f"{n}.csv") for n, frame in enumerate((ratings, log))]
    ingest_sources(
        sqlite_engine, sources, ReadOptions(items=(write(items.to_csv(), "i.csv"),), tidy_ids=True)
    )
    stored = load_training_data(sqlite_engine)
    assert stored.ratings.catalog.domains == found.catalog.domains
    assert (rows_of(stored.ratings), events_of(stored.events)) == (
        rows_of(found.ratings),
        events_of(found.events),
    )


def test_a_frame_of_events_is_never_ratings():
    frame = pd.DataFrame({"user": ["a"], "item": ["x"], "stars": [4]})
    assert (len(read_tables(events=frame).events), len(read_tables(frame).ratings)) == (1, 1)


def test_a_frames_fault_names_its_row():
    with pytest.raises(ReadError, match="ratings frame, row 2: the rating 'great'"):
        read_tables(pd.DataFrame({"user": "a", "item": ["x", "y"], "rating": [4, "great"]}))
    with pytest.raises(UsageError, match="DataFrame or a path, not dict"):
        read_tables({"user": []})


NAMES = {
    "user": ["user", "Customer ID", "visitorid", "buyer_uuid"],
    "item": ["item", "SKU", "productId", "Stock Code"],
    "kind": ["kind", "event_type", "Action"],
    "time": ["time", "occurred_at", "Event Date"],
    "quantity": ["quantity", "Qty"],
    "noise": ["price", "country", "brand_id"],
}
TIMES = ["{s}", "{s}000", "{t:%Y-%m-%d %H:%M:%S} UTC", "{t:%Y-%m-%dT%H:%M:%S}.000Z", "{t:%d.%m.%Y %H:%M:%S}"]


def saved(rng, header, rows):
    if rng.random() < 0.2:
        return "\n".join(json.dumps(dict(zip(header, row, strict=True))) for row in rows)
    text = io.StringIO()
    quoting, end = rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]), rng.choice(["\n", "\r\n", "\r"])
    writer = csv.writer(text, delimiter=rng.choice(",;\t|"), lineterminator=end, quoting=quoting)
    writer.writerows(
        [*rng.choice([[], [["Export of May"], []]]), header, *rows, *rng.choice([[], [[""] * 6]])]
    )
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


@pytest.mark.parametrize("seed", range(40))
def test_random_logs_in_random_layouts(events, seed):
    rng = random.Random(seed)
    roles, spelling = rng.sample(list(NAMES), len(NAMES)), rng.choice(TIMES)
    expected, rows = [], []
    for seconds in sorted(rng.sample(range(DAY, 2 * DAY), rng.randint(1, 30))):
        user, item = rng.choice(["007", "7", "zoë", "a b"]), rng.choice(["x, y", 'x"', "12", "a;b|c"])
        kind, quantity = rng.choice(["view", "Purchase"]), rng.randint(1, 9)
        expected.append((user, item, kind.lower(), seconds, quantity))
        time = spelling.format(s=seconds, t=datetime.fromtimestamp(seconds, UTC))
        cells = dict(zip(NAMES, (user, item, kind, time, quantity, rng.randint(1, 5)), strict=True))
        rows.append([cells[role] for role in roles])
    content = saved(rng, [rng.choice(NAMES[role]) for role in roles], rows)
    assert events(content) == sorted(expected, key=lambda row: row[0])


@pytest.mark.parametrize("name", ["export.csv", "export.parquet"])
def test_an_export_keeps_what_would_be_a_guest_or_a_gap_elsewhere(sqlite_engine, tmp_path, name):
    rows = [("7", "=x", "ｖiew", None), ("NULL", "item", "view", "NA"), ("8", "#1", "+1", "'@e")]
    put_events(sqlite_engine, [NewEvent(user, item, kind, DAY, id=key) for user, item, kind, key in rows])
    export_events(sqlite_engine, path := str(tmp_path / name))
    assert events_of(read_ratings([path]).events) == events_of(load_training_data(sqlite_engine).events)
    assert ingest_sources(sqlite_engine, [path]).events.added == 0

from ingest.database import connect, migrate
from tests.service.api.checks import even_books, ok, pairs, refused
from tests.support.shop import stock


def test_while_the_database_is_away_lists_fall_back_only_if_asked_to(
    postgres_server, postgres_url, new_client
):
    engine = connect(postgres_url)
    migrate(engine)
    stock(engine).dispose()
    client, never_loaded = new_client(database_url=postgres_url), new_client(database_url=postgres_url)
    query = "domain=book&exclude=2&n=40"
    mine = f"/users/u0/recommendations?{query}"
    ok(client.patch("/items/4?domain=book", json={"hidden": True}))
    personal = ok(client.get(f"{mine}&fallback=popular"))
    assert personal == ok(client.get(mine)) and personal["basis"] == "personal"
    popular = pairs(ok(client.get(f"/users/nobody/recommendations?{query}"))["items"])
    refused(client.get(f"{mine}&fallback=best"), 422)

    with postgres_server.refusing(postgres_url):
        refused(client.get(mine), 503)
        refused(never_loaded.get(f"{mine}&fallback=popular"), 503)
        for reply in (
            client.get(f"{mine}&fallback=popular&explain=true"),
            client.post(f"/recommendations?{query}&fallback=popular", json={"ratings": even_books()}),
            client.get(f"/items/4/similar?{query}&fallback=popular"),
        ):
            assert ok(reply)["basis"] == "popular" and pairs(reply.json["items"]) == popular
    assert ok(client.get(f"{mine}&fallback=popular")) == personal

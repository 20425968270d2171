import pytest

from service.api.parameters import HEADER
from service.serving.names import Names
from tests.service.api.checks import ok, refused
from tests.service.api.test_docs import operations

LIST = "/users/u0/recommendations"


@pytest.mark.parametrize(
    ("path", "name", "nearest"),
    [
        (LIST, "limit", "n"),
        (LIST, "tags", "tag"),
        (LIST, "N", "n"),
        (LIST, "exlude.book", "exclude"),
        ("/users/a%2Fb/recommendations", "explian", "explain"),
        ("/items", "search", "q"),
        ("/users/u0/ratings", "domian", "domain"),
    ],
)
def test_an_unknown_parameter_is_ignored_and_the_nearest_is_named(client, path, name, nearest):
    answer = ok(client.get(f"{path}?{name}=private&{name}=3"))
    (warning,) = answer.pop("warnings")
    assert f"'{name}'" in warning and warning.endswith(f"'{nearest}'.") and "private" not in warning
    assert answer == ok(client.get(path))


def test_every_route_warns_of_a_stray_parameter_and_of_none_of_its_own(client):
    for route, operation in operations(client).items():
        method, path = route.strip("`").format(user="u1", item="1", model=2).split()
        if path == "/metrics":
            continue
        own = "&".join(f"{one['name']}=" for one in operation["parameters"] if one["in"] == "query")
        reply = client.open(f"{path}?{own}&stray=1", method=method, json={})
        (warning,) = reply.headers.getlist(HEADER) if reply.status_code == 204 else reply.json["warnings"]
        assert "'stray'" in warning, route
    assert "warnings" not in ok(client.get(f"{LIST}?exclude.book=1"))


def test_odd_names_stay_text_and_warnings_stay_few(client):
    reply = client.delete("/users/u0?a%0D%0Ab%E2%82%AC%FF=1")
    assert reply.status_code == 204 and r"'a\r\nb\u20ac\ufffd'" in reply.headers[HEADER]
    assert len(ok(client.get(f"{LIST}?" + "&".join(f"p{n}=1" for n in range(500))))["warnings"]) == 10


def test_a_reply_with_warnings_can_be_sent_back(client):
    ratings = ok(client.get("/users/u0/ratings?limit=1"))
    assert ratings["warnings"] and ok(client.post("/ratings", json=ratings))["unchanged"] == 10


@pytest.mark.parametrize("path", [f"{LIST}?", "/items/1/similar?domain=book&"])
def test_a_tag_that_matches_no_item_is_named_with_the_nearest(client, path):
    answer = ok(client.get(f"{path}tag=shelf 1&tag=Shelf 2&limit=1"))
    assert answer["items"] == ok(client.get(f"{path}tag=shelf 1"))["items"] != []
    parameter, tag = answer["warnings"]
    assert "'limit'" in parameter and "'Shelf 2'" in tag and tag.endswith("'shelf 2'.")


def test_tag_warnings_follow_the_catalogue_and_the_domain(client):
    def warned(query: str = "") -> bool:
        return "warnings" in ok(client.get(f"{LIST}?tag=rare{query}"))

    assert warned()
    ok(client.patch("/items/3?domain=book", json={"tags": ["rare"]}))
    assert not warned() and not warned("&domain=book") and warned("&domain=music")
    ok(client.patch("/items/3?domain=book", json={"hidden": True}))
    assert warned()


def test_the_nearest_of_many_names_is_found_wherever_the_slip_is():
    names = Names([*(f"{n:x} topic {n}" for n in range(5000)), "Science Fiction"])
    for typed in (
        "science fiction",
        "cience Fiction",
        "0cience Fiction",
        "Science Fictio7",
        "Sciense Fiction",
    ):
        assert names.nearest(typed) == "Science Fiction"
    assert Names([]).nearest("any") is None


def test_an_id_in_a_path_has_the_limit_of_one_in_a_body(client):
    for route in operations(client):
        method, path = route.strip("`").split()
        for name in {"user", "item"} & set(path.replace("{", "/").replace("}", "/").split("/")):
            for letter in "xé":
                at, over = (
                    client.open(
                        path.format(**{"user": "u1", "item": "1", name: letter * length}), method=method
                    )
                    for length in (512, 513)
                )
                assert "512 characters" not in at.text
                assert "512 characters" in refused(over, 422), route

"""What the API's tests ask of a reply."""

from typing import Any

from werkzeug.test import TestResponse


def ok(response: TestResponse) -> Any:
    assert response.status_code == 200, response.text
    return response.json


def refused(response: TestResponse, status: int) -> str:
    """The explanation in a reply that is a problem with this status."""
    assert response.status_code == status, response.text
    assert response.content_type == "application/problem+json"
    assert response.json["status"] == status
    return response.json["detail"]


def pairs(rows: list[dict]) -> list[tuple[str, str]]:
    return [(row["domain"], row["item"]) for row in rows]


def ids(answer: dict) -> list[str]:
    return [row["item"] for row in answer["items"]]


def even_books(**more: Any) -> list[dict]:
    """Ratings that show the shop's even taste."""
    return [{"item": item, "domain": "book", "rating": 1 if item % 2 else 5, **more} for item in range(12)]


def share_even(rows: list[dict]) -> float:
    return sum(int(row["item"]) % 2 == 0 for row in rows) / len(rows)

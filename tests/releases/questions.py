"""What is asked of a release's database, over HTTP, so that one release can be held to another's answers."""

USERS = ("u0", "u1", "u7", "u42", "reader", "nobody")
LISTS = ("explain=true", "domain=music&n=5&explain=true", "n=4&offset=9", "tag=odd&exclude=3", "order=rating")
VISITOR = {"ratings": [{"domain": "book", "item": item, "rating": 5} for item in ("1", "3", "15")]}


def ask(client):
    """Each question's reply, by its text."""
    paths = [f"/users/{user}/recommendations?{query}" for user in USERS for query in LISTS]
    paths += [f"/items/{item}/similar?domain={domain}&n=6" for domain in ("book", "music") for item in (0, 9)]
    paths += [f"/users/{user}/predictions?domain=music&item=2&item=31&item=new" for user in USERS]
    replies = {path: client.get(path) for path in paths}
    replies["visitor"] = client.post("/recommendations?explain=true", json=VISITOR)
    pairs = [{"user": user, "domain": "book", "item": "20", "time": 1_700_003_600} for user in USERS]
    replies["timed"] = client.post("/predictions", json={"pairs": pairs})
    assert all(reply.status_code == 200 for reply in replies.values())
    return {question: reply.json for question, reply in replies.items()}

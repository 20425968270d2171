import io
import math
import zipfile

from ingest.store.load import load_ratings
from models.data.ratings import Ratings


def rows_of(ratings: Ratings) -> list[tuple]:
    """`(domain, user, item, rating, time)` for each rating."""
    times = [math.nan] * len(ratings) if ratings.time is None else ratings.time.tolist()
    rows = []
    for user, item, value, time in zip(
        ratings.user, ratings.item, ratings.value.tolist(), times, strict=True
    ):
        domain, item_id = ratings.catalog.item(item)
        rows.append((domain, ratings.catalog.users[user], item_id, value, None if math.isnan(time) else time))
    return rows


def stored(engine) -> list[tuple]:
    return sorted(rows_of(load_ratings(engine)[0]))


def zipped(files: dict[str, str | bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def many_ratings(users: int, items: int, shift: int = 0) -> str:
    rows = (f"u{u},i{i},{1 + (u + i + shift) % 5}\n" for i in range(items) for u in range(users))
    return "user,item,rating\n" + "".join(rows)

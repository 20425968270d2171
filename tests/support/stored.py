"""What a database holds, for tests to compare."""

from ingest.database import snapshot
from ingest.store.load import read_layout, read_ratings


def load_ratings(engine):
    """Every rating, in a catalog of the rated domains, with the state that their snapshot saw."""
    with snapshot(engine) as connection:
        layout = read_layout(connection)
        return read_ratings(connection, layout), layout.state

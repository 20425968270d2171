import pytest

from ingest.store.state import read_state
from models import artifact
from models.data.ratings import Ratings
from models.fit import fit
from models.options import Options
from service.registry import blobs, registry
from service.registry.records import Origin
from service.registry.tables import now
from tests.support.tastes import tastes


@pytest.fixture(scope="session")
def ratings():
    return Ratings.from_rows(tastes(20, 10))


@pytest.fixture(scope="session")
def model(ratings):
    return fit(ratings, Options("bias"), lists=False)


@pytest.fixture
def store(engine, model):
    """A function that stores the model, or whatever `write` writes, and returns the new id."""

    def add(write=lambda file: artifact.write(model, file), options=Options("bias")):  # noqa: B008
        upload = blobs.Upload(engine)
        write(upload)
        columns = upload.finish()
        state = read_state(engine)
        origin = Origin(options, state.data_revision, state.generation, False, {"default": 7}, now(), 7)
        with registry.switching(engine) as connection:
            return registry.add(connection, columns, origin, {"rmse": 0.5, "mae": None}, b"kept")

    return add

import json
from datetime import timedelta

import numpy as np
import pytest
import sqlalchemy as sa

from ingest.store.state import changing
from models.errors import ModelFormatError
from models.options import Options
from service.registry import registry
from service.registry.tables import chunks, now


def test_a_stored_model_gives_the_same_answers_and_keeps_its_record(engine, store, model, ratings):
    assert registry.active(engine) is None
    options = Options("ifbmc", refine=True, rank=3, parameters={"a": 0.5}, seed=2**70)
    model_id = store(options=options)
    np.testing.assert_array_equal(
        registry.load(engine, model_id).predict(ratings).value, model.predict(ratings).value
    )
    stored = registry.active(engine)
    assert (stored.id, stored.active, stored.options, stored.ratings) == (model_id, True, options, 7)
    assert abs(now() - stored.created_at) < timedelta(minutes=10)
    assert json.loads(json.dumps(stored.describe()))["rmse"] == 0.5
    assert registry.held_out(engine, model_id) == b"kept"


def test_rollback_retraces_the_activations(engine, store):
    first, second, third = store(), store(), store()
    registry.activate(engine, first)
    registry.activate(engine, first)
    assert registry.fallback_ids(engine) == [first, third, second]
    assert [model.active for model in registry.list_models(engine)] == [False, False, True]
    assert [registry.rollback(engine).id, registry.rollback(engine).id] == [third, second]
    with pytest.raises(registry.CannotActivate, match="no earlier model"):
        registry.rollback(engine)
    assert registry.active_id(engine) == second


def test_no_unknown_or_unreadable_model_becomes_active(engine, store):
    unreadable, good = store(lambda file: file.write(b"not a model")), store()
    for model_id in (0, -1, 99, 2**70):
        with pytest.raises(registry.UnknownModel):
            registry.activate(engine, model_id)
    with pytest.raises(ModelFormatError):
        registry.activate(engine, unreadable)
    with pytest.raises(ModelFormatError):
        registry.rollback(engine)
    assert registry.active_id(engine) == good


def test_pruning_spares_the_active_model_and_the_way_back(engine, store):
    ids = [store() for _ in range(5)]
    registry.activate(engine, ids[1])
    registry.activate(engine, ids[0])
    assert registry.prune(engine, 3) == [ids[2], ids[3]]
    assert registry.prune(engine, 1) == [ids[1], ids[4]]
    with engine.connect() as connection:
        assert set(connection.scalars(sa.select(chunks.c.blob))) == {registry.active(engine).blob}
    assert store() == ids[4] + 1, "an id is never used twice"


def test_a_model_of_the_sample_goes_with_the_sample(engine, store):
    of_sample = store()
    with changing(engine) as change:
        change.remove_sample()
    assert registry.active_id(engine) is None
    with pytest.raises(registry.CannotActivate, match="generated sample"):
        registry.activate(engine, of_sample)
    real = store()
    assert registry.fallback_ids(engine) == [real]
    assert registry.prune(engine, 5) == [of_sample]

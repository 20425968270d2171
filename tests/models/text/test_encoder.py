from dataclasses import replace

import numpy as np
import pytest

from models.errors import RankfillError, UsageError
from models.fit import fit
from models.lists.news import NewItem, News
from models.lists.pipeline import Pipeline
from models.options import Options, silent
from models.text import encoder, neighbours
from models.text.encoder import EXAMPLE, Encoder
from models.text.index import TermIndex
from models.text.terms import Text
from tests.support import needs
from tests.support.aisles import ITEMS, TITLES, aisles, title
from tests.support.encoders import write_encoder

SYNONYMS = [("shoes", "sneakers"), ("coffee", "espresso"), ("hose",), ("sweater", "jumper")]


@pytest.fixture
def folder(tmp_path):
    return write_encoder(tmp_path / "encoder", SYNONYMS)


def test_a_vector_is_the_mean_of_its_tokens_whatever_its_company(folder):
    texts = ["hose", "Shoes and sneakers or coffee", "", "\ud800", "jumper " * 500]
    expected = [[0, 0, 1, 0], np.array([2, 1, 0, 0]) / 5**0.5, [0] * 4, [0] * 4, [0, 0, 0, 1]]
    np.testing.assert_allclose(Encoder(folder).encode(texts), expected, atol=1e-6)


def test_an_encoder_links_titles_with_no_term_in_common_and_workers_need_none(folder, monkeypatch):
    model = fit(aisles(TITLES | {"new": "Espresso"}), Options(text_model=folder))
    monkeypatch.setattr(encoder, "Encoder", None)
    pipeline = Pipeline(model.catalog, model.lists, None, News([NewItem(0, "Green garden hose")]))
    assert set(model.similarity.similar(pipeline, ITEMS, 10)[0] % 6) == {1}
    assert set(model.similarity.similar(pipeline, ITEMS + 1, 10)[0] % 6) == {2}


def test_a_large_catalog_is_searched_by_cells(folder, monkeypatch):
    numbers = [number for number in range(300) if number % 6 < 4]
    texts = [Text(), *(Text(title(number)) for number in numbers)]
    index, vectors = TermIndex.of(texts, np.zeros(len(texts), np.uint8), np.array([5]))
    given = folder, texts, index, neighbours.by_terms(index, vectors), silent
    whole = neighbours.with_encoder(*given)
    monkeypatch.setattr(neighbours, "EXHAUSTIVE", 45)
    by_cells = neighbours.with_encoder(*given)
    assert np.diff(whole.indptr).tolist() == [0] + [5] * len(numbers)
    np.testing.assert_allclose(by_cells.weights, whole.weights, atol=1e-4)


def test_an_encoder_with_nothing_to_read_is_warned_of(folder):
    data = aisles({})
    with pytest.warns(UserWarning, match="nothing to read"):
        fit(replace(data, events=data.events.take(np.arange(50))), Options(text_model=folder))


def test_missing_packages_are_named(monkeypatch):
    monkeypatch.setattr(encoder, "find_spec", lambda name: None)
    with pytest.raises(UsageError, match=r"pip install 'rankfill\[text\]'"):
        Encoder(EXAMPLE)


def test_what_is_no_model_is_refused_with_the_cure(folder, tmp_path):
    for name in ("", "MiniLM", "./nowhere", str(tmp_path / "nowhere"), f"{folder}/model.onnx"):
        with pytest.raises(UsageError, match="neither a folder nor a name"):
            Encoder(name)
    with pytest.raises(UsageError, match=r"holds no text model. It needs tokenizer.json"):
        Encoder(str(tmp_path))
    (tmp_path / "encoder" / "model.onnx").write_text("a pointer to a large file")
    with pytest.raises(RankfillError, match="can't be run"):
        Encoder(folder)


def test_a_model_that_the_hub_does_not_give_is_named(monkeypatch):
    needs.module("onnxruntime")
    monkeypatch.setattr(needs.module("huggingface_hub.constants"), "HF_HUB_OFFLINE", True)
    with pytest.raises(RankfillError, match=r"Could not get tokenizer.json of nobody/nothing.*a folder"):
        Encoder("nobody/nothing")


@pytest.mark.slow
def test_the_real_model_knows_what_titles_mean():
    needs.module("onnxruntime")
    try:
        encoder.encoder(EXAMPLE)
    except RankfillError as error:
        needs.missing(str(error))
    new = {"n0": "Sneakers for jogging", "n1": "Espresso bean mill", "n3": "Knitted pullover"}
    model = fit(aisles(TITLES | new), Options(text_model=EXAMPLE))
    for item, aisle in enumerate((0, 1, 3), ITEMS):
        assert set(model.similarity.similar(model.pipeline, item, 5)[0] % 6) == {aisle}

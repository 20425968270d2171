import numpy as np
import pytest

from models.text import index as indexing
from models.text.index import LEAST_COSINE, TermIndex
from models.text.neighbours import by_terms
from models.text.terms import GRAM, TAG, WORD, Text, terms
from tests.support.aisles import title

OTHERS = [Text(title(number), tags=["sale"]) for number in range(30)]


def built(texts, groups=None, widths=(100,)):
    return TermIndex.of(texts, np.zeros(len(texts), np.uint8) if groups is None else groups, np.array(widths))


def cosine(stored: Text, posted: Text) -> float:
    index, _ = built([stored, *OTHERS])
    return float(index.cosines(index.vectors([posted])).matrix(len(index.groups))[0, 0])


def dense(vectors):
    _, columns = np.unique(vectors.columns, return_inverse=True)
    table = np.zeros((len(vectors), columns.max() + 1))
    table[vectors.owners, columns] = vectors.weights
    return table


def test_the_hashes_that_stored_models_hold_never_change():
    found = terms([Text("Tea 绿茶", "hot", ["Drinks"])])
    assert found.term.tolist() == [
        106715368,
        294123593,
        588033953,
        1283611476,
        1298952449,
        1318718697,
        1575243265,
        1814392456,
    ]
    assert np.bincount(found.field)[[WORD, GRAM, TAG]].tolist() == [2, 4, 1]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (Text("Café Crème, 250g!"), Text("CAFE  creme 250G")),
        (Text("ＡＢＣ１２３"), Text("abc123")),
        (Text(description="<p>Soft&nbsp;<b>linen</b></p>"), Text(description="soft linen")),
    ],
)
def test_case_accents_width_and_markup_make_no_difference(one, other):
    assert cosine(one, other) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    ("stored", "near", "far"),
    [
        ("哈利波特与魔法石", "哈利波特与密室", "三体：黑暗森林"),
        ("となりのトトロ", "トトロの森", "千と千尋"),
        ("Waschmaschine", "Waschmaschinenschlauch", "Kühlschrank"),
        ("Война и мир", "Война миров", "Идиот"),
        ("हिन्दी कहानियाँ", "हिन्दी कविता", "गणित"),
    ],
)
def test_like_titles_are_near_in_any_script(stored, near, far):
    assert cosine(Text(stored), Text(near)) > 0.2 > 2 * cosine(Text(stored), Text(far))


def test_a_description_meets_a_title_and_a_tag_that_all_have_says_nothing():
    assert cosine(Text("Kettle"), Text("X1", "An electric kettle")) > 0.1
    assert cosine(Text("Kettle", tags=["sale"]), Text("Lamp", tags=["sale"])) == 0
    assert cosine(Text("Kettle", tags=["kitchen"]), Text("Whisk", tags=["Kitchen"])) > 0.1


@pytest.mark.parametrize("odd", ["", " ", "\0", "\ud800", "?!", "😀", "a" * 10**5, "<" * 10**4])
def test_odd_text_leaves_its_neighbours_terms_alone(odd):
    found, alone = (
        terms([Text(odd, odd, [odd]), Text("Red tea", "hot", ["x"])]),
        terms([Text("Red tea", "hot", ["x"])]),
    )
    assert found.term[found.text == 1].tolist() == alone.term.tolist()


def test_text_with_no_terms_makes_no_index():
    assert built([Text("?"), Text()]) is None


def test_neighbours_are_the_nearest_of_each_group_by_dense_cosines():
    texts, groups = [Text(title(number)) for number in range(300)], np.arange(300, dtype=np.uint8) % 5 // 4
    index, vectors = built(texts, groups, (7, 2))
    cosines = dense(vectors) @ dense(vectors).T
    np.testing.assert_allclose(cosines.diagonal(), 1, atol=1e-4)
    np.fill_diagonal(cosines, 0)
    found = by_terms(index, vectors).matrix(300).toarray()
    np.testing.assert_allclose(found[found > 0], cosines[found > 0], atol=1e-4)
    for group, width in enumerate((7, 2)):
        ours, theirs = (np.sort(own[:, groups == group])[:, -width:] for own in (found, cosines))
        np.testing.assert_allclose(ours, theirs * (theirs >= LEAST_COSINE), atol=1e-4)
        assert np.count_nonzero(found[:, groups == group], axis=1).max() == width


def test_a_bound_on_the_work_costs_the_common_terms_first(monkeypatch):
    texts = [Text(f"common {'rare' if number < 2 else number}") for number in range(400)]
    monkeypatch.setattr(indexing, "_STEPS_AN_ITEM", 30)
    index, vectors = built(texts)
    assert np.diff(index.postings.indptr) @ index.counts <= 30 * 400
    assert by_terms(index, vectors).matrix(400)[0, 1] > 0.9

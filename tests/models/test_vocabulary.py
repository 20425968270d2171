from hypothesis import given
from hypothesis import strategies as st

from models.data.catalog import Catalog, Domain
from models.data.vocabulary import UNKNOWN, Vocabulary


@given(st.lists(st.text()))
def test_ids_and_positions_are_inverse_in_any_order(ids):
    vocabulary = Vocabulary(ids)
    assert [vocabulary[position] for position in vocabulary.positions(ids)] == ids
    assert vocabulary == Vocabulary(reversed(ids))
    assert vocabulary.position("".join(ids) + "?") == UNKNOWN


def test_one_id_in_two_domains_is_two_items():
    catalog = Catalog(
        Vocabulary([]), [Domain(name, Vocabulary(["7", "007"]), 1, 5) for name in ("book", "album")]
    )
    assert list(catalog.item_positions("book", ["7", "007", "8"])) == [3, 2, UNKNOWN]
    assert catalog.item(1) == ("album", "7")
    assert len(set(catalog.hashes[1])) == 4

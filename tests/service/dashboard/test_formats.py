from ingest.scales import Scale
from service.dashboard import formats


def test_a_rating_that_rounds_to_zero_has_no_sign():
    assert [formats.rating(value, Scale(-10, 10)) for value in (-0.04, -0.06)] == ["0.0", "-0.1"]

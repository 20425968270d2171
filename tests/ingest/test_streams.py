import gzip
import io
from contextlib import ExitStack

import pandas as pd
import pytest

from ingest.readers.files import from_stream
from ingest.reading import read_ratings
from tests.ingest.support import many_ratings, rows_of, zipped

TEXT = many_ratings(100, 40)


def saved(method: str) -> bytes:
    buffer = io.BytesIO()
    getattr(pd.read_csv(io.StringIO(TEXT)), method)(buffer, index=False)
    return buffer.getvalue()


PACKINGS = {
    "text": TEXT.encode,
    "gzip": lambda: gzip.compress(TEXT.encode()),
    "zip": lambda: zipped({"a.csv": TEXT}),
    "parquet": lambda: saved("to_parquet"),
    "xlsx": lambda: saved("to_excel"),
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_standard_input_reads_as_a_file_does(packing, monkeypatch, write):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(PACKINGS[packing]())))
    assert rows_of(read_ratings(["-"]).ratings) == rows_of(read_ratings([write(TEXT)]).ratings)


def test_two_reads_of_a_stream_do_not_disturb_each_other():
    data = many_ratings(1000, 40).encode()
    with ExitStack() as stack:
        file = from_stream(io.BytesIO(data), "a pipe", stack)
        with file.open() as first, file.open() as second:
            start = first.read(100_000)
            assert second.read() == data
            assert start + first.read() == data

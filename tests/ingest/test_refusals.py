"""A file that cannot be read for certain is refused, with the cause and the cure."""

import gzip
import io
import re
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ingest.options import ReadOptions, parse_columns, parse_scales
from ingest.readers import encoding
from ingest.readers.files import File, ReadError
from ingest.readers.tables import open_table
from ingest.reading import read_ratings
from models.errors import UsageError
from tests.ingest.support import zipped

HEAD = "user,item,rating\n"
TIMED = "user,item,rating,time\n"

REFUSED = {
    "empty": ("", "is empty"),
    "only a header": (HEAD, "header but no ratings"),
    "no rating column": ("user,item,foo\na,x,4\n", "--columns rating=foo"),
    "two columns": ("a,x\nb,y\n", "found 2 columns"),
    "a word": (HEAD + "a,x,4\n\nb,x,great\n", "line 4: the rating 'great'"),
    "after a cell of two lines": ('user,item,rating,x\na,x,4,"1\r\n2"\nb,x,?,\n', "line 4"),
    "nan": (HEAD + "a,x,nan\n", "skipped 1 row with no rating"),
    "overflow": (HEAD + "a,x,1e999\n", "not a number"),
    "underscore": (HEAD + "a,x,1_0\n", "'1_0'"),
    "no id": (HEAD + " ,x,4\n", "user id is empty"),
    "nul": (HEAD + "a\0,x,4\n", "NUL"),
    "long id": (HEAD + "a" * 513 + ",x,4\n", "512 characters"),
    "long line": (HEAD + "a" * 5_000_000, "line 2: the line is longer"),
    "unquoted decimal comma": (HEAD + "a,x,4\nb,x,4,5\n", "line 3: the row has 4 cells"),
    "unquoted decimal comma, no header": ("a,x,4\nb,x,4,5\nc,x,3\n", "not times"),
    "thousands or decimals": (HEAD + 'a,x,"1,234"\n', "--decimal"),
    "open quote": (HEAD + '"a,x,4\nb,x,3\n', "line 2: a quote"),
    "quotes that swallow a row": (HEAD + '"a,x,4\nb",x,3\n', "line 2: the user id"),
    "cut short": (HEAD + "a,x,4\nb,x", "line 3"),
    "unknown header": ("a,b,c\nann,x,4\n", "--columns"),
    "pandas' numbered header": ("0,1,2,3\n7,8,4,1700000000\n", "--columns"),
    "two user columns": ("user,user_id,item,rating\na,1,x,4\n", "both 'user' and 'user_id'"),
    "second header in another order": (HEAD + "1,2,3\nitem,user,rating\n2,1,3\n", "another order"),
    "rating second": ("1,4,1033\n2,5,207\n", "--columns user,rating,item"),
    "time third": ("1,7,1700000000,4\n2,8,1700000001,5\n", "--columns user,item,time,rating"),
    "index first": ("0,11,21,4\n1,12,22,5\n2,12,21,1\n", "--columns -,user,item,rating"),
    "item first": ("B00005N7P0,AH2IFH762VY5U,5.0,1005177600\n", "--columns item,user,rating,time"),
    "day or month": (TIMED + "a,x,4,03/04/2024\n", "--date-order"),
    "both orders": (TIMED + "a,x,4,13/04/2024\nb,x,4,04/13/2024\n", "line 3"),
    "no such day": (TIMED + "a,x,4,2023-02-30\n", "'2023-02-30'"),
    "infinite time": (TIMED + "a,x,4,inf\n", "'inf'"),
    "bad domain": ("domain,user,item,rating\nmy books,a,x,4\n", "'my books'"),
    "stray": (HEAD + "a,x,4\na,y,45\nb,x,2\n", "line 3: the rating 45"),
    "mixed encodings": ((HEAD + "josé,x,4\n").encode() + b"zo\xeb,x,3\n", "line 3: the text is not valid"),
    "cyrillic": ((HEAD + "Иван,Брат,4\nОлег,Сестры,5\n").encode("cp1251"), "--encoding"),
    "japanese": ((HEAD + "さくら,となり,4\n").encode("shift_jis"), "--encoding"),
    "binary": (bytes(range(256)) * 4, "not text"),
    "matrix market": ("%%MatrixMarket matrix coordinate real general\n3 3 2\n1 1 4\n", "size line"),
    "old excel": (b"\xd0\xcf\x11\xe0" + bytes(99), "old Excel"),
    "broken gzip": (gzip.compress((HEAD + "a,x,4\n").encode())[:-9], "cut short"),
    "broken zip": (zipped({"a.csv": HEAD})[:-9], "cut short"),
    "broken parquet": (b"PAR1" + bytes(40), "Parquet"),
    "broken json line": ('{"user":1,"item":2,"rating":3}\n{"user":', "line 2: the line is not valid JSON"),
    "broken json array": ('[{"user":1,"item":2,"rating":3},{"user":', "record 2"),
    "broken json object": ('{\n"a": {\n"x": 4,\n}\n}', "the JSON is not valid"),
    "list as id": ('{"user":["a"],"item":2,"rating":3}', "line 1: the user id"),
    "a verdict among numbers": (HEAD + "a,x,4\nb,x,true\nc,x,2\n", "line 3: the rating 'true'"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refused(read, name):
    content, message = REFUSED[name]
    with pytest.raises(ReadError, match=re.escape(message)) as error:
        read(content)
    assert "ratings.csv" in str(error.value)


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"a.csv": data})])
def test_a_bomb_is_refused(read, pack):
    with pytest.raises(ReadError, match="200 times"):
        read(pack(b"a,x,4\n" * 6_000_000))


def parquet(rows: int, user: object = 1) -> bytes:
    """Equal rows, which take almost no room."""
    users = pa.DictionaryArray.from_arrays(np.zeros(rows, np.int8), [user])
    ones = np.ones(rows, np.int8)
    table = pa.table({"user": users, "item": ones, "rating": ones})
    pq.write_table(table, buffer := io.BytesIO(), store_schema=False)
    return buffer.getvalue()


def far_cells() -> bytes:
    book = openpyxl.Workbook()
    for row in range(1, 300):
        book.active.cell(row, 16_000, 1)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def packed_twice() -> bytes:
    """Each member is within the limit by itself."""
    return zipped({f"part-{n}.csv.gz": gzip.compress(b"a,x,4\n" * 2_000_000, 6) for n in range(4)})


@pytest.mark.parametrize("make", [lambda: parquet(3_000_000), far_cells, packed_twice])
def test_every_format_has_the_limit_on_expansion(read, make):
    with pytest.raises(ReadError, match="200 times"):
        read(make())


def test_equal_rows_within_the_limit_are_read(read):
    assert read(parquet(50_000)) == [("1", "1", 1, None)]


def test_a_long_text_in_every_row_of_a_parquet_file_is_not_copied_for_each(write):
    with ExitStack() as stack:
        table = open_table(File.at(Path(write(parquet(1000, "x" * 9999)))), ReadOptions(), len, stack)
        assert len(set(map(id, list(table.blocks())[1].column(0)))) == 1


def test_line_numbers_hold_across_chunks(read, monkeypatch):
    monkeypatch.setattr(encoding, "_CHUNK", 50)
    rows = "".join(f'u{n},x,4,"a\r\nb"\r\n' if n % 7 == 0 else f"u{n},x,4,\r\n" for n in range(70))
    with pytest.raises(ReadError, match="line 82:"):
        read(f"user,item,rating,note\r\n{rows}z,x,bad,\r\n")


def test_skipping_leaves_no_trace_of_bad_rows(write):
    path = write(HEAD + 'a,x,4\nb,y,great\n"c,x,1\nd,z,450\ne,x,2\nf,x,3\n')
    reading = read_ratings([path], ReadOptions(skip_bad=True))
    catalog = reading.ratings.catalog
    assert (catalog.users.ids, catalog.domains[0].items.ids) == (["a", "e", "f"], ["x"])
    assert (catalog.domains[0].low, catalog.domains[0].high) == (2, 4)
    assert [re.search(r"line \d", note)[0] for note in reading.notes] == ["line 3", "line 4", "line 5"]


def test_skipping_every_row_is_an_error(read):
    with pytest.raises(ReadError, match="No rating is left"):
        read(HEAD + "a,x,great\n", skip_bad=True)


def test_options_settle_what_is_ambiguous(read):
    assert read(HEAD + 'a,x,"1,234"\n', decimal=",")[0][2] == 1.234
    assert read(HEAD + 'a,x,"1,234"\n', decimal=".")[0][2] == 1234
    assert read((HEAD + "Иван,x,4\n").encode("cp1251"), encoding="cp1251")[0][0] == "Иван"
    assert read("a~x~4\n", separator="~") == [("a", "x", 4, None)]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (HEAD + "a,x,4\n#b,x,2\n", "line 3: '#b' was read as an id"),
        ('user,item,rating,note\na,x,4,"fine\nb,x,2,so so\nc,x,1,bad"\n', "line 2: a quoted cell holds"),
        (HEAD + "jos\xe9,x,4\njose\u0301,x,2\n", "kept as two users"),
        (HEAD + "a,7,4\nb,7.0,2\n", "kept as two items"),
        (HEAD + "a,9.78044E+12,4\n", "rounded long item ids"),
        (HEAD + "a,x,0\nb,x,0\nc,x,8\n", "--no-rating 0"),
        (TIMED + "a,x,4,2019\n", "seconds in 1970"),
        ("0,1,2\n7,8,4\n", "pandas"),
        ("a,x,4,1700000000,more\n", "first four columns"),
        ((HEAD + "zoë,x,4\n").encode("cp1252"), "'zoë'"),
    ],
)
def test_a_reading_that_may_be_wrong_gets_a_warning(write, content, warning):
    (note,) = read_ratings([write(content)]).notes
    assert warning in note


def test_a_test_file_keeps_repeats_and_strays(write):
    path = write(HEAD + "a,x,4\na,x,2\nb,x,45\n")
    ratings = read_ratings([path], ReadOptions(scales={None: (1, 5)}), test=True).ratings
    assert ratings.value.tolist() == [4, 2, 45]


@pytest.mark.parametrize("text", ["user,rating", "user,user,rating", "user,item,stars", "user=a,item", ""])
def test_wrong_columns(text):
    with pytest.raises(UsageError, match="--columns"):
        parse_columns(text)


@pytest.mark.parametrize("text", ["5:1", "1-5", "1:nan", "1:inf", "a b=1:5", "3:3"])
def test_wrong_scale(text):
    with pytest.raises(UsageError, match="--scale"):
        parse_scales([text])

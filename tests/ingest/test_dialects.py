"""The same ratings, saved in many ways, read the same."""

import bz2
import csv
import gzip
import io
import json
import lzma
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingest.options import parse_columns
from ingest.readers import encoding
from tests.ingest.support import zipped

ROWS = [("ann", "i1", 4.5, None), ("josé", "i2", 3.0, None)]
PLAIN = "user,item,rating\nann,i1,4.5\njosé,i2,3\n"

SAME = {
    "mark": "\ufeff" + PLAIN,
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 with no mark": PLAIN.encode("utf-16-be"),
    "utf-32": PLAIN.encode("utf-32"),
    "windows-1252": PLAIN.encode("cp1252"),
    "mixed line ends": "user,item,rating\r\nann,i1,4.5\rjosé,i2,3",
    "declared separator": "sep=;\nuser;item;rating\nann;i1;4,5\njosé;i2;3\n",
    "quoted decimal comma": 'user,item,rating\nann,i1,"4,5"\njosé,i2,3\n',
    "pipes": "ann|i1|4.5\njosé|i2|3\n",
    "double colons": "ann::i1::4.5\njosé::i2::3\n",
    "spaces": "  ann   i1  4.5 \n  josé  i2  3\n",
    "aligned, with spaces in cells": "user id   movie id   rating\nann       i1         4.5\njosé  i2  3\n",
    "percent comments": "% bip weighted\n% 2 2 2\nann i1 4.5\njosé i2 3\n",
    "request body": json.dumps({"ratings": [{"user": u, "item": i, "rating": r} for u, i, r, _ in ROWS]}),
    "spaces around quotes": ' "user" , "item" , "rating"\n "ann" , "i1" , 4.5\n"josé",i2,"3" \n',
    "comments": '# made, "today\n% other\nuser,item,rating\n# ann,i9,1\nann,i1,4.5\n#end\njosé,i2,3\n',
    "commented header": "# item user rating\ni1 ann 4.5\ni2 josé 3\n",
    "title and no header": "Ratings export\n\nann,i1,4.5\njosé,i2,3\n",
    "details above": "Exported,2024-01-01\nRows,2,\n,,\n" + PLAIN + ",,\n",
    "joined files": "user,item,rating\nann,i1,4.5\n\ufeffUser,Item,Rating\njosé,i2,3\n",
    "header only in the second part": "ann,i1,4.5\nuser,item,rating\njosé,i2,3\n",
    "index and extras": ',Stars,title,ISBN,User ID\n0,4.5,"a,\n""b""",i1,ann\n1,3,,i2,josé\n',
    "row names from R": '"user" "item" "rating"\n"1" "ann" "i1" 4.5\n"2" "josé" "i2" 3\n',
    "backslash escapes": '"user";"item";"rating";"x"\n"ann";"i1";"4.5";"a \\"b\\""\n"josé";"i2";"3";""\n',
    "psql": " user | item | rating\n-----+-----+-----\n ann  | i1   |  4.5\n josé | i2   |  3\n(2 rows)\n",
    "markdown": "|user|item|rating|\n|---|---|---|\n|ann|i1|4.5|\n|josé|i2|3|\n",
    "douban's dump": '"user_id"\t"movie_id"\t"rating"\t"labels"\t"comment"\t"useful_num"\t"time"\t"ID"\n'
    '"ann"\t"i1"\t"4.5"\t"剧情|爱情"\t"他说"好"，"\t"0"\t""\t"1"\n"josé"\t"i2"\t"3"\t""\t"a\nb"\t"2"\t""\t"2"\n',
    "recbole": "user_id:token\titem_id:token\trating:float\nann\ti1\t4.5\njosé\ti2\t3\n",
    "gzip": gzip.compress(PLAIN.encode()),
    "bzip2": bz2.compress(PLAIN.encode()),
    "xz": lzma.compress(PLAIN.encode()),
    "zip": zipped({"a/export.csv": PLAIN, "__MACOSX/a/._export.csv": "\0", "README.txt": "Hello"}),
    "json lines": '{"user":"ann","item":"i1","rating":4.5,"x":{}}\n\n{"rating":3,"item":"i2","user":"josé"}',
    "json array": json.dumps(
        [dict(zip(("user", "item", "rating", "time"), r, strict=True)) for r in ROWS], indent=1
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_every_dialect_gives_the_same_rows(read, name):
    assert read(SAME[name]) == ROWS


@pytest.mark.parametrize("text", ["李雷", "活着", "张"])
def test_gb18030_is_recognised(read, text):
    assert read(f"user,item,rating\n{text},x,4\n".encode("gb18030"))[0][0] == text


@pytest.mark.parametrize("text", ["Müller", "AÇÃO", "coração", "é", "Größe", "l’été"])
def test_western_text_is_not_taken_for_chinese(read, text):
    assert read(f"user|item|rating\n{text}|x|4\n".encode("cp1252"))[0][0] == text


def test_a_legacy_byte_far_into_a_file_is_found(read, monkeypatch):
    monkeypatch.setattr(encoding, "_CHUNK", 64)
    filler = "".join(f"u{n},x,3\n" for n in range(1000))
    assert read(f"{filler}zoë,x,4\n".encode("cp1252"))[-1][0] == "zoë"


def test_ids_stay_text(read):
    ids = ["007", "7", "NA", "null", "1e3", "#7", "-", "1.0", "'=x", 'a"b']
    assert [row[0] for row in read("user,item,rating\n" + "".join(f"{i},01,3\n" for i in ids))] == ids


def test_json_numbers_keep_their_digits_and_late_keys_count(read):
    lines = [{"user": 10**30 + n, "item": 7.0, "rating": 3} for n in range(400)]
    lines[-1]["time"] = 1_700_000_000
    assert read("\n".join(map(json.dumps, lines)))[-1] == (str(10**30 + 399), "7", 3, 1_700_000_000)


def test_parquet(read):
    import pyarrow as pa
    import pyarrow.parquet as pq

    table = {
        "movieId": pa.array([7.0, 8.0]),
        "userId": pa.array(["007", "b"]).dictionary_encode(),
        "rating": pa.array([4.1, 2], pa.float32()),
        "timestamp": pa.array([1_700_000_000 * 10**9 + 1, None], pa.timestamp("ns", "Asia/Tokyo")),
        "extra": pa.array([[1], []]),
        "watched": pa.array([1, 2], pa.duration("ns")),
    }
    buffer = io.BytesIO()
    pq.write_table(pa.table(table), buffer)
    assert read(buffer.getvalue()) == [("007", "7", 4.1, 1_700_000_000), ("b", "8", 2, None)]


def test_a_workbook_gives_its_one_sheet_of_ratings(read):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet("Data")
    for row in (["Title"], [], ["User", "Item", "Rating", "Date"], [7, 120735, 4.5, datetime(1970, 1, 2)]):
        sheet.append(row)
    sheet["B4"].number_format = "0000000"
    buffer = io.BytesIO()
    book.save(buffer)
    assert read(buffer.getvalue()) == [("7", "0120735", 4.5, 86_400)]

    book.copy_worksheet(sheet)["C4"] = 1
    book.save(buffer := io.BytesIO())
    with pytest.raises(Exception, match="--sheet"):
        read(buffer.getvalue())
    assert read(buffer.getvalue(), sheet="Data Copy")[0][2] == 1


def test_the_netflix_layout(read):
    rows = read("1:\n10,3,1970-01-02\n11,5,1970-01-03\n24:\n10,1,1970-01-02\n")
    assert rows == [("10", "1", 3, 86_400), ("11", "1", 5, 172_800), ("10", "24", 1, 86_400)]


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("i1,x,ann,4.5\ni2,y,josé,3\n", "item,-,user,rating"),
        ("Wer;Was;Note\nann;i1;4,5\njosé;i2;3\n", "user,item,rating"),
        (",0,1,2\n0,ann,i1,4.5\n1,josé,i2,3\n", "-,user,item,rating"),
        ("what,who,rating\ni1,ann,4.5\ni2,josé,3\n", "user=Who,item=what"),
        ("user,item,rating,time\nann,i1,4.5,soon\njosé,i2,3,\n", "user,item,rating,-"),
    ],
)
def test_columns_settle_the_order(read, content, columns):
    assert read(content, columns=parse_columns(columns)) == ROWS


def test_a_declared_value_means_no_rating(read):
    content = "a,x,4\na,y,0\nb,x,0.0\nb,y,N/A\nc,x,\nc,y,9\n"
    assert [row[2] for row in read(content, no_rating=("0", "n/a", ""))] == [4, 9]


_IDS = st.text('abzéü019 ,;|:\t"\n#-_/=', min_size=1, max_size=6).map(str.strip).filter(bool)
_RATINGS = st.dictionaries(
    st.tuples(_IDS, _IDS),
    st.tuples(st.integers(-10, 10), st.integers(10**9, 2 * 10**9)),
    min_size=1,
    max_size=12,
)
_TIMES = st.sampled_from(
    ["{s}", "{s}000", "{t:%Y-%m-%dT%H:%M:%SZ}", "{t:%d %b %Y %H:%M:%S}", "{t:%Y/%m/%d %I:%M:%S %p}"]
)


@settings(max_examples=120)
@given(
    ratings=_RATINGS,
    separator=st.sampled_from(",;\t|"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    charset=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    order=st.permutations(range(5)),
    decimal=st.sampled_from(".,"),
    time=_TIMES,
    chunk=st.sampled_from([7, 64, 1 << 16]),
)
def test_random_ratings_in_random_dialects(
    read, monkeypatch, ratings, separator, line_end, charset, order, decimal, time, chunk
):
    monkeypatch.setattr(encoding, "_CHUNK", chunk)
    # An id with a line break and several separators is refused, as the mark of a stray quote.
    ratings = {
        pair: rest
        for pair, rest in ratings.items()
        if all("\n" not in i or i.count(separator) < 2 for i in pair)
    }
    ratings["ann", "x"] = (0, 10**9)
    table = [["UserId", "movie_id", "STARS", "Timestamp", "comment"]]
    for (user, item), (half, seconds) in ratings.items():
        when = time.format(s=seconds, t=datetime.fromtimestamp(seconds, UTC))
        table.append([user, item, str(half / 2).replace(".", decimal), when, f"{item}\n{user}"])
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=csv.QUOTE_ALL)
    writer.writerows([row[at] for at in order] for row in table)
    expected = [(user, item, half / 2, seconds) for (user, item), (half, seconds) in ratings.items()]
    legacy = {"encoding": charset} if charset == "cp1252" else {}
    assert read(text.getvalue().encode(charset), **legacy) == expected


@settings(max_examples=100)
@given(
    pairs=st.sets(
        st.tuples(st.integers(0, 10**6), st.text("abx0", min_size=1, max_size=4).map("k{}".format)),
        min_size=1,
    ),
    separator=st.sampled_from([",", ";", "\t", "|", "::", " ", "   ", ", "]),
    header=st.booleans(),
    blank=st.sampled_from(["", "\n", "# note\n", "  \n"]),
)
def test_random_plain_files(read, pairs, separator, header, blank):
    rows = [(str(user), item, float(user % 5 + 1), None) for user, item in sorted(pairs)]
    lines = [("user", "item", "rating")] * header + [
        (user, item, f"{value:g}") for user, item, value, _ in rows
    ]
    assert read("".join(blank + separator.join(line) + "\n" for line in lines)) == rows


def test_a_word_where_a_tar_archive_has_its_mark_is_only_a_word(read):
    start = "user,item,rating\n"
    item = "x" * (257 - len(start) - len("a,m")) + "mustard"
    assert read(f"{start}a,{item},4\n") == [("a", item, 4, None)]

"""Folders, archives, item files and named data sets."""

import threading
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from ingest import datasets
from ingest.options import ReadOptions
from ingest.pipeline import ingest_sources
from ingest.readers.files import ReadError
from ingest.readers.grid import read_grid
from ingest.reading import read_ratings
from ingest.store.catalog import get_item
from models.errors import UsageError
from tests.ingest.support import rows_of, zipped

FLAGS = "|0|0|0|0|0|1|0|0|0|0|0|0|0|0|1|0|0|0|0"
MOVIELENS = {
    "100k": {
        "u.data": "1\t7\t4\t881250949\n",
        "u1.base": "1\t7\t4\t881250949\n",
        "u.user": "1|24|M|technician|85711\n",
        "u.item": f"7|Café, Le (1995)|01-Jan-1995||http://x{FLAGS}\n".encode("latin-1"),
    },
    "1m": {
        "ratings.dat": "1::7::4::881250949\n",
        "movies.dat": "7::Café, Le (1995)::Comedy|Romance\n".encode("latin-1"),
        "users.dat": "1::F::1::10::48067\n",
        "README": "Text",
    },
    "csv": {
        "ratings.csv": "userId,movieId,rating,timestamp\n1,7,4.0,881250949\n",
        "movies.csv": 'movieId,title,genres\n7,"Café, Le (1995)",Comedy|Romance\n',
        "tags.csv": "userId,movieId,tag,timestamp\n1,7,fun,1\n",
        "links.csv": "movieId,imdbId,tmdbId\n7,1,2\n",
    },
}


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("layout", MOVIELENS)
def test_movielens_as_published(sqlite_engine, write, tmp_path, layout, packed):
    files = {f"set/{name}": content for name, content in MOVIELENS[layout].items()}
    for name, content in files.items():
        write(content, name)
    summary = ingest_sources(sqlite_engine, [write(zipped(files), "set.zip") if packed else tmp_path / "set"])
    assert (summary.read, list(summary.domains)) == (1, ["default"])
    assert get_item(sqlite_engine, "default", "7")[3:5] == ("Café, Le (1995)", ("Comedy", "Romance"))


def domains_of(source, **keywords):
    return [(row[0], row[3]) for row in rows_of(read_ratings([source], **keywords).ratings)]


def test_a_folder_gives_a_domain_for_each_file(write, tmp_path):
    write("1\t7\t4\n", "set/book.dat")
    write("1\t7\t2\n", "set/music.tsv")
    write("item,tags\n7,Jazz\n8,Folk\n", "set/music.items.csv")
    write("Notes", "set/README.md")
    ratings = read_ratings([tmp_path / "set"]).ratings
    assert rows_of(ratings) == [("book", "1", "7", 4, None), ("music", "1", "7", 2, None)]
    assert ratings.catalog.domains[1].tags == {"7": ("Jazz",), "8": ("Folk",)}
    assert ratings.catalog.shape == (1, 3)


def test_a_split_folder_never_leaks_its_test_ratings(write, tmp_path):
    write("1\t7\t4\n", "set/a.train.tsv")
    write("1\t8\t2\n", "set/a.test.tsv")
    assert domains_of(tmp_path / "set") == [("a", 4)]
    assert domains_of(tmp_path / "set", test=True) == [("a", 2)]
    assert "a.test.tsv" in read_ratings([tmp_path / "set"]).notes[0]


def test_shards_share_a_domain(write, tmp_path):
    write("1:\n5,3,2005-09-06\n", "set/training_set/mv_0000001.txt")
    write("2:\n5,4,2005-09-06\n", "set/training_set/mv_0000002.txt")
    write("1,2003,One, and a Half\n2,NULL,Two\n", "set/movie_titles.txt")
    assert domains_of(tmp_path / "set") == [("default", 3), ("default", 4)]


def test_an_existing_path_wins(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("sample", "a=b.csv", "ml-100k"):
        write("u,x,9\n", name)
        assert domains_of(name) == [("default", 9)]
    assert domains_of("book=a=b.csv") == [("book", 9)]


def test_a_named_domain_never_merges_a_files_own(write):
    with pytest.raises(ReadError, match="mix their items"):
        domains_of("x=" + write("domain,user,item,rating\na,u,1,4\nb,u,1,2\n"))


def test_an_archive_writes_nothing(write, tmp_path):
    path = write(zipped({"../../escape.csv": "u,x,4\n"}), "deep/er/a.zip")
    assert domains_of(path) == [("default", 4)]
    assert not list(tmp_path.rglob("escape.csv"))


@pytest.mark.parametrize(
    "content",
    [
        "7,Title,A|B\n",
        "Genres;Name;ID\nA, B;Title;7\n",
        '{"item": 7, "title": "Title", "tags": ["A", "B"]}\n',
        "item_id:token\tmovie_title:token_seq\tclass:token_seq\n7\tTitle\tA B\n",
    ],
)
def test_item_files(sqlite_engine, write, content):
    ingest_sources(sqlite_engine, ["book=" + write("u,7,4\n")], ReadOptions(items=(write(content, "i"),)))
    assert get_item(sqlite_engine, "book", "7")[3:5] == ("Title", ("A", "B"))


def test_an_item_file_needs_a_domain_among_several(write):
    options = ReadOptions(items=(write("item,title\n7,T\n", "i.csv"),))
    with pytest.raises(UsageError, match="--items DOMAIN=PATH"):
        read_ratings(["a=" + write("u,7,4\n"), "b=" + write("u,7,4\n")], options)


@pytest.mark.parametrize("content", ["user,item,rating\nu,7,4\n", "1,7,4\n", "item,title\n7,One, Two\n"])
def test_a_wrong_item_file_is_refused(write, content):
    with pytest.raises(ReadError, match=r"i\.csv, line"):
        read_ratings([write("u,7,4\n")], ReadOptions(items=(write(content, "i.csv"),)))


def test_a_grid_keeps_its_empty_cells(write):
    grid = read_grid(write("# note\n1,5;;2\n;;\n\n;3;4,25\n"))
    assert grid.lines == [2, 3, 5]
    assert [[grid.number(cell) for cell in row] for row in grid.rows] == [
        [1.5, None, 2],
        [None] * 3,
        [None, 3, 4.25],
    ]


@pytest.fixture
def publisher(monkeypatch):
    """A loopback server that gives each of `replies`, a body and its declared length, in turn."""
    replies = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body, length = replies.pop(0)
            self.send_response(200 if self.path == "/ml-1m.zip" else 404)
            self.send_header("Content-Length", str(length))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=partial(server.serve_forever, 0.01), daemon=True).start()
        monkeypatch.setattr(datasets, "PUBLISHER", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield replies
        server.shutdown()


def test_a_download_is_kept_only_once_it_is_whole(publisher, tmp_path):
    archive = zipped({f"ml-1m/{name}": content for name, content in MOVIELENS["1m"].items()})
    publisher += [(archive[:50], len(archive)), (b"<html>", 6), (archive, len(archive))]
    options, stages = ReadOptions(data_dir=tmp_path / "data"), []
    for _ in range(2):
        with pytest.raises(ReadError, match=f"into the folder {tmp_path}/data/ml-1m"):
            read_ratings(["ml-1m"], options)
        assert not list((tmp_path / "data").iterdir())
    reading = read_ratings(["ml-1m"], options, progress=lambda *step: stages.append(step))
    assert ("Downloading ml-1m", len(archive), len(archive)) in stages
    domain = reading.ratings.catalog.domains[0]
    assert (domain.low, domain.high, reading.stated) == (1, 5, {"default"})
    assert not publisher
    assert len(read_ratings(["ml-1m"], options).ratings) == 1

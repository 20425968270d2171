"""`rankfill complete`, with the files that it reads and writes."""

import numpy as np
import pandas as pd
import pytest
from PIL import Image

TRUTH = np.outer([1, 2, 3, 4], [1, 2, 3.5])
RANDOM = np.random.default_rng(0)
MISSING = RANDOM.random((48, 40)) < 0.3
PICTURE = np.rint(RANDOM.random((48, 2)) @ RANDOM.random((2, 120)) * 125).reshape(48, 40, 3).astype(np.uint8)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("in.npy", np.where(TRUTH == 4, np.nan, TRUTH))
    Image.fromarray(MISSING).save("mask.png")
    return tmp_path


def test_an_array_is_filled_and_described(cli):
    report = cli("complete", "in.npy", "--out", "out.npy", "--method", "smajor", "--json").json
    assert list(report) == [
        "method",
        "rank",
        "iterations",
        "converged",
        "refit",
        "seconds",
        "chosen",
        "scaled",
        "warnings",
    ]
    assert (report["chosen"], report["scaled"], report["warnings"]) == ("smajor", False, [])
    assert (report["method"], report["rank"], report["converged"], report["refit"]) == (
        "smajor",
        1,
        True,
        True,
    )
    assert np.load("out.npy") == pytest.approx(TRUTH)
    assert "rank 1" in cli("complete", "in.npy", "--out", "out.csv").out
    assert np.loadtxt("out.csv", delimiter=",") == pytest.approx(TRUTH)


def test_denoise_writes_the_low_rank_matrix(cli):
    np.save("noisy.npy", np.where(MISSING, np.nan, PICTURE[..., 0]))
    rank = cli("complete", "noisy.npy", "--out", "out.npy", "--denoise", "--json").json["rank"]
    assert np.linalg.matrix_rank(np.load("out.npy"), 1e-6) == rank < 10


@pytest.mark.parametrize(
    "content",
    [
        b"1,2,3.5\n2,,7\n3,6,10.5\n,8,14\n",
        b",2,3.5\n2,4,7\n3,6,\n4,8,14",
        b"\xef\xbb\xbf1;2;3,5\r\n2;;7\r\n3;6;10,5\r\n;8;14\r\n",
        "1\t2\t3.5\n2\tNA\t7\n3\t6\t10.5\nnan\t8\t14\n".encode("utf-16"),
        b"# a comment\n1  2  3.5\n2  ?  7\n3  6 10.5\nNaN  8  14\n",
        b"Measurements\n\na,b,c\n1,2,3.5\n2,,7\n3,6,10.5\n,8,14\n",
        b"Measurements,,\n,,\na,b,c\n1,2,3.5\n2,,7\n3,6,10.5\n,8,14\n",
        b"a,b,c,\n1,2,3.5,\n2,,7,\n3,6,10.5,\n,8,14,\n",
        b"w,1,2,3.5\nx,2,,7\ny,3,6,10.5\nz,,8,14\n",
        b'"a","b","c"\n"w",1,2,3.5\n"x",2,NA,7\n"y",3,6,10.5\n"z",NA,8,14\n',
        b",0,1,2\n0,1.0,2.0,3.5\n1,2.0,,7.0\n2,3.0,6.0,10.5\n3,,8.0,14.0\n",
        b"0,1,2\n1.0,2.0,3.5\n2.0,,7.0\n3.0,6.0,10.5\n,8.0,14.0\n",
        b"userId,10,20,30\n7,1,2,3.5\n8,2,,7\n9,3,6,10.5\n11,,8,14\n",
    ],
    ids=[
        "plain",
        "gap in the corner",
        "semicolons",
        "utf-16",
        "spaces",
        "title",
        "wide title",
        "trailing separator",
        "labels",
        "R",
        "pandas",
        "no index",
        "pivot",
    ],
)
def test_a_sheet_is_read_as_people_save_it(cli, folder, content):
    (folder / "in.csv").write_bytes(content)
    assert "4 × 3 entries with 2 gaps" in cli("complete", "in.csv", "--out", "out.npy").err
    assert np.load("out.npy") == pytest.approx(TRUTH)


def test_names_and_dialect_are_written_back_and_formulas_are_not_run(cli, folder):
    (folder / "in.csv").write_text(";Größe;=cmd();c\nw;1;2;3,5\n@x;2;;7\ny;3;6;10,5\n", "utf-8")
    cli("complete", "in.csv", "--out", "out.csv")
    table = pd.read_csv("out.csv", sep=";", decimal=",", index_col=0)
    assert (list(table.columns), list(table.index)) == (["Größe", "'=cmd()", "c"], ["w", "'@x", "y"])
    assert table.to_numpy() == pytest.approx(TRUTH[:3])


def test_numeric_names_can_be_declared_and_an_empty_row_stays(cli, folder):
    (folder / "in.csv").write_text(",2020,2021\n10,1,2\n20,,\n30,3,6\n")
    assert "no observed entry" in cli("complete", "in.csv", "--out", "out.tsv", "--header", "--labels").err
    table = pd.read_csv("out.tsv", sep="\t", index_col=0)
    assert list(table.columns) == ["2020", "2021"] and table.loc[20].tolist() == pytest.approx([2, 4])


@pytest.mark.parametrize(
    ("pixels", "name", "mode"),
    [
        (PICTURE[..., 0], "grey.png", "L"),
        (PICTURE, "colour.png", "RGB"),
        (PICTURE[..., 0].astype(np.uint16) * 200, "deep.png", "I;16"),
        (PICTURE[..., 0].astype(np.float32) / 255, "float.tif", "F"),
    ],
)
def test_an_image_is_inpainted_in_its_own_mode(cli, pixels, name, mode):
    damaged = pixels.copy()
    damaged[MISSING] = 0
    Image.fromarray(damaged).save(name)
    cli("complete", name, "--mask", "mask.png", "--out", f"out-{name}")
    with Image.open(f"out-{name}") as image:
        assert image.mode == mode
        filled = np.asarray(image)
    assert np.array_equal(filled[~MISSING], pixels[~MISSING])
    assert np.abs(filled.astype(float) - pixels).max() < 0.02 * pixels.max()


def test_transparent_pixels_are_the_gaps_when_there_is_no_mask(cli):
    Image.fromarray(np.dstack([PICTURE, np.full(MISSING.shape, 255, np.uint8)]) * ~MISSING[..., None]).save(
        "in.png"
    )
    cli("complete", "in.png", "--out", "out.png")
    with Image.open("out.png") as image:
        assert np.abs(np.asarray(image, float) - PICTURE).max() <= 3


def test_a_mask_also_hides_entries_of_a_matrix(cli):
    np.save("in.npy", np.where(TRUTH == 6, np.inf, TRUTH))
    np.save("mask.npy", TRUTH == 6)
    cli("complete", "in.npy", "--mask", "mask.npy", "--out", "in.npy")
    assert np.load("in.npy") == pytest.approx(TRUTH)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("none.npy", 1, "There is no file none.npy"),
        ("text.npy", 1, "not a whole array"),
        ("pickle.npy", 1, "not a whole array"),
        ("cut.npy", 1, "not a whole array"),
        ("vector.npy", 1, "in the shape (3,)"),
        ("text.png --mask mask.png", 1, "damaged, or no image"),
        ("cut.png --mask mask.png", 1, "damaged, or no image"),
        ("in.png", 2, "Give --mask"),
        ("in.npy --mask mask.png", 1, "has 48 × 40 entries, but must have 4 × 3"),
        ("in.png --mask white.png", 1, "no observed entry"),
        ("ragged.csv", 1, "line 2: 2 cells, but line 1 has 3"),
        ("word.csv", 1, "line 2: 'oops' is not a finite number"),
        ("empty.csv", 1, "empty"),
        ("in.npy --method bias", 2, "bias is only offsets"),
        ("in.npy --method pgd-lq --set q=2", 2, "must be in (0, 1)"),
        ("in.npy --set q=0.5", 2, "no parameter 'q'"),
        ("in.npy --as-printed", 2, "auto is in no paper"),
        ("in.npy --start in.npy", 2, "need --as-printed"),
        ("in.npy --guesses out.npy", 2, "a file of its own"),
        ("in.npy --out out.doc", 2, "--out takes"),
        ("in.png --mask mask.png --out out.csv", 2, "can't hold a colour image"),
        ("in.npy --out nowhere/out.npy", 1, "no folder"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_lost(cli, folder, arguments, status, message):
    texts = {"ragged.csv": "1,2,3\n4,5\n7,8,9\n", "word.csv": "1,2,3\n4,oops,\n", "empty.csv": ""}
    for name, text in {**texts, "text.npy": "1,2", "text.png": "1,2", "out.npy": "earlier"}.items():
        (folder / name).write_text(text)
    np.save("pickle.npy", np.array([[{}]]))
    np.save("vector.npy", np.ones(3))
    Image.fromarray(PICTURE).save("in.png")
    Image.new("L", (40, 48), 255).save("white.png")
    for suffix in ("npy", "png"):
        (folder / f"cut.{suffix}").write_bytes((folder / f"in.{suffix}").read_bytes()[:150])
    before = set(folder.iterdir())
    assert message in cli("complete", "--out", "out.npy", *arguments.split(), status=status).err
    assert set(folder.iterdir()) == before and (folder / "out.npy").read_text() == "earlier"


def test_ids_are_labels_and_exact_values_are_short(cli, folder):
    (folder / "in.csv").write_text("a,OrderID,b,c\n1,90,2,3.5\n2,0017,,7\n3,55,6,\n4,31,8,14\n")
    assert "not fitted: 'OrderID'" in cli("complete", "in.csv", "--out", "out.csv").err
    assert (
        folder / "out.csv"
    ).read_text() == "a,OrderID,b,c\n1,90,2,3.5\n2,0017,4,7\n3,55,6,10.5\n4,31,8,14\n"


def test_guesses_are_named_and_marked_and_not_called_exact(cli, folder):
    (folder / "in.csv").write_text("name,a,b,c,d\nw,1,2,,\nx,2,4,,\ny,,,1,3\nz,,,2,6\n")
    run = cli("complete", "in.csv", "--out", "out.csv", "--guesses", "marks.csv")
    assert "rows 1 'w', 2 'x', and no link to columns 3 'c', 4 'd'" in run.err
    assert "8 of the 8 filled values are guesses" in run.out and "noiseless" not in run.out
    assert (folder / "marks.csv").read_text() == "name,a,b,c,d\nw,0,0,1,1\nx,0,0,1,1\ny,1,1,0,0\nz,1,1,0,0\n"


def test_a_papers_step_is_taken_from_a_start_with_own_weights(cli, folder):
    np.save("start.npy", TRUTH)
    (folder / "weights.csv").write_text("2\n5\n")
    printed = (
        "--as-printed --method ista --start start.npy --weights weights.csv --set mu=0.5 --set iterations=1"
    )
    cli("complete", "in.npy", "--out", "out.npy", "--denoise", *printed.split())
    assert np.load("out.npy") == pytest.approx(TRUTH * (1 - 0.5 * 2 / np.linalg.norm(TRUTH)))

import pytest

from ingest.readers.files import ReadError

MOMENT, DAY = 1_700_000_000, 1_699_920_000


def timed(*times: str) -> str:
    return "user;item;rating;time\n" + "".join(f"u{n};x;4;{time}\n" for n, time in enumerate(times))


@pytest.mark.parametrize(
    "text",
    [
        *("1700000000", "1700000000.0", "1700000000000", "1700000000000000", "1700000000000000000", "1.7e9"),
        *(
            "2023-11-14T22:13:20Z",
            "2023-11-14 22:13:20",
            "2023-11-15T03:43:20+05:30",
            "2023-11-14 23:13:20 +0100",
        ),
        *("2023-11-14 22:13:20 UTC", "2023/11/14 22:13:20", "20231114221320", "2023年11月14日 22:13:20"),
        *("14/11/2023 22:13:20", "11/14/2023 10:13:20 PM", "14.11.2023, 22:13:20", "11/14/23 22:13:20"),
        *("Tue, 14 Nov 2023 22:13:20 GMT", "Tue Nov 14 22:13:20 2023", "November 14th, 2023 at 10:13:20 pm"),
        *("45244.92592592593", "1,700,000,000", "1.700.000.000"),
    ],
)
def test_spellings_of_one_moment(read, text):
    assert read(timed(text))[0][3] == MOMENT


@pytest.mark.parametrize(
    "text", ["2023-11-14", "20231114", "14-Nov-2023", "14. November 2023", "11 14, 2023"]
)
def test_spellings_of_one_day(read, text):
    assert read(timed(text))[0][3] == DAY


def test_one_clear_date_far_down_settles_the_order(read):
    assert read(timed(*["01/02/1970"] * 500, "13/02/1970"))[0][3] == 31 * 86_400
    assert read(timed(*["01/02/1970"] * 500, "02/13/1970"))[0][3] == 86_400


def test_the_option_settles_the_order(read):
    assert read(timed("01/02/1970"), date_order="mdy")[0][3] == 86_400
    assert read(timed("70/01/02"), date_order="ymd")[0][3] == 86_400


def test_dates_that_need_no_option(read):
    assert read(timed("02.01.1970"))[0][3] == 86_400
    assert read(timed("01/01/1970"))[0][3] == 0


def test_a_time_may_be_missing(read):
    assert [row[3] for row in read(timed("", "NULL", "1700000000250"))] == [None, None, MOMENT + 0.25]


def test_a_time_of_day_stays_with_its_date_between_spaces(read):
    assert read("a  x  4  2023-11-14 22:13:20\n") == [("a", "x", 4, MOMENT)]


@pytest.mark.parametrize(("text", "seconds"), [("20231114", DAY), ("20231114221320", MOMENT)])
def test_an_odd_cell_does_not_turn_dates_in_digits_into_unix_times(read, text, seconds):
    assert [row[3] for row in read(timed(text, "0", text, "1700000000"))] == [seconds, 0, seconds, MOMENT]
    typo = f"202313{text[6:]}"
    for count in (2, 500):
        with pytest.raises(ReadError, match=f"line {count + 2}: the time '{typo}'"):
            read(timed(*[text] * count, typo))

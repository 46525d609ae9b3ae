"""The same readings, as editors and spreadsheets save them again."""

import csv
import unicodedata

import pandas as pd
import pytest

import aotflow
from tests.support.aeronet import DATE, SITE_PREAMBLE, TIME, as_text, site_table, write

# Every date could have its day and its month swapped.
TIMES = pd.to_datetime(["2016-03-04 00:05:10", "2016-04-03 12:20:00", "2016-11-05 23:50:30"])
TABLE = site_table(TIMES, site="São_Tomé")
TEXT = as_text(TABLE)
SECONDS = TIMES.day * 3600 + TIMES.month * 60 + TIMES.year


def assert_unchanged(path, times=TIMES):
    found = aotflow.read_aeronet(path)
    assert found.time.tolist() == times.tolist()
    assert found.aot550.tolist() == pytest.approx([0.2] * len(times), abs=1e-6)
    places = found[["site", "latitude", "longitude"]].drop_duplicates()
    assert places.values.tolist() == [["São_Tomé", 50.5, -100.25]]
    assert found.attrs["rejected"] == {}


COPIES = {
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "one stray byte": b"\xa9\n" + TEXT.encode(),
    "decomposed accents": unicodedata.normalize("NFD", TEXT).encode(),
    "CRLF": TEXT.replace("\n", "\r\n").encode(),
    "CR": TEXT.replace("\n", "\r").encode(),
    "blank rows": TEXT.replace("\n", "\n,,,\n \n").encode(),
    "padded rows": TEXT.replace("\n", ",,\n").encode(),
    "spaces": TEXT.replace(",", " , ").encode(),
    "web page": TEXT.replace("\n", "<br>\n").encode(),
    "semicolons": as_text(TABLE, sep=";", decimal=",").encode(),
    "tabs": as_text(TABLE, sep="\t").encode("utf-16"),
    "quoted commas": as_text(TABLE, decimal=",", quoting=csv.QUOTE_ALL).encode(),
    "capitals": as_text(TABLE.rename(columns=str.upper)).encode(),
}


@pytest.mark.parametrize("copy", COPIES)
def test_encodings_and_separators(tmp_path, copy):
    (tmp_path / "copy.csv").write_bytes(COPIES[copy])
    assert_unchanged(tmp_path / "copy.csv")


PLAIN = ["%d:%m:%Y", "%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d-%b-%y", "%B %d, %Y", "%Y-%m-%d 00:00:00"]
SWAPPABLE = ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y"]


@pytest.mark.parametrize(
    "dates",
    [
        *(TIMES.strftime(spelling) for spelling in [*PLAIN, *SWAPPABLE, "%m:%d:%Y"]),
        ["4/3/2016", "4/3/2016", "11/5/2016"],
        (TIMES - pd.Timestamp("1899-12-30")).days,
        [f"{seconds / 86400:.9f}" for seconds in SECONDS],
        pd.to_datetime(SECONDS, unit="s").strftime("%H:%M:%S"),
    ],
    ids=lambda dates: str(dates[0]),
)
def test_the_day_of_the_year_settles_any_spelling(tmp_path, dates):
    assert_unchanged(write(tmp_path / "a", TABLE.assign(**{DATE: dates})))


@pytest.mark.parametrize("spelling", PLAIN)
def test_plain_spellings_need_no_day_of_the_year(tmp_path, spelling):
    table = TABLE.assign(**{DATE: TIMES.strftime(spelling)}).drop(columns="Day_of_Year")
    assert_unchanged(write(tmp_path / "a", table))


@pytest.mark.parametrize("spelling", SWAPPABLE)
def test_day_and_month_are_not_guessed(tmp_path, spelling):
    def copy(times):
        table = site_table(times, site="São_Tomé").assign(**{DATE: times.strftime(spelling)})
        return write(tmp_path / "a", table.drop(columns="Day_of_Year"))

    first_row = len(SITE_PREAMBLE) + 2
    with pytest.raises(aotflow.InputError, match=f"line {first_row} may have its day or its month"):
        aotflow.read_aeronet(copy(TIMES))
    telling = TIMES.append(pd.to_datetime(["2016-11-25 10:00"]))
    assert_unchanged(copy(telling), telling)


def test_a_date_that_contradicts_its_day_of_the_year_is_refused(tmp_path):
    swapped = TABLE.assign(**{DATE: TIMES.strftime("%Y-%d-%m")})
    with pytest.raises(aotflow.InputError, match="2016-04-03 is not day 64"):
        aotflow.read_aeronet(write(tmp_path / "a", swapped))


def test_a_date_that_a_spreadsheet_rounded_away_is_refused(tmp_path):
    rounded = TABLE.assign(**{DATE: [f"{seconds / 86400:.3f}" for seconds in SECONDS]})
    with pytest.raises(aotflow.InputError, match="are no date and time"):
        aotflow.read_aeronet(write(tmp_path / "a", rounded))


@pytest.mark.parametrize(
    "times",
    [
        ["0:05:10", "12:20", "23:50:30"],
        TIMES.strftime("%I:%M:%S %p"),
        (TIMES - TIMES.normalize()) / pd.Timedelta(days=1),
    ],
)
def test_spellings_of_the_time(tmp_path, times):
    assert_unchanged(write(tmp_path / "a", TABLE.assign(**{TIME: times})))

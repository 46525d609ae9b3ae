from datetime import date, datetime

import numpy as np
import pytest

from aotflow import SettingsError
from aotflow.core.dates import parse_day


@pytest.mark.parametrize(
    "given", ["2015-05-19", 20150519, datetime(2015, 5, 19, 5), np.datetime64("2015-05-19T05")]
)
def test_a_day_in_any_type(given):
    assert parse_day(given, "start") == date(2015, 5, 19)


@pytest.mark.parametrize(
    "typed",
    [
        "2015-5-1",
        "2015/05/01",
        "2015.5.1",
        "2015-121",
        "2015121",
        "A2015121",
        "2015/121",
        "2015-05-01T00:00Z",
    ],
)
def test_a_day_as_people_type_it(typed):
    assert parse_day(f" {typed} ", "start") == date(2015, 5, 1)


def test_the_day_of_a_leap_year():
    assert parse_day("2016-366", "end") == date(2016, 12, 31)


@pytest.mark.parametrize(
    "typed",
    [
        "1/5/2015",
        "01-05-15",
        "2015-5",
        "2015-12",
        "2015-366",
        "2015-000",
        "2015-19-5",
        "2015-05-01T12:00",
        "May",
    ],
)
def test_what_is_ambiguous_or_no_day_is_told_the_form(typed):
    with pytest.raises(SettingsError, match="Write it like 2015-05-19"):
        parse_day(typed, "start")


def test_a_bare_year_is_refused():
    with pytest.raises(SettingsError, match="The start '2015' is not a day"):
        parse_day(2015, "start")

"""AERONET's readings, from a service on loopback."""

from datetime import date

import pandas as pd
import pytest

import aotflow
from aotflow.core.dates import days_between
from aotflow.core.region import Region
from aotflow.sources.fetch.aeronet import SERVICE_VARIABLE, requests_for
from aotflow.sources.fetch.fetcher import Fetcher, Order
from tests.support.aeronet_service import AeronetService
from tests.support.commands import aotflow_command
from tests.support.noaa_buckets import flags
from tests.support.web import serving

SITES = {"Baikal": (52, 112), "Chukotka": (65, 177), "Alaska": (65, -165), "Dakar": (14, -17)}
TIMES = pd.date_range("2015-04-28 00:10", "2015-05-22", freq="20min")
APRIL_AND_MAY = days_between(date(2015, 4, 30), date(2015, 5, 2))


@pytest.fixture
def service(monkeypatch):
    with serving(AeronetService(SITES, TIMES)) as service:
        monkeypatch.setenv(SERVICE_VARIABLE, f"{service.url}/print_web_data_v3")
        yield service


def fetch(folder, bbox=None, days=APRIL_AND_MAY):
    fetcher = Fetcher(folder, is_dry_run=False, observe=lambda report: None)
    fetcher.carry_out(Order(readings=requests_for(days, bbox and Region.parse(bbox), "2.0")))
    return fetcher.report


@pytest.mark.parametrize(
    ("bbox", "sites"),
    [
        ("170,50,-160,70", {"Chukotka", "Alaska"}),
        ("170,50,200,70", {"Chukotka", "Alaska"}),
        ("180,0,360,70", {"Alaska", "Dakar"}),
        ("0,50,360,70", {"Baikal", "Chukotka", "Alaska"}),
        ("100,50,-180,70", {"Baikal", "Chukotka"}),
        (None, {*SITES}),
    ],
)
def test_each_reading_in_the_box_comes_once_with_those_around_midnight(
    bbox, sites, service, tmp_path
):
    assert not fetch(tmp_path, bbox).failed
    readings = aotflow.read_aeronet(tmp_path / "aeronet")
    assert {*readings.site} == sites
    expected = TIMES[(TIMES > "2015-04-29 23:00") & (TIMES < "2015-05-03 01:00")]
    assert all([*times] == [*expected] for _, times in readings.groupby("site").time)


@pytest.mark.parametrize(
    ("mishap", "cause"), [("cut", "breaks off"), ("page", "other than readings"), (404, "has gone")]
)
def test_a_bad_reply_is_not_saved_and_is_asked_for_again(mishap, cause, service, tmp_path):
    service.mishaps = {"print_web": [None, mishap]}
    (message,) = fetch(tmp_path).failed.values()
    assert "2015-05-01 to 2015-05-02" in message
    assert cause in message
    assert len([*tmp_path.rglob("*lev20*")]) == 1
    assert fetch(tmp_path).readings == {"already there": 1, "fetched": 1}


def test_no_readings_are_no_fault_and_leave_no_file(service, tmp_path):
    report = fetch(tmp_path, "0,-60,10,-50")
    assert (report.readings, report.failed) == ({"without readings": 2}, {})
    assert "--aeronet-level 1.5" in report.notes[0]
    assert not (tmp_path / "aeronet").exists()


def test_days_that_have_not_ended_are_asked_for_again(service, tmp_path):
    tomorrow = pd.Timestamp.now("UTC").tz_localize(None).normalize() + pd.Timedelta(days=1)
    service.times = pd.DatetimeIndex([tomorrow])
    for _ in range(2):
        assert fetch(tmp_path, days=[tomorrow.date()]).readings == {"fetched": 1}


def test_readings_come_with_the_granules_but_not_with_their_secrets(service, noaa, tmp_path):
    secret = ["--storage-option", "token=SECRET"]
    words = ["fetch", *flags(noaa[0]), *secret, "-o", tmp_path, "--aeronet-level", 1.5]
    assert "1 to fetch" in aotflow_command(*words, "--dry-run").stdout
    assert not service.requests
    aotflow_command(*words)
    assert {*aotflow.read_aeronet(tmp_path / "aeronet").site} == {"Baikal"}
    (request,) = service.requests
    assert "AOD15=1" in request.path
    assert "SECRET" not in str(request)


def test_readings_alone_need_no_platform(service, tmp_path):
    line = "fetch --source AERONET --start 2015-5-1 --end 2015-5-1 --bbox -20 10 -10 20"
    assert "1 fetched" in aotflow_command(*line.split(), "-o", tmp_path).stdout
    assert {*aotflow.read_aeronet(tmp_path / "aeronet").site} == {"Dakar"}

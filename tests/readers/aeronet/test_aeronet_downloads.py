"""AERONET's files as downloads leave them: packed, unfinished or renamed."""

import gzip

import pandas as pd
import pytest

import aotflow
from aotflow.files import archives
from tests.support.aeronet import SHIP_PREAMBLE, as_text, ship_table, site_table, write
from tests.support.packing import ARCHIVES, compress, write_archive

TIMES = pd.to_datetime(["2015-05-19 04:30:00", "2015-05-19 04:45:00"])
DAYS = pd.to_datetime(["2015-05-19 13:10:19", "2015-05-20 12:41:02"])
SITES = {f"AOD/{site}.lev20": as_text(site_table(TIMES, site=site)).encode() for site in "AB"}


@pytest.mark.parametrize("kind", ARCHIVES)
def test_an_archive_of_all_sites_is_read_whatever_its_name(tmp_path, kind):
    contents = SITES | {"AOD/B.lev20": gzip.compress(SITES["AOD/B.lev20"])}
    path = write_archive(tmp_path / f"all.{kind}", contents).rename(tmp_path / "download")
    assert aotflow.read_aeronet(path).site.tolist() == [*"AABB"]


@pytest.mark.parametrize("kind", ["gz", "bz2"])
def test_a_compressed_file_is_read_within_bounds(tmp_path, monkeypatch, kind):
    path = compress(write(tmp_path / "a.lev20", site_table(TIMES)), kind)
    assert aotflow.read_aeronet(path).time.tolist() == TIMES.tolist()
    monkeypatch.setattr(archives, "MOST_BYTES", 100)
    with pytest.raises(aotflow.InputError, match=r"a\.lev20.* inflates to over"):
        aotflow.read_aeronet(path)


def test_an_archive_that_lacks_its_end_is_refused(tmp_path):
    path = write_archive(tmp_path / "all.tar", SITES)
    path.write_bytes(path.read_bytes().partition(b"AOD/B.lev20")[0])
    with pytest.raises(aotflow.InputError, match=r"all\.tar.*Download it again"):
        aotflow.read_aeronet(path)


@pytest.mark.parametrize("name", ["b.zip.part", "b.zip.crdownload"])
def test_an_unfinished_download_is_skipped_with_a_note(tmp_path, name):
    write(tmp_path / "a.lev20", site_table(TIMES))
    (tmp_path / name).write_bytes(b"PK\x03\x04 cut short")
    found = aotflow.read_aeronet(tmp_path)
    assert len(found) == 2
    assert "unfinished download" in found.attrs["skipped"][str(tmp_path / name)]


def write_cruise(path, times, averaged, aot550=0.2):
    table = ship_table(times, [30, 31], [-40, -41], aot550)
    if averaged:
        table = table.assign(STD_440nm=0.01, Number_of_Observations=20)
    return write(path, table, SHIP_PREAMBLE)


@pytest.mark.parametrize(
    ("name", "times", "averaged", "is_daily"),
    [
        ("Ship_15_0_daily (1).lev20", DAYS, True, True),
        ("cruise.csv", DAYS, True, True),
        ("cruise.csv", TIMES, True, False),
        ("cruise.csv", DAYS, False, False),
        ("Ship_15_0_series (1).lev20", DAYS, True, False),
    ],
)
def test_a_cruises_daily_averages_are_known_by_content(tmp_path, name, times, averaged, is_daily):
    found = aotflow.read_aeronet(write_cruise(tmp_path / name, times, averaged))
    assert found.daily_average.tolist() == [is_daily] * 2


def test_a_renamed_series_still_supersedes_its_points(tmp_path):
    write_cruise(tmp_path / "a.csv", TIMES, averaged=False, aot550=0.3)
    write_cruise(tmp_path / "b.csv", TIMES, averaged=True)
    assert aotflow.read_aeronet(tmp_path).aot550.tolist() == pytest.approx([0.2] * 2, abs=1e-6)

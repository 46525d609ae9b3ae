"""The files as AERONET delivers them."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import aotflow
from aotflow.readers.aeronet.ground import ground_series
from tests.support import aeronet
from tests.support.aeronet import SITE_PREAMBLE, as_text, ship_table, site_table, write
from tests.support.outside import outside

TIMES = pd.to_datetime(["2015-04-03 13:05:10", "2015-04-03 13:20:00", "2015-05-11 23:50:30"])
VERSION_2 = """\
Level 2.0. Quality Assured Data.
Version 2 Direct Sun Algorithm
Location={name},long={east},lat=15.25,elev=305,Nmeas=1
AOD Level 2.0,All Points,UNITS can be found at,,, the units page
Date(dd-mm-yy),Time(hh:mm:ss),Julian_Day,AOT_870,AOT_675,AOT_500,AOT_440,Water(cm)
05:09:2003,06:00:00,248.250000,-9999.,0.300000,N/A,0.300000,2.7
"""


@pytest.mark.parametrize(
    "preamble", [SITE_PREAMBLE, SITE_PREAMBLE[:1] + SITE_PREAMBLE[2:], aeronet.WEB_PREAMBLE, []]
)
@pytest.mark.parametrize("order", [1, -1])
def test_columns_are_found_by_name_under_any_preamble(tmp_path, preamble, order):
    table = site_table(TIMES, np.array([0.1, 0.2, 1.5]), ["Alpha", "Alpha", "NA"], [1, 1, -2.5])
    found = aotflow.read_aeronet(write(tmp_path / "a.txt", table.iloc[:, ::order], preamble))
    assert found.site.tolist() == ["Alpha", "Alpha", "NA"]
    assert found.time.tolist() == TIMES.tolist()
    assert found.latitude.tolist() == [1, 1, -2.5]
    assert found.aot550.tolist() == pytest.approx([0.1, 0.2, 1.5], abs=1e-6)
    assert found.angstrom_exponent.tolist() == pytest.approx([1.5] * 3, abs=1e-4)


def test_joined_version_2_files_keep_their_own_positions(tmp_path):
    joined = VERSION_2.format(name="A", east=-1.5) + VERSION_2.format(name="B", east=7)
    (tmp_path / "both.lev20").write_text(joined)
    found = aotflow.read_aeronet(tmp_path / "both.lev20")
    assert found[["site", "latitude", "longitude", "aot550"]].values.tolist() == [
        ["A", 15.25, -1.5, 0.3],
        ["B", 15.25, 7, 0.3],
    ]
    assert set(found.time) == {pd.Timestamp("2003-09-05 06:00")}


@pytest.mark.parametrize("invalid", [-999, 0, -0.002, -10000, np.inf])
@pytest.mark.parametrize(
    ("lost", "pair"),
    [([440], [500, 675]), ([675], [500, 870]), ([675, 870, 1020], [440, 500])],
)
def test_invalid_channels_give_way_to_the_nearest_pair(tmp_path, invalid, lost, pair):
    table = site_table(TIMES)
    table.loc[0, [f"AOD_{nm}nm" for nm in lost]] = invalid
    table.loc[2, ["AOD_440nm", "AOD_500nm", "AOD_675nm"]] = invalid
    found = aotflow.read_aeronet(write(tmp_path / "a.lev20", table))
    assert found[["shorter_nm", "longer_nm"]].values.tolist() == [pair, [440, 675]]
    assert found.aot550.tolist() == pytest.approx([0.2, 0.2], abs=1e-5)
    assert found.attrs["rejected"] == {"no valid pair of wavelengths": 1}


def test_counts_are_not_taken_for_aot_and_mark_daily_averages(tmp_path):
    table = site_table(TIMES)
    counts = {f"N[{name}]": 12 for name in table if name.startswith("AOD")}
    found = aotflow.read_aeronet(write(tmp_path / "a", table.assign(**counts).iloc[:, ::-1], []))
    assert found.aot550.tolist() == pytest.approx([0.2] * 3, abs=1e-6)
    assert found.daily_average.all()
    assert ground_series(found) == {}


def test_a_cruise_zip_gives_the_series_of_its_highest_level(tmp_path):
    with zipfile.ZipFile(tmp_path / "cruise.zip", "w") as archive:
        for kind, level, aot550 in [
            ("all_points", "20", 0.3),
            ("series", "10", 0.9),
            ("series", "20", 0.2),
            ("daily", "20", 0.5),
        ]:
            preamble = [line.replace("2.0", ".".join(level)) for line in aeronet.SHIP_PREAMBLE]
            table = ship_table(TIMES, [10, 10.1, 12], [179.9, 180.1, -170], aot550)
            archive.writestr(f"AOD/Cruise_15_0_{kind}.lev{level}", as_text(table, preamble))
        archive.writestr("policy.pdf", b"%PDF\0\1")
    found = aotflow.read_aeronet(tmp_path / "cruise.zip")
    assert found.ship.all()
    assert found.attrs["rejected"] == {"superseded by a higher level": 6}
    assert len(found.attrs["skipped"]) == 1
    track = ground_series(found)["Cruise_15_0"]
    assert track.aot550 == pytest.approx([0.2] * 3, abs=1e-6)
    assert track.longitude == pytest.approx([179.9, -179.9, -170])


def test_overlapping_downloads_count_once_and_lower_levels_fill_in_later_days(tmp_path):
    write(tmp_path / "a.lev20", site_table(TIMES[:1]))
    write(tmp_path / "copy.lev20", site_table(TIMES[:1]))
    lower = [line.replace("2.0", "1.5") for line in SITE_PREAMBLE]
    write(tmp_path / "a.lev15", site_table(TIMES, 0.25), lower)
    found = aotflow.read_aeronet(tmp_path)
    assert found[["time", "level"]].values.tolist() == [[TIMES[0], 2.0], [TIMES[2], 1.5]]
    assert found.attrs["rejected"] == {"superseded by a higher level": 2, "repeated": 1}


def test_a_download_cut_inside_a_number_loses_only_that_row(tmp_path):
    text = as_text(site_table(TIMES))
    (tmp_path / "a").write_text(text[: text.rindex("-100.25") + 3])
    found = aotflow.read_aeronet(tmp_path / "a")
    assert found.longitude.tolist() == [-100.25] * 2
    assert found.attrs["rejected"] == {"too few or too many values": 1}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is empty"),
        (b"<html><body>Error</body></html>", "web page"),
        (b"AERONET Data Download (Version 3 Direct Sun)\n", "found no readings"),
        (as_text(site_table(TIMES[:0])).encode(), "titles but no readings"),
        (b"Version 3: SDA Retrieval\nDate,Time,Fine_Mode_AOD_500nm\n1,2,3", "fine and coarse"),
        (b"Monthly Averages\nMonth,AOD_440nm\n2015-JAN,0.1", "monthly averages"),
        (gzip.compress(b"text", mtime=0)[:-6], "cannot be unpacked"),
        (b"PK\x03\x04 cut short", "not a zip"),
        (b"\x89HDF cut short", "damaged netCDF"),
        (VERSION_2.split("\n", 4)[4].encode(), "does not say where"),
    ],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, content, cause):
    (tmp_path / "given.txt").write_bytes(content)
    with pytest.raises(aotflow.InputError, match=f"given.txt.*{cause}"):
        aotflow.read_aeronet(tmp_path / "given.txt")


def test_the_mean_around_a_moment_includes_both_ends_of_the_window(tmp_path):
    times = pd.Timestamp("2015-04-03 23:50") + pd.to_timedelta([-1801, -1800, 0, 1800, 1801], "s")
    table = site_table(times, np.array([2, 0.1, 0.2, 0.3, 2]))
    series = ground_series(aotflow.read_aeronet(write(tmp_path / "a", table)))["Alpha"]
    found = series.mean_around(np.datetime64("2015-04-03T23:50"))
    assert found == pytest.approx((0.2, 3, 0.1), abs=1e-6)
    assert series.mean_around(np.datetime64("2015-04-05")).readings == 0


@pytest.mark.parametrize(
    ("name", "preamble", "site", "year"),
    [
        ("aeronet-AOD15-example.txt", 5, "Mauna_Loa", 2000),
        ("920801_091128_Agoufou_small.lev20", 4, "Agoufou", 2003),
        ("20230101_20241231_Turlock_CA_USA.lev15", 6, "Turlock_CA_USA", 2023),
        ("20230401_20230430_Lake_Lefroy.lev15", 0, "Lake_Lefroy", 2023),
        ("20200901_20200930_Monterey.lev15.csv", 0, "Monterey", 2020),
        ("20130101_20131231_Itajuba.zip", 6, "Itajuba", 2013),
    ],
)
def test_real_text_files_agree_with_a_plain_reading(name, preamble, site, year):
    source = path = outside(f"aeronet/{name}")
    if path.suffix == ".zip":
        source = io.BytesIO(zipfile.Path(path, f"{path.stem}.lev20").read_bytes())
    plain, found = pd.read_csv(source, skiprows=preamble), aotflow.read_aeronet(path)
    assert len(found) + sum(found.attrs["rejected"].values()) == len(plain)
    assert set(found.site) == {site}
    assert set(found.daily_average) == {"Turlock" in name}
    assert found.time[0].year == year

    blue, red = (plain.filter(regex=f"^AO[DT]_{nm}").squeeze() for nm in (440, 675))
    valid, share = (blue > 0) & (red > 0), np.log(550 / 440) / np.log(675 / 440)
    found = found[(found.shorter_nm == 440) & (found.longer_nm == 675)]
    np.testing.assert_allclose(found.aot550, blue[valid] ** (1 - share) * red[valid] ** share)
    days = plain.filter(regex="^(Day_of_Year|Julian_Day)$").squeeze()[valid]
    assert found.time.dt.day_of_year.tolist() == days.astype(int).tolist()
    since_midnight = found.time - found.time.dt.normalize()
    assert since_midnight.tolist() == pd.to_timedelta(plain[aeronet.TIME][valid]).tolist()


def test_a_real_cruise_in_netcdf():
    found = aotflow.read_aeronet(path := outside("aeronet/microtops_arc_msm114_2.nc"))
    with xr.open_dataset(path, engine="h5netcdf") as cruise:
        share = np.log(550 / 440) / np.log(675 / 440)
        expected = cruise.aot_440 ** (1 - share) * cruise.aot_675**share
        np.testing.assert_allclose(found.aot550, expected)
        np.testing.assert_array_equal(found.time, cruise.time)
        np.testing.assert_array_equal(found.longitude, cruise.lon)
    assert found.ship.all()


def test_a_real_inversion_file_is_refused():
    with pytest.raises(aotflow.InputError, match="inversion product"):
        aotflow.read_aeronet(outside("aeronet/Sao_Paulo_inversion_aeronet.csv"))

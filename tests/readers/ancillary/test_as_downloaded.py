"""Weather as people have it: in other tools' names, packed, and among failed downloads."""

import shutil
import subprocess
from datetime import date
from pathlib import Path

import eccodes
import numpy as np
import pytest

from aotflow import InputError
from aotflow.files import archives
from tests.support.packing import compress, move_into
from tests.support.weather import AT_1000_M, ERA5, MERRA2, at, era5, model, opened, save

DAY = date(2015, 5, 19)
GRIB_1 = Path(__file__).parents[2] / "data/era5.grib"  # made up, and the same everywhere
IN_GRIB_1 = {
    "surface_pressure": 950,
    "water_vapor": 0.8,
    "ozone": 0.4,
    "wind_speed": 5,
    "wind_direction": 216.87,
    "air_temperature": 275,
}
LOGIN_PAGE = "<!DOCTYPE html><html><title>Log in</title></html>"


def air(data, **where):
    return {name: values[0] for name, values in at(data, **where).items()}


def rewritten(path, change):
    """The GRIB file with each of its messages changed."""
    with GRIB_1.open("rb") as source, path.open("wb") as target:
        while message := eccodes.codes_grib_new_from_file(source):
            change(message)
            eccodes.codes_write(message, target)
            eccodes.codes_release(message)
    return path


def as_it_is(path):
    return GRIB_1


def in_edition_2(path):
    return rewritten(path, lambda message: eccodes.codes_set(message, "edition", 2))


def through_cdo(path):
    if not shutil.which("cdo"):
        pytest.skip("needs CDO")
    subprocess.run(["cdo", "-s", "-f", "nc", "copy", GRIB_1, path], check=True)
    return path


@pytest.mark.parametrize("write", [as_it_is, in_edition_2, through_cdo])
def test_era5_from_grib(tmp_path, write):
    found = air(opened(write(tmp_path / "era5")), latitude=50, longitude=100, height=500)
    assert found == pytest.approx(IN_GRIB_1, rel=1e-4)


def test_a_message_too_long_for_its_length_field_is_read(tmp_path):
    message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
    keys = {"shortName": "2t", "dataDate": 20150519, "Ni": 2400, "Nj": 2400, "bitsPerValue": 24}
    eccodes.codes_set_key_vals(message, keys)
    eccodes.codes_set_values(message, np.linspace(275, 275.001, 2400**2))
    (tmp_path / "fine").write_bytes(eccodes.codes_get_message(message) * 2)
    assert (tmp_path / "fine").stat().st_size > 2 * 2**24
    found = air(opened(tmp_path), latitude=30, longitude=10)
    assert found == pytest.approx({"air_temperature": 275}, rel=1e-4)


@pytest.mark.parametrize("change", [{"indicatorOfTypeOfLevel": 100}, {"centre": 7}])
def test_upper_levels_and_other_centres_numbers_are_not_taken_for_era5s(tmp_path, change):
    path = rewritten(tmp_path / "a", lambda message: eccodes.codes_set_key_vals(message, change))
    with pytest.raises(InputError, match="holds no ancillary data"):
        opened(path)


@pytest.mark.parametrize(
    "names",
    [
        "sp z tcwv tco3 10u 10v 2t",
        "SP Z TCWV TCO3 VAR_10U VAR_10V VAR_2T",
        "var134 var129 var137 var206 var165 var166 var167",
    ],
)
def test_era5_under_other_names_in_a_file_each(tmp_path, names):
    for name, variable in zip(names.split(), ERA5.values(), strict=True):
        dataset = era5({name: variable})
        if name.startswith("var"):
            dataset[name].attrs = {"table": 128}
        save(dataset, tmp_path / f"{name}.nc")
    assert air(opened(tmp_path)) == pytest.approx(AT_1000_M, rel=1e-5)


def test_ncars_upper_levels_are_no_terrain(tmp_path):
    save(era5({"Z": (55000, "m**2 s**-2")}).expand_dims(level=[500, 850]), tmp_path / "pl.nc")
    with pytest.raises(InputError, match="holds no ancillary data"):
        opened(tmp_path)


@pytest.mark.parametrize("kind", ["gz", "bz2", "tar", "tar.gz", "zip"])
def test_packed_weather_is_read_within_bounds(tmp_path, monkeypatch, kind):
    def pack(name):
        path = save(model(MERRA2), tmp_path / name)
        if kind in ("gz", "bz2"):
            return compress(path, kind)
        return move_into(tmp_path / f"{name}.{kind}", [path])

    assert air(opened(pack("a.nc"))) == pytest.approx(AT_1000_M, rel=1e-5)
    monkeypatch.setattr(archives, "MOST_BYTES", 2000)
    with pytest.raises(InputError, match="beyond any real granule"):
        opened(pack("b.nc"))


def test_a_packed_copy_does_not_change_what_a_day_draws_on(tmp_path):
    compress(save(model(MERRA2), tmp_path / "a.nc"))
    save(model(MERRA2), tmp_path / "a.nc")
    assert [file.name for file in opened(tmp_path).for_day(DAY).files] == ["a.nc"]


def unfinished(path):
    return save(model({"T2M": (200, "K")}), path.with_suffix(".nc4.part"))


def truncated(path):
    path.write_bytes(save(model(MERRA2), path).read_bytes()[:3000])
    return path


def gaussian(path):
    message = eccodes.codes_grib_new_from_samples("regular_gg_sfc_grib2")
    eccodes.codes_set(message, "shortName", "2t")
    path.write_bytes(eccodes.codes_get_message(message))
    return path


def login_page(path):
    path.write_text(LOGIN_PAGE)
    return path


CAUSES = {
    unfinished: "is an unfinished download",
    truncated: "cannot be read",
    gaussian: "is not on a regular grid",
    login_page: "is a web page",
}


@pytest.mark.parametrize("write", CAUSES)
def test_an_unusable_file_matters_only_to_days_that_lack_weather(tmp_path, write):
    save(model(MERRA2), tmp_path / "MERRA2_400.20150519.nc4")
    save(model({"TQV": MERRA2["TQV"]}, ["2015-05-21T12"]), tmp_path / "water.nc")
    login_page(tmp_path / "MERRA2_400.20150101.nc4")
    login_page(tmp_path / "index.html")
    fault = f"{write(tmp_path / 'MERRA2_400.20150520.nc4').name} {CAUSES[write]}"
    with pytest.warns(UserWarning, match="passed over") as notes:
        data = opened(tmp_path)
    assert [fault in str(note.message) for note in notes] == [False, True]
    assert air(data.for_day(DAY)) == pytest.approx(AT_1000_M, rel=1e-5)
    with pytest.raises(InputError, match=f"weather of 2015-05-20 is incomplete, and {fault}"):
        data.for_day(date(2015, 5, 20))
    with pytest.raises(InputError, match="weather of 2015-05-21 is incomplete"):
        data.for_day(date(2015, 5, 21))


def test_a_login_page_alone_is_named_as_one(tmp_path):
    with pytest.raises(InputError, match=r"^a\.nc4 is a web page.*Check your login"):
        opened(login_page(tmp_path / "a.nc4"))

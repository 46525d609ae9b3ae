import functools
import http.server
import sys
import threading
import zipfile

import h5py
import numpy as np
import pytest
import xarray as xr

from aotflow.core.errors import InputError, MissingExtraError
from tests.support.weather import (
    AT_1000_M,
    ERA5,
    GFS,
    MERRA2,
    at,
    era5,
    model,
    opened,
    save,
    write_gfs,
)

PACKED = {"dtype": "int16", "_FillValue": -32767}


def merra2(path):
    encoding = {name: {"_FillValue": 1e15, "zlib": True} for name in MERRA2}
    encoding["time"] = {"units": "minutes since 2015-05-19 00:30:00"}
    return save(model(MERRA2), path, encoding=encoding)


def obpg(path):
    timeless = model(MERRA2).isel(time=0, drop=True).rename(T2M="T10M")
    return save(timeless.assign_attrs(time_coverage_start="2015-05-19T12:00:00Z"), path)


def old_era5(path, dataset=None):
    encoding = {
        name: PACKED | {"scale_factor": value / 1e4, "add_offset": value / 2}
        for name, (value, _) in ERA5.items()
    }
    encoding["time"] = {"units": "hours since 1900-01-01 00:00:00.0", "calendar": "gregorian"}
    return save(era5() if dataset is None else dataset, path, engine="scipy", encoding=encoding)


def old_era5_with_preliminary_data(path):
    versions = xr.concat([era5().where(False), era5()], "expver").assign_coords(expver=[1, 5])
    return old_era5(path, versions.transpose("time", "expver", ...))


def new_era5(path):
    dataset = era5().rename(time="valid_time")
    dataset = dataset.assign_coords(number=0, expver=("valid_time", ["0001"]))
    return save(dataset, path, encoding={"valid_time": {"units": "seconds since 1970-01-01"}})


def zipped_era5(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(new_era5(path.with_name("inner")), "data_stream-oper_stepType-instant.nc")
        archive.writestr("licence.txt", "terms")
    path.with_name("inner").unlink()
    return path


LAYOUTS = [merra2, obpg, old_era5, old_era5_with_preliminary_data, new_era5, zipped_era5, write_gfs]


def first(fields):
    return {name: values[0] for name, values in fields.items()}


@pytest.mark.parametrize("write", LAYOUTS)
def test_each_layout_is_known_by_content_and_gives_the_same_air(tmp_path, write):
    data = opened(write(tmp_path / "download"))
    assert {*data.variables} == {*AT_1000_M}
    assert first(at(data)) == pytest.approx(AT_1000_M, rel=1e-5)
    assert {image.dtype.name for image in at(data).values()} == {"float32"}


def test_every_layout_is_read_from_a_web_server(tmp_path):
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            for write in LAYOUTS:
                name = write(tmp_path / write.__name__).name
                data = opened(f"http://127.0.0.1:{server.server_port}/{name}")
                assert first(at(data)) == pytest.approx(AT_1000_M, rel=1e-5)
        finally:
            server.shutdown()


def test_longitude_may_come_before_latitude(tmp_path):
    dataset = model({"T2M": (lambda t, lat, lon: 250 + lat / 2 + lon / 10, "K")})
    data = opened(save(dataset.transpose("lon", "time", "lat"), tmp_path / "a.nc"))
    assert at(data, latitude=44, longitude=13)["air_temperature"] == pytest.approx(273.3)


def test_fill_values_give_nan(tmp_path):
    holed = model({"TQV": (lambda t, lat, lon: np.where(lat > 0, np.nan, 25), "kg m-2")})
    save(holed, tmp_path / "a.nc", encoding={"TQV": {"_FillValue": 1e15}})
    write_gfs(tmp_path / "b", {"pwat": holed["TQV"].values[0, ::-1]})
    for name in ("a.nc", "b"):
        water = at(opened(tmp_path / name), latitude=[45, -45])["water_vapor"]
        np.testing.assert_allclose(water, [np.nan, 2.5])


def test_a_forecast_holds_for_its_valid_time_and_yields_to_an_analysis(tmp_path):
    forecast = write_gfs(tmp_path / "z", {"2t": 270}, issued="2015-05-18T12:00", lead=24)
    assert at(opened(forecast))["air_temperature"] == pytest.approx(270)
    write_gfs(tmp_path / "a", {"2t": 280})
    assert at(opened(tmp_path))["air_temperature"] == pytest.approx(280)


def test_unrelated_files_are_ignored_in_a_folder_and_refused_by_name(tmp_path):
    (tmp_path / "notes.txt").write_text("downloaded in May")
    (tmp_path / "empty").touch()
    save(model({"z": (100, "meters")}), tmp_path / "elevation.nc")
    save(era5({"z": (55000, "m**2 s**-2")}).assign_coords(pressure_level=500), tmp_path / "500.nc")
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["PS"] = np.zeros((3, 3))
    for path in (tmp_path, *tmp_path.iterdir()):
        with pytest.raises(InputError, match=f"{path.name} holds no ancillary data"):
            opened(path)
    weather = merra2(tmp_path / "weather")
    assert [file.name for file in opened(tmp_path).files] == ["weather"]
    with pytest.raises(InputError, match=r"notes\.txt holds no ancillary data"):
        opened(weather, tmp_path / "notes.txt")


@pytest.mark.parametrize("write", [merra2, old_era5, zipped_era5, write_gfs])
def test_a_truncated_download_is_refused_if_there_is_nothing_else(tmp_path, write):
    content = write(tmp_path / "cut").read_bytes()
    (tmp_path / "cut").write_bytes(content[: len(content) // 2])
    with pytest.raises(InputError, match=r"^cut cannot be read .* download it again\.$"):
        opened(tmp_path)


@pytest.mark.parametrize(
    ("dataset", "complaint"),
    [
        (model({"T2M": (7, "degC")}), "T2M in the unexpected units 'degC'"),
        (model({"TO3": (350, "")}), "TO3 in the unexpected units"),
        (model(MERRA2, lat=[0, 1, 5]), "unevenly spaced latitudes"),
        (model(MERRA2, lon=[5]), "fewer than two longitudes"),
        (model(MERRA2, lat=[0, 100]), "latitudes beyond the poles"),
        (era5().expand_dims(number=2), "unexpected dimension number"),
        (model(MERRA2).isel(time=0, drop=True), "does not say for what time"),
        (model(MERRA2).assign_coords(time=[3]), "cannot be read as dates"),
    ],
)
def test_an_unexpected_layout_is_refused_at_once(tmp_path, dataset, complaint):
    with pytest.raises(InputError, match=rf"^odd\.nc .*{complaint}"):
        opened(save(dataset, tmp_path / "odd.nc"))


def test_a_grid_beyond_any_model_is_refused_unread(tmp_path):
    axes = {"lat": np.linspace(-90, 90, 50_000), "lon": np.linspace(0, 359, 50_000)}
    with h5py.File(save(xr.Dataset(coords=axes), tmp_path / "vast.nc"), "r+") as file:
        vast = file.create_dataset("T2M", (50_000, 50_000), "f4", chunks=(10, 10))
        vast.attrs["units"] = "K"
        for dimension, name in zip(vast.dims, axes, strict=True):
            dimension.attach_scale(file[name])
    with pytest.raises(InputError, match=r"vast\.nc declares a grid far beyond"):
        opened(tmp_path)


def test_values_that_belie_their_units_are_refused(tmp_path):
    data = opened(save(era5({"tco3": (350, "kg m**-2")}), tmp_path / "a.nc"))
    with pytest.raises(InputError, match=r"a\.nc has an impossible ozone"):
        at(data)


def test_grib_without_its_extra_names_the_install_command(tmp_path, monkeypatch):
    path = write_gfs(tmp_path / "gdas", GFS)
    monkeypatch.setitem(sys.modules, "eccodes", None)
    with pytest.raises(MissingExtraError, match=r"\[grib\]"):
        opened(path)

"""Files as their makers wrote them, against what other readers find at their nodes."""

import numpy as np
import pytest
import xarray as xr

from tests.support.outside import outside
from tests.support.weather import at, opened


def nodes(name, engine, latitude, longitude):
    dataset = xr.load_dataset(outside(name), engine=engine).squeeze()
    return dataset.stack(node=(latitude, longitude)).isel(node=slice(None, None, 37))


def assert_close(fields, **expected):
    for name, values in expected.items():
        np.testing.assert_allclose(fields[name], values, rtol=2e-3, atol=2e-3, err_msg=name)


def test_era5_without_ozone():
    name = "ancillary/ERA5_SFC_20181229.nc"
    era5, data = nodes(name, "scipy", "latitude", "longitude"), opened(outside(name))
    place = {axis: era5[axis].values for axis in ("latitude", "longitude")}
    assert "ozone" not in data.variables
    assert_close(
        at(data, **place, time="2018-12-29T13", height=era5["z"].values / 9.80665),
        surface_pressure=era5["sp"] / 100,
        water_vapor=era5["tcwv"] / 10,
        air_temperature=era5["t2m"],
        wind_speed=np.hypot(era5["u10"], era5["v10"]),
    )


@pytest.mark.filterwarnings("ignore:The surface pressure")
def test_merra2_as_obpg_cuts_it():
    name = "ancillary/N201814112_MERRA2_1h.nc"
    merra2 = nodes(name, "h5netcdf", "lat", "lon")
    place = {"latitude": merra2["lat"].values, "longitude": merra2["lon"].values}
    assert_close(
        at(opened(outside(name)), **place, time="2018-05-21T12", height=0),
        surface_pressure=merra2["SLP"] / 100,
        water_vapor=merra2["TQV"] / 10,
        ozone=merra2["TO3"] / 1000,
        air_temperature=merra2["T10M"],
    )


@pytest.fixture(scope="module")
def gfs():
    """The file, and its fields as ecCodes finds them by itself."""
    import eccodes

    path, found = outside("ancillary/gfs.t12z.pgrbf120.2p5deg.grib2"), {}
    eccodes.codes_grib_multi_support_on()
    with path.open("rb") as file:
        while message := eccodes.codes_grib_new_from_file(file):
            name = eccodes.codes_get(message, "shortName")
            if name in ("sp", "orog", "prmsl", "pwat", "tozne", "2t", "10u", "10v"):
                found[name] = eccodes.codes_get_values(message)
                for axis in ("latitude", "longitude"):
                    found[axis] = eccodes.codes_get_array(message, f"{axis}s")
            eccodes.codes_release(message)
    eccodes.codes_grib_multi_support_off()
    return path, found


def test_gfs_whose_winds_share_a_message(gfs):
    path, found = gfs
    place = {axis: found[axis] for axis in ("latitude", "longitude")}
    fields = at(opened(path), **place, time="2011-01-15T12", height=found["orog"])
    speed, source = fields["wind_speed"], np.radians(fields["wind_direction"])
    assert_close(
        fields | {"u": -speed * np.sin(source), "v": -speed * np.cos(source)},
        surface_pressure=found["sp"] / 100,
        water_vapor=found["pwat"] / 10,
        ozone=found["tozne"] / 1000,
        air_temperature=found["2t"],
        u=found["10u"],
        v=found["10v"],
    )

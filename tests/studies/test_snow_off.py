import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import aotflow
from aotflow.core.region import Region
from aotflow.grids.grid import Grid
from aotflow.studies.map_frame import Frame
from aotflow.studies.snow_line import draw_snow_line


def cube(values, start="2015-04-01", lat=60.125, name="snow_fraction", step=0.25):
    """A row of cells, each with its series of days."""
    values = np.transpose(values).astype("f4")[:, None]
    days, lon = pd.date_range(start, periods=len(values)), np.arange(values.shape[2]) * step
    return xr.Dataset(
        {name: (("time", "lat", "lon"), values)}, {"time": days, "lat": [lat], "lon": lon}
    )


def sightings(text):
    return [{"#": 0.5, ".": 0.49, "?": np.nan}[day] for day in text]


@pytest.mark.parametrize(
    ("days", "snow_off", "uncertainty"),
    [
        ("###...", 4, 0),
        ("###?..", 5, 1),  # the 4th or the 5th
        ("##????.", 5, 2),  # the 3rd to the 7th
        ("###....#..", 4, 0),  # a late flurry
        ("##.###..", 7, 0),  # a brief thaw
        (".......##..", 10, 0),  # a short winter
        ("####??", None, None),
        ("..??..", None, None),
    ],
)
def test_snow_off_date(days, snow_off, uncertainty):
    cell = aotflow.snow_off_date(cube([sightings(days)]).chunk(time=1)).sel(year=2015).squeeze()
    if snow_off is None:
        assert cell["snow_off"].isnull() & cell["uncertainty_days"].isnull()
    else:
        assert cell["snow_off"] == np.datetime64(f"2015-04-{snow_off:02}")
        assert cell["uncertainty_days"] == uncertainty


@pytest.mark.parametrize(("lat", "melt"), [(60, "04-11"), (-45, "10-11")])
def test_each_year_and_hemisphere_has_its_season(lat, melt):
    days = pd.date_range("2015-01-01", "2016-12-31")
    melts = pd.to_datetime([f"{year}-{melt}" for year in (2015, 2016, 2017)])
    snowy = np.any([(days < each) & (days > each - pd.Timedelta(days=150)) for each in melts], 0)
    found = aotflow.snow_off_date(cube([snowy], "2015-01-01", lat))["snow_off"].squeeze()
    np.testing.assert_array_equal(found.sel(year=[2015, 2016]), melts[:2])


def test_aot_lines_up_by_each_cells_own_date():
    series = [sightings(days) for days in ("##......", "####....", "#????...", "........")]
    aot = np.full((4, 8), 0.1)
    aot[0, 2], aot[1, 4], aot[1, 5], aot[2:] = 0.5, 0.3, np.nan, 9
    found = aotflow.aot_since_snow_off(
        cube(aot, name="aot550_mean").assign_attrs(simulated="yes"),
        aotflow.snow_off_date(cube(series)),
        **{"days": (-6, 4), "bin_days": 2, "max_uncertainty": 1},
    )
    assert found["days_since_snow_off"].values.tolist() == [-6, -4, -2, 0, 2]
    assert found["cell_days"].values.tolist() == [0, 2, 4, 3, 4]
    np.testing.assert_allclose(found["aot550_mean"], [np.nan, 0.1, 0.1, 0.3, 0.1], 1e-6)
    assert found["aot550_std"][3] == pytest.approx(np.std([0.5, 0.3, 0.1]))
    assert "simulated" in found.attrs


def test_refusals():
    snow, aot = cube(np.ones((4, 3))), cube(np.ones((4, 3)), name="aot550_mean", step=0.5)
    with pytest.raises(aotflow.InputError, match="lacks snow_fraction"):
        aotflow.snow_off_date(aot)
    with pytest.raises(aotflow.SettingsError, match="no snow fraction"):
        aotflow.snow_off_date(snow, 50)
    with pytest.raises(aotflow.InputError, match="different grids"):
        aotflow.aot_since_snow_off(aot, aotflow.snow_off_date(snow))


@pytest.mark.parametrize(
    "frame", [Frame(Region(170, 40, -170, 80)), Frame(Region(-180, 50, 180, 90), True)]
)
def test_snow_line_follows_the_edge(frame):
    grid, axes = Grid(1), Figure().subplots()
    snow = np.broadcast_to(grid.latitudes[:, None] > 60, grid.shape).astype(float)
    field = xr.DataArray(snow, {"lat": grid.latitudes, "lon": grid.longitudes})
    x, y = draw_snow_line(axes, frame, field).get_paths()[0].vertices.T
    # On the equal-area cap, 60° N lies 2 sin 15° from the pole.
    expected = 2 * np.sin(np.radians(15)) if frame.polar else 60
    np.testing.assert_allclose(np.hypot(x, y) if frame.polar else y, expected, 0.003)
    assert draw_snow_line(axes, frame, field * np.nan) is None

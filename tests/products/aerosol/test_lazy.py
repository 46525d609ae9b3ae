import pickle

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import aotflow
from tests.support.scenes import LAND, SEA, SNOW, computing_nothing, paint, retrieved, scene


def patchwork(shape, seed, masked):
    """Land, sea, snow, cloud and holes at random, with a gap in time."""
    random = np.random.default_rng(seed)
    field = scene(LAND, shape)
    paint(field, (slice(None), slice(shape[1] * 2 // 3, None)), SEA)
    for pixel in (
        SNOW,
        {"cloud_confidence": 3, "M03": 0.6},
        {name: np.nan for name in LAND if name[0] == "M"},
    ):
        paint(field, random.random(shape) < 0.02, pixel)
    for name in (name for name in LAND if name.startswith(("M0", "sensor", "solar"))):
        field[name] *= random.normal(1, 0.012, shape)
    late = np.arange(shape[0]) >= random.integers(2 * shape[0])
    field["time"] = field.time + late * np.timedelta64(100, "m")
    return field if masked else field.drop_vars("cloud_confidence")


def chunk_sizes(length):
    cuts = st.sets(st.integers(1, max(length - 1, 1)), max_size=3).map(lambda cuts: cuts - {length})
    return cuts.map(lambda cuts: tuple(np.diff([0, *sorted(cuts), length]).tolist()))


@pytest.mark.slow
@given(
    st.integers(1, 50),
    st.integers(1, 50),
    st.integers(0, 99),
    st.booleans(),
    st.sampled_from(["eps", "idps", "vra"]),
    st.data(),
)
def test_any_chunking_gives_identical_pixels_and_cells(rows, columns, seed, masked, profile, data):
    field = patchwork((rows, columns), seed, masked)
    chunked = field.chunk(y=data.draw(chunk_sizes(rows)), x=data.draw(chunk_sizes(columns)))
    whole, lazy = (
        retrieved(field, profile),
        aotflow.retrieve(chunked.assign_coords(time=field.time), profile),
    )
    pixels = lazy.compute(scheduler="synchronous")
    xr.testing.assert_identical(pixels, whole)
    in_chunks = pixels.chunk(chunked.chunksizes).assign_coords(time=field.time)
    xr.testing.assert_identical(
        aotflow.aggregate(in_chunks).compute(), aotflow.aggregate(whole).compute()
    )


@pytest.mark.parametrize(
    ("shape", "chunks", "flake", "adjacent"),
    [
        ((33, 33), 16, (15, 16), 48),
        ((33, 33), 16, (32, 31), 19),
        ((9, 9), 1, (4, 4), 48),
        ((2, 5), 2, (0, 0), 7),
    ],
    ids=[
        "chunk corner",
        "thin last chunk",
        "chunks thinner than the halo",
        "scene smaller than the window",
    ],
)
def test_adjacency_crosses_chunks(shape, chunks, flake, adjacent):
    field = paint(scene(LAND, shape), flake, SNOW).chunk(chunks)
    pixels = aotflow.retrieve(field)
    assert pixels.aot_quality.chunks == field.M01.chunks
    assert (pixels.aot_quality == 1).sum() == adjacent


@pytest.mark.parametrize("chunks", [16, 7, -1])
@pytest.mark.parametrize(
    ("delay", "platform", "adjacent"), [(0, "npp", 48), (1786, "npp", 27), (0, "j01", 27)]
)
def test_halos_stop_at_a_missing_scan_or_another_platform(chunks, delay, platform, adjacent):
    field = paint(scene(LAND, (32, 9)), (15, 4), SNOW)
    second = np.arange(32) >= 16
    field = field.assign_coords(
        time=field.time + second * np.timedelta64(delay, "ms"),
        platform=("y", np.where(second, platform, "npp")),
    )
    assert aotflow.retrieve(field.chunk(y=chunks)).snow_adjacent.sum() == adjacent


def test_opening_retrieving_and_aggregating_compute_nothing(thaw_archive):
    with computing_nothing():
        granules = aotflow.open_granules(thaw_archive)
        pixels = aotflow.retrieve(granules)
        cells = aotflow.aggregate(pixels)
        aotflow.aggregate(aotflow.retrieve(granules.chunk(y=50)))
    assert all(
        variable.chunks for product in (granules, pixels, cells) for variable in product.values()
    )
    assert "simulated" in cells.attrs


def test_gaps_are_filled_only_when_asked_for():
    pixels = aotflow.retrieve(scene(LAND, (4, 4)))

    def fills(array):
        return any("fill_gaps" in str(key) for key in array.data.__dask_graph__())

    assert fills(pixels.aot550_filled)
    assert not any(map(fills, (pixels.aot550, pixels.qf1, aotflow.aggregate(pixels).aot550)))


def test_a_scene_may_be_transposed_bare_or_partly_scalar():
    field = patchwork((5, 7), 0, True).drop_vars("time")
    loose = (
        field.transpose()
        .assign(height=0, ozone=("x", np.full(7, 0.3)))
        .drop_vars(["latitude", "longitude"])
    )
    np.testing.assert_array_equal(retrieved(loose).aot550, retrieved(field).aot550)
    assert retrieved(field.isel(y=slice(0))).aot550.shape == (0, 7)


def test_lazy_pixels_can_be_pickled():
    pixels = aotflow.retrieve(scene(SEA))
    assert pickle.loads(pickle.dumps(pixels)).aot550.values == pixels.aot550.values


@pytest.mark.parametrize(
    ("broken", "message"),
    [
        (scene().drop_vars(["M05", "solar_zenith"]), "lacks M05, solar_zenith"),
        (scene().rename(x="column"), "dimensions y and x"),
        (scene().assign_attrs(platform="aqua"), "platform is aqua"),
        (scene().assign_coords(time=("y", [1.5])), "datetime64"),
    ],
)
def test_a_wrong_scene_is_refused_by_name(broken, message):
    with pytest.raises(aotflow.InputError, match=message):
        aotflow.retrieve(broken)


@pytest.mark.parametrize(("band", "value"), [("M08", -999.3), ("M01", 65533), ("M15", -999.3)])
def test_a_fill_value_in_a_hand_made_scene_counts_as_missing(band, value):
    filled, missing = (retrieved(scene(LAND | {band: each}, (3, 3))) for each in (value, np.nan))
    xr.testing.assert_identical(filled, missing)


def test_pixels_say_where_the_weather_is_missing():
    weather = {"surface_pressure": 1013, "water_vapor": 2, "ozone": 0.3, "wind_speed": 5}
    field = scene(LAND | weather | {"wind_direction": 0, "air_temperature": 288}, (3, 3))
    paint(field, (1, 1), {"ozone": np.nan})
    assert np.argwhere(retrieved(field).missing_weather.values).tolist() == [[1, 1]]


def test_cells_never_span_a_gap_in_time_even_if_time_is_chunked():
    field = scene(LAND, (8, 8)).assign_coords(platform="npp")
    field["time"] = field.time + (np.arange(8) >= 4) * np.timedelta64(100, "m")
    assert aotflow.aggregate(aotflow.retrieve(field.chunk(y=8))).sizes["y"] == 2

"""Headers are held against the positions and the sun of the pixels themselves."""

from datetime import date

import numpy as np
import pytest

from aotflow.core.bands import Platform
from aotflow.core.region import Region
from aotflow.files.locations import Storage
from aotflow.geography.sphere import distance_km, unit_vectors
from aotflow.readers.hdf5 import Files
from aotflow.readers.opening import open_granule
from aotflow.readers.outline import why_useless
from aotflow.simulate import orbit
from aotflow.simulate.archive import archive_writer, write_archive
from aotflow.sources.catalog import open_catalog
from tests.support.archives import overpass, simulate
from tests.support.noaa_granules import Granules, editing

DAY = date(2015, 5, 19)
FAR_AWAY = Region(-60, -40, -50, -30)
GEOLOCATION = "Data_Products/VIIRS-MOD-GEO-TC/VIIRS-MOD-GEO-TC"


def granules_in(folder, content="bands"):
    return [*open_catalog(folder, Storage(), [content]).all_granules()]


def verdict(granule, region):
    with Files(Storage()) as files:
        return why_useless(granule, files, region)


def pixels(granule, *names):
    with open_granule(granule, Storage()) as reader:
        blocks = range(len(reader.times))
        return [np.concatenate([reader.read(name, n) for n in blocks]).ravel() for name in names]


@pytest.fixture(scope="module", params=["sdr", "l1b"])
def one_orbit(request, tmp_path_factory):
    """Both poles, the date line by day, dusk and night, in aggregates of four."""
    numbers = orbit.granule_numbers(DAY)[:72]
    folder = tmp_path_factory.mktemp(request.param)
    writer = archive_writer(request.param, imagery=False, packaged=True, cloud_mask=False)
    write_archive(folder, numbers, writer, platform=Platform.SNPP, sampling=16, aggregate=4)
    return granules_in(folder)


def test_night_is_where_no_pixel_has_the_sun_within_85_degrees(one_orbit):
    is_dark = [pixels(granule, "solar_zenith")[0].min() > 85 for granule in one_orbit]
    assert 0 < sum(is_dark) < len(is_dark)
    assert [verdict(g, None) for g in one_orbit] == ["night" if dark else None for dark in is_dark]


def random_box(random, latitude, longitude):
    """A box from 0.01° to 100° wide that has a corner near this place."""
    height, width = 10 ** random.uniform(-2, [1.3, 2])
    south = latitude + random.normal(0, 1) - height * random.integers(2)
    west = longitude + random.normal(0, 1.5) - width * random.integers(2)
    south = float(np.clip(south, -90, 89.99))
    west, east = ((edge + 180) % 360 - 180 for edge in (west, west + width))
    return Region(west, south, east, min(south + height, 90))


def test_no_granule_is_dropped_that_has_a_pixel_near_the_box(one_orbit):
    random = np.random.default_rng(15)
    sunlit = [granule for granule in one_orbit if not verdict(granule, None)]
    dropped = kept = 0
    for granule in sunlit:
        latitude, longitude = pixels(granule, "latitude", "longitude")
        with Files(Storage()) as files:
            for pixel in random.integers(latitude.size, size=1500 // len(sunlit)):
                # Mostly at the swath's sides, or in its first or last scan.
                row, column = divmod(pixel, 200)
                pixel = random.choice([pixel, 200 * row, 200 * row + 199, column, -1 - column])
                box = random_box(random, latitude[pixel], longitude[pixel])
                is_near = box.widened(0.5).contains(latitude, longitude).any()
                reason = why_useless(granule, files, box)
                assert not (is_near and reason), (granule.name, box)
                dropped += reason == "outside the bbox"
                kept += is_near
    assert dropped > 30
    assert kept > 500


def test_a_small_box_300_km_from_every_pixel_is_outside(one_orbit):
    random = np.random.default_rng(16)
    for granule in (granule for granule in one_orbit if not verdict(granule, None)):
        swath = unit_vectors(*pixels(granule, "latitude", "longitude"))
        for south, west in random.uniform([-85, -180], [85, 179], (10, 2)):
            if distance_km(swath, unit_vectors(south, west)).min() > 300:
                box = Region(west, south, west + 0.1, south + 0.1)
                assert verdict(granule, box) == "outside the bbox"


@pytest.mark.parametrize("format", ["sdr", "l1b"])
def test_the_i_bands_have_an_outline_too(format, tmp_path):
    writer = archive_writer(format, imagery=True, packaged=False, cloud_mask=False)
    write_archive(tmp_path, overpass(DAY)[:1], writer, sampling=16)
    (granule,) = granules_in(tmp_path, "imagery")
    assert verdict(granule, FAR_AWAY) == "outside the bbox"
    assert verdict(granule, Region(116, 30, 117, 40)) is None


@pytest.mark.parametrize(
    ("node", "name", "value"),
    [
        ("Gran_0", "G-Ring_Latitude", [30, 31, 32, 33, 34, 35, 36, -999.3]),
        ("Gran_0", "G-Ring_Latitude", np.full(8, np.nan)),
        ("Gran_0", "G-Ring_Latitude", [30, 35, 40]),
        ("Gran_0", "G-Ring_Latitude", "unknown"),
        ("Gran_0", "G-Ring_Longitude", np.zeros(8)),
        ("Gran_0", "G-Ring_Longitude", np.arange(8) * 45.0),
        ("Aggr", "AggregateNumberGranules", 2),
    ],
)
def test_a_header_that_is_not_credible_drops_nothing(node, name, value, tmp_path):
    (granule,) = granules_in(simulate(tmp_path, overpass(DAY)[:1], cloud_mask=False))
    assert verdict(granule, FAR_AWAY) == "outside the bbox"
    with editing(next(tmp_path.glob("*.h5"))) as file:
        file[f"{GEOLOCATION}_{node}"].attrs[name] = value
    assert verdict(granule, FAR_AWAY) is None


def test_a_file_without_the_attributes_or_a_damaged_one_is_left_to_the_reader(tmp_path):
    path = Granules().sdr().write(tmp_path)
    (granule,) = granules_in(tmp_path)
    assert verdict(granule, FAR_AWAY) is None
    path.write_bytes(b"<html>")
    assert verdict(granule, FAR_AWAY) is None

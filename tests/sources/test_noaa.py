"""NOAA's buckets, as moto serves them on loopback."""

from datetime import date

import pytest

import aotflow
from aotflow.simulate import orbit
from tests.support.archives import overpass
from tests.support.cubes import assert_same_boxes, filled_boxes
from tests.support.noaa_buckets import fill_bucket, simulate_as_in_buckets

DAY = date(2015, 5, 19)
SELECTION = {"platform": "npp", "start": DAY, "end": DAY, "bbox": "110,50,125,58"}


@pytest.fixture(scope="module")
def granules(tmp_path_factory):
    midnight = orbit.granule_numbers(DAY)[0] - 1
    return simulate_as_in_buckets(tmp_path_factory.mktemp("noaa"), [midnight, *overpass(DAY)[-3:]])


@pytest.fixture(scope="module")
def bucket(granules, s3_bucket):
    return fill_bucket(granules, s3_bucket)


def test_the_cube_equals_that_from_local_files(granules, bucket, tmp_path, client):
    local = aotflow.run(granules, tmp_path / "local.zarr", **SELECTION)
    remote = aotflow.run(
        output=tmp_path / "noaa.zarr", source="noaa", storage_options=bucket, **SELECTION
    )
    assert remote.granules == local.granules
    assert_same_boxes(filled_boxes(remote.store), filled_boxes(local.store))

import pytest

from aotflow.simulate import orbit
from tests.support.archives import overpass
from tests.support.noaa_buckets import DAY, fill_bucket, simulate_as_in_buckets
from tests.support.s3 import proxy


@pytest.fixture(scope="session")
def noaa_granules(tmp_path_factory):
    """Two that see the box, one by day far from it, and one each at midnight and by night."""
    numbers = orbit.granule_numbers(DAY)
    over_the_box = overpass(DAY, 51, 57)[:2]
    far_south, night = over_the_box[0] - 8, over_the_box[0] - 40
    chosen = [numbers[0] - 1, night, far_south, *over_the_box]
    return simulate_as_in_buckets(tmp_path_factory.mktemp("noaa"), chosen, imagery=True)


@pytest.fixture(scope="session")
def filled_bucket(noaa_granules, s3_bucket):
    return fill_bucket(noaa_granules, s3_bucket)


@pytest.fixture
def noaa(filled_bucket):
    """Storage options without keys, and the requests that are made with them."""
    with proxy(filled_bucket) as (options, requests):
        yield {"endpoint_url": options["endpoint_url"]}, requests

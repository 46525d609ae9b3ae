"""What is asked of the catalogue, and what is made of its records."""

import hashlib
import pickle
from datetime import date

import pytest

from aotflow.core.errors import InputError
from aotflow.engine.options import JobOptions
from aotflow.files.faults import LoginError
from aotflow.files.listing import File
from aotflow.files.transfer import read_range
from aotflow.sources.earthdata.buckets import Bucket
from aotflow.sources.earthdata.cmr import Record
from aotflow.sources.earthdata.hosts import Hosts
from aotflow.sources.services import Offered
from tests.support.earthdata import PASSWORD, SELECTION, record


def search(**changes):
    return JobOptions.among(SELECTION | changes).search(["bands"])


def offered(**changes):
    found = search(**changes)
    return [offer.file.name for offer in found.service.granule_files(found.query)]


def trio(stamp, collection="002", prefix="VNP", mask="SNPP", **facts):
    """The records of one granule."""
    l1b = [f"{prefix}{role}.A{stamp}.{collection}.2021001000000.nc" for role in ("02MOD", "03MOD")]
    names = [*l1b, f"CLDMSK_L2_VIIRS_{mask}.A{stamp}.001.2019001000000.nc"]
    return [record(name, **facts) for name in names]


def names_in(*groups):
    return sorted(each["name"] for group in groups for each in group)


def test_date_box_and_daylight(gate):
    wanted = trio("2015110.0500"), trio("2015110.0506", flag="Both"), trio("2015109.2354")
    unwanted = (
        trio("2015110.1700", flag="Night"),
        trio("2015110.0900", extent=(0, 40, 30, 60)),
        trio("2015109.2348"),
        trio("2015112.0006"),
    )
    gate.records = [each for group in (*wanted, *unwanted) for each in group]
    assert sorted(offered()) == names_in(*wanted)


def test_a_long_search_gives_each_file_once(gate):
    groups = [trio(f"2015{day}.{time}") for day in range(100, 125) for time in ("0000", "2354")]
    gate.records = [each for group in groups for each in group]
    assert sorted(offered(start="2015-04-10", end="2015-05-04")) == names_in(*groups)


@pytest.mark.parametrize("bbox", ["170,40,-170,60", "170,40,190,60"])
def test_a_box_across_the_date_line(gate, bbox):
    near = trio("2015110.0100", extent=(-175, 45, -150, 65))
    gate.records = near + trio("2015110.0500", extent=(100, 45, 130, 65))
    assert sorted(offered(bbox=bbox)) == names_in(near)


@pytest.mark.parametrize("stray", range(3))
def test_a_partner_whose_own_footprint_misses_the_box_is_found(gate, stray):
    gate.records = trio("2015110.0500")
    gate.records[stray]["extent"] = (0, 0, 1, 1)
    assert sorted(offered()) == names_in(gate.records)


def test_a_day_is_of_one_collection_and_the_newest_production(gate):
    noaa20 = {"prefix": "VJ1", "mask": "NOAA20"}
    current, lone = trio("2019110.0500", "021", **noaa20), trio("2019110.0506", "021", **noaa20)[1:]
    old = trio("2019110.0500", **noaa20)[:2] + trio("2019110.0506", **noaa20)[:2]
    superseded = record("VJ102MOD.A2019110.0500.021.2020001000000.nc")
    other_day = trio("2019111.0500", **noaa20)
    gate.records = [*current, *lone, *old, superseded, *other_day]
    found = offered(platform="j01", start="2019-04-20", end="2019-04-21")
    assert sorted(found) == names_in(current, lone, other_day)


def test_sizes_and_checksums(gate, holdings):
    found = search()
    offer = next(found.service.granule_files(found.query))
    content = (holdings / offer.file.name).read_bytes()
    assert offer.file.version.startswith(f"{len(content)}-")
    assert offer[1:3] == (("md5", hashlib.md5(content).hexdigest()), True)
    gate.records = trio("2015110.0500")
    assert next(found.service.granule_files(found.query))[1:3] == (None, False)


def test_reprocessed_weather_replaces_the_older(gate):
    gate.records.append(record("MERRA2_401.tavg1_2d_slv_Nx.20150420.nc4"))
    found = search(end=date(2015, 4, 20))
    names = [offer.file.name[7:] for offer in found.service.weather_files(found.query)]
    assert sorted(name[:3] + name[-9:-4] for name in names) == [
        "10100000",
        "40050419",
        "40050421",
        "40150420",
    ]


def test_finding_nothing_is_said(gate):
    gate.records = []
    found = search()
    with pytest.raises(InputError, match="No S-NPP granules were found in Earthdata"):
        found.absences(found.days_in(found.catalog()))


@pytest.mark.parametrize("mishap", ["no items", "no body", "stall", 500])
def test_a_catalogue_that_keeps_failing_is_not_taken_for_empty(gate, monkeypatch, mishap):
    monkeypatch.setenv("AOTFLOW_READ_TIMEOUT", "0.05")
    gate.mishaps["granules"] = [mishap] * 50
    with pytest.raises(InputError, match=r"The search for .* failed"):
        offered()


def test_an_expired_token_is_found_at_the_search(gate):
    gate.login.valid.clear()
    with pytest.raises(LoginError, match="has expired"):
        offered()


def test_an_expired_token_gives_way_to_a_password(gate, netrc, monkeypatch):
    monkeypatch.setenv("EARTHDATA_TOKEN", "dummy-stale")
    assert offered()


@pytest.mark.parametrize("pasted", ["{}\n", " {}\r\n", "Bearer {}", '"{}"'])
def test_a_token_as_it_is_pasted(gate, monkeypatch, pasted):
    monkeypatch.setenv("EARTHDATA_TOKEN", pasted.format(gate.login.issued[0]))
    assert offered()


def test_a_wrong_password_is_named_and_tried_once(gate, netrc):
    netrc.write_text("machine 127.0.0.1 login ada password dummy-wrong\n")
    with pytest.raises(LoginError, match="did not accept the name and password"):
        offered()
    assert len(gate.login.requests) <= 2  # earthaccess repeats each request to the login


@pytest.mark.slow
def test_neither_reprs_nor_workers_get_the_password(gate, netrc):
    storage, token = search().service.storage, gate.login.issued[0]
    assert token not in f"{storage!r} {storage.login!r} {storage.redact(token)}"
    assert PASSWORD.encode() not in pickle.dumps(storage)


def test_a_link_to_another_host_gets_no_token(gate, holdings):
    name = next(holdings.glob("VNP*")).name
    url = f"{gate.store.url}/{name}?Signature=plain"
    gate.store.signature = "plain"
    assert read_range(File(url), search().service.storage, 1, 4) == b"HDF"
    assert "Authorization" not in gate.store.requests[0].headers


@pytest.mark.parametrize(
    ("url", "may"),
    [
        ("https://data.laadsdaac.earthdatacloud.nasa.gov/a", True),
        ("https://data.gesdisc.earthdata.nasa.gov:443/a", True),
        ("https://ladsweb.modaps.eosdis.nasa.gov/a", True),
        ("http://ladsweb.modaps.eosdis.nasa.gov/a", False),
        ("https://store.example/data.gesdisc.earthdata.nasa.gov", False),
        ("https://urs.earthdata.nasa.gov.example/a", False),
        ("https://urs.earthdata.nasa.gov@store.example/a", False),
    ],
)
def test_which_hosts_may_see_a_token(url, may):
    assert Hosts().may_see_token(url) is may


def test_the_bucket_of_a_file_whose_paths_differ():
    web = "https://gate.example/data/MERRA2/2015/"
    found = Record(Offered(File(web + "a.nc4")), False, "s3://protected/MERRA2/2015/a.nc4", "")
    bucket = Bucket.of(found)
    assert bucket.address_of(web + "b.nc4") == "s3://protected/MERRA2/2015/b.nc4"
    assert bucket.keys_url == "https://gate.example/s3credentials"


def test_a_signed_address_is_used_until_it_expires(gate):
    found = search()
    file = next(found.service.granule_files(found.query)).file

    def visits_to_the_gate():
        gate.requests.clear()
        assert read_range(file, found.service.storage, 1, 4) == b"HDF"
        return len(gate.requests)

    assert [visits_to_the_gate(), visits_to_the_gate()] == [1, 0]
    gate.store.signature = "later"
    assert visits_to_the_gate() == 1


def test_a_granule_that_its_days_collection_lacks_is_named(gate):
    gate.records = trio("2015110.0500") + trio("2015110.0506", "001") + trio("2015111.0500", "001")
    unusable = search().catalog().unusable
    assert [name[:26] for name in unusable] == [
        "VNP02MOD.A2015110.0506.001",
        "VNP03MOD.A2015110.0506.001",
    ]


def test_a_hole_in_a_pass_is_named_but_not_a_granule_outside_the_box(gate):
    passes = ("0500", "0512", "0524", "0645")
    outside = trio("2015110.0518", extent=(0, 40, 30, 60))
    gate.records = [*(each for time in passes for each in trio(f"2015110.{time}")), *outside]
    (note,) = search().catalog().notes
    assert note.startswith("Granules are missing from Earthdata at 2015-04-20 05:06 UTC. ")

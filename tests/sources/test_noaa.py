"""NOAA's buckets, as moto serves them on loopback."""

from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qs, urlsplit

import pytest

import aotflow
from tests.support.commands import aotflow_command
from tests.support.cubes import assert_same_boxes, filled_boxes
from tests.support.noaa_buckets import DAY, SELECTION, files_read, flags


def prefixes(requests):
    queries = (parse_qs(urlsplit(request.path).query) for request in requests)
    return [query["prefix"][0] for query in queries if "list-type" in query]


@pytest.mark.parametrize("job", [aotflow.run, aotflow.run_snow])
def test_the_cube_equals_that_from_local_files(job, noaa_granules, noaa, tmp_path, client):
    options, requests = noaa
    local = job(noaa_granules, tmp_path / "local.zarr", **SELECTION)
    remote = job(output=tmp_path / "noaa.zarr", source="noaa", storage_options=options, **SELECTION)
    assert remote.ok
    # The stand-in holds only a few granules of the day.
    assert remote.notes[0].startswith("Granules are missing from NOAA's buckets at 2015-05-19")
    assert remote.granules == local.granules
    assert (remote.granules.used, remote.granules.skipped.total()) == (2, 3)
    assert {*remote.granules.skipped} == {"night", "outside the bbox"}
    assert "cloud_confidence" not in remote.fallbacks
    assert_same_boxes(filled_boxes(remote.store), filled_boxes(local.store))

    # Of the three that were skipped, only the geolocation was looked at.
    times_of_bands = {name.split("_")[3] for name in files_read(requests) if name.startswith("SV")}
    assert len(times_of_bands) == 2

    requests.clear()
    again = job(output=remote.store, source="noaa", storage_options=options, **SELECTION)
    assert again.days_unchanged == [DAY]
    assert not files_read(requests)


def test_calibrate_takes_the_source_too(noaa, store, client):
    summary = aotflow.calibrate(output=store, source="noaa", storage_options=noaa[0], **SELECTION)
    assert (summary.days_written, summary.granules.used) == ([DAY], 2)


def test_only_exact_prefixes_are_listed(noaa, store):
    options, requests = noaa
    report = aotflow_command("run", *flags(options), "-o", store, "--dry-run").stdout
    assert "Granules: 5 of S-NPP (NOAA SDR)" in report
    assert not files_read(requests)
    assert sorted(prefix for prefix in prefixes(requests) if "M9-" in prefix) == [
        "VIIRS-M9-SDR/2015/05/18/SVM09_npp_d20150518_t23",
        "VIIRS-M9-SDR/2015/05/19/SVM09_npp_d20150519_t",
    ]
    # Sixteen products on two days, and one look at the next day's first hour.
    assert len(requests) == len(prefixes(requests)) == 33


def test_a_day_has_the_same_inputs_in_a_longer_run(noaa, store, client):
    arguments = {"output": store, "source": "noaa", "storage_options": noaa[0]} | SELECTION
    aotflow.run(**arguments)
    longer = {"start": DAY - timedelta(3), "end": DAY + timedelta(1)}
    with pytest.warns(UserWarning, match="for 3 days from 2015-05-16 to 2015-05-20. They keep"):
        summary = aotflow.run(**arguments | longer)
    assert summary.days_unchanged == [DAY]


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run", "snow", "fetch"])
def test_days_older_than_the_buckets_keep_are_refused_plainly(command, noaa, store):
    words = [command, *flags(noaa[0], start="2015-04-01", end="2015-04-03"), "-o", store]
    line = aotflow_command(*words, status=1).stderr.splitlines()[-1]
    assert "No S-NPP granules were found in NOAA's buckets for 3 days from 2015-04-01" in line
    assert "only about 90 days" in line
    assert "use --source earthdata" in line
    assert not store.exists()


@pytest.mark.parametrize(("age", "cause"), [(10, "may have been down"), (-2, "a few hours after")])
def test_other_absent_days_are_not_called_old(age, cause, noaa, store):
    day = datetime.now(UTC).date() - timedelta(age)
    selection = SELECTION | {"start": day, "end": day}
    with pytest.raises(aotflow.InputError, match=cause):
        aotflow.run(output=store, source="noaa", storage_options=noaa[0], **selection)


def test_a_bucket_that_cannot_be_listed_is_not_taken_for_an_empty_one(noaa, store):
    selection = SELECTION | {"platform": "NOAA-21"}
    with pytest.raises(aotflow.InputError, match="Cannot list s3://noaa-nesdis-n21-pds/VIIRS-M4"):
        aotflow.run(output=store, source="noaa", storage_options=noaa[0], **selection)

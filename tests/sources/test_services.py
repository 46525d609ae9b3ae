"""What is refused before any service is asked."""

import pytest

import aotflow

# Nothing listens there, should a refusal ever fail.
NOWHERE = {"endpoint_url": "http://127.0.0.1:9"}
SELECTION = {"source": "noaa", "platform": "npp", "start": "2015-05-19", "end": "2015-05-19"}


@pytest.mark.parametrize("job", ["run", "run_snow", "calibrate"])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"source": None}, "There are no inputs. Give files, folders or URLs, or --source"),
        ({"inputs": "granules"}, "Both inputs and --source are given"),
        ({"output": None}, "There is no store to write"),
        ({"source": "nooa"}, "Did you mean 'noaa'"),
        ({"platform": None}, "--source needs --platform"),
        ({"end": None}, "--source needs --start and --end"),
        ({"start": "2005-05-19"}, "VIIRS data lie between"),
        ({"platform": "terra"}, "There is no platform 'terra'"),
        ({"start": "2015-05-20"}, "is after the end"),
        ({"format": "l1b"}, "not to be had from NOAA's buckets. Use --format sdr"),
    ],
)
def test_a_selection_that_cannot_be_searched_is_refused(job, changes, message, store):
    arguments = SELECTION | {"output": store, "storage_options": NOWHERE} | changes
    with pytest.raises(aotflow.SettingsError, match=message):
        getattr(aotflow, job)(**arguments)
    assert not store.exists()

"""What looks like a granule and cannot be used is named, by every job, and the status is 1."""

import shutil

import pytest

import aotflow
from aotflow.simulate.archive import archive_writer, write_archive
from tests.support.archives import THAW_DAYS, overpass
from tests.support.commands import aotflow_command

UNFINISHED = "SVM04_npp_d20150401_t1200000_e1201250_b18000_c20150401130000000000_noaa_ops.h5.part"


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """A sound granule, an unfinished download, and a cloud mask without its granule."""
    folder = tmp_path_factory.mktemp("inputs")
    writer = archive_writer("sdr", imagery=True, packaged=True, cloud_mask=True)
    write_archive(folder, overpass(THAW_DAYS[0])[:1], writer, sampling=16)
    (folder / UNFINISHED).touch()
    (folder / UNFINISHED.replace("SVM04", "IICMO").removesuffix(".part")).touch()
    return folder


@pytest.mark.parametrize("job", [aotflow.run, aotflow.run_snow, aotflow.calibrate])
def test_a_function_does_the_rest_and_is_not_ok(job, inputs, store, client):
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        summary = job(inputs, store)
    assert (summary.ok, summary.granules.used, [*summary.unusable]) == (False, 1, [UNFINISHED])
    said = "\n".join(str(warning.message) for warning in caught)
    assert f"{UNFINISHED} is an unfinished download" in said
    assert "Passed over IICMO" in said


@pytest.mark.slow
@pytest.mark.parametrize("more", [["--dry-run"], ["--workers", 1]])
def test_a_command_names_it_and_exits_with_1(more, inputs, store):
    said = aotflow_command("run", inputs, "-o", store, *more, status=1).stderr
    assert f"Not used: {UNFINISHED} is an unfinished download" in said
    assert "Warning: Passed over IICMO" in said


def test_one_of_another_day_does_not_count(inputs, tmp_path, store):
    folder = shutil.copytree(inputs, tmp_path / "inputs")
    (folder / UNFINISHED).rename(folder / UNFINISHED.replace("d20150401", "d20150405"))
    aotflow_command("run", folder, "-o", store, "--dry-run", "--end", "2015-04-02")

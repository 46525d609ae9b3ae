"""Planning from names. The files are empty, so opening one would fail."""

import pickle
from datetime import date, datetime, timedelta

import pytest

from aotflow.engine.options import JobOptions
from aotflow.engine.stretch import split_into_stretches
from aotflow.products.aerosol.run import prepare
from tests.support.names import sdr_names


def touch(folder, names):
    for name in names:
        (folder / name).touch()


def test_a_dry_run_finds_gaps_and_incomplete_sets(tmp_path):
    names = [*sdr_names(datetime(2015, 5, 19, 12), 6, packaged=False)]
    touch(tmp_path, [*names[:32], *names[64:-2], names[-1], "notes.txt"])
    report = prepare(tmp_path, tmp_path / "aot.zarr", JobOptions()).dry_run()
    assert (report.days, report.granules, report.ignored_files) == (
        [date(2015, 5, 19)],
        {"S-NPP": 4},
        1,
    )
    assert [length for _, length in report.gaps] == [timedelta(seconds=171)]
    assert ["no matching SVM16 file" in why for why in report.incomplete.values()] == [True]
    assert report.store_bytes > 0


@pytest.mark.slow
def test_tasks_stay_small_however_long_the_archive(tmp_path):
    for year in range(2013, 2018):
        touch(tmp_path, sdr_names(datetime(year, 5, 19), 1012))
    work = prepare(tmp_path, tmp_path / "aot.zarr", JobOptions(), profile=["eps", "vra"])
    day = work.plan.days[-1]
    stretches = split_into_stretches(day, work.plan.catalog.granules(day), 1, work.job.halo)
    assert (len(stretches), sum(len(stretch.granules) for stretch in stretches)) == (32, 1012)
    assert stretches[1].before == stretches[0].granules[-1]
    assert (
        max(len(pickle.dumps((work.job.for_day(day), stretch))) for stretch in stretches) < 50_000
    )

"""What `open_granules` selects, what it reads for that, and saving what comes of it."""

from collections import Counter

import fsspec
import h5py
import numpy as np
import pytest
import xarray as xr

import aotflow
from aotflow.simulate.archive import archive_writer, write_archive
from aotflow.simulate.sdr import write_sdr
from tests.support.archives import THAW_DAYS, simulate
from tests.support.s3 import proxy
from tests.support.snow import NIGHT, SNOW_LINE, some_scans


def days_of(scene):
    return np.unique(scene.time.values.astype("datetime64[D]")).tolist()


def test_days_are_selected(pristine):
    assert days_of(aotflow.open_granules(pristine, start="2015-04-02")) == [*THAW_DAYS[1:]]
    assert days_of(aotflow.open_granules(pristine, end="2015-04-20")) == [*THAW_DAYS[:2]]
    with pytest.raises(aotflow.InputError, match="cover 2015-04-01 to 2015-05-09"):
        aotflow.open_granules(pristine, start="2016-01-01")


def strip_outlines(folder):
    """Remove what the headers say of light and place, as a subsetting tool may."""

    def strip(_, member):
        for name in [name for name in member.attrs if "Ring" in name or "Night" in name]:
            del member.attrs[name]

    for path in folder.glob("*.h5"):
        with h5py.File(path, "r+") as file:
            file.visititems(strip)


@pytest.mark.parametrize("with_outlines", [True, False])
def test_night_and_other_places_are_skipped(tmp_path, with_outlines):
    simulate(tmp_path, [SNOW_LINE - 12, SNOW_LINE, NIGHT], packaged=False)
    lacking = simulate(tmp_path / "lacking", [NIGHT + 1], packaged=False)
    for band in lacking.glob("SVM0*"):
        band.unlink()
    if not with_outlines:
        strip_outlines(tmp_path)
        strip_outlines(lacking)
    assert aotflow.open_granules(tmp_path).solar_zenith.max() < 85
    north = aotflow.open_granules(tmp_path, bbox=(60, 45, 150, 70))
    assert north.latitude.min() > 35
    with pytest.raises(aotflow.InputError, match=r"skipped \(outside the bbox: 2, night: 2\)"):
        aotflow.open_granules(tmp_path, bbox=(-60, -45, -50, -40))


def test_night_is_opened_if_there_is_nothing_else(tmp_path):
    simulate(tmp_path, [NIGHT])
    assert aotflow.open_granules(tmp_path).solar_zenith.min() > 85


def test_a_granules_files_are_opened_once(tmp_path, monkeypatch):
    simulate(tmp_path, [SNOW_LINE], packaged=False)
    opened, open_file = Counter(), h5py.File.__init__

    def counting(file, source, *others, **options):
        opened.update([source] if isinstance(source, str) else [])
        open_file(file, source, *others, **options)

    monkeypatch.setattr(h5py.File, "__init__", counting)
    aotflow.open_granules(tmp_path)
    assert {*opened.values()} == {1}


def test_a_file_that_looks_like_a_granule_is_not_dropped_in_silence(archive):
    original = next(archive.glob("GMTCO*"))
    original.rename(f"{original}.part")
    for mask in archive.glob(f"IICMO*{original.name.split('_', 2)[2][:20]}*"):
        mask.unlink()
    with pytest.warns(UserWarning, match=r"\.h5\.part"):
        aotflow.open_granules(archive)


@pytest.mark.slow
@pytest.mark.parametrize("format", ["sdr", "l1b"])
def test_opening_a_bucket_reads_under_three_percent(tmp_path, s3_bucket, format):
    writer = archive_writer(format, imagery=False, packaged=False, cloud_mask=True)
    write_archive(tmp_path, [SNOW_LINE], writer, sampling=2)
    files = [path for path in tmp_path.iterdir() if "truth" not in path.name and path.is_file()]
    bucket = fsspec.filesystem("s3", **s3_bucket)
    for path in files:
        bucket.put(str(path), f"stores/opened-{format}/{path.name}")
    with proxy(s3_bucket) as (options, requests):
        scene = aotflow.open_granules(
            f"s3://stores/opened-{format}", storage_options=options, bbox=(60, 45, 150, 70)
        )
        share = sum(each.bytes_returned for each in requests) / sum(f.stat().st_size for f in files)
        np.testing.assert_array_equal(scene.M05, aotflow.open_granules(tmp_path).M05)
    assert share < 0.03


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_granules_of_47_scans_can_be_saved_at_every_stage(tmp_path):
    for number, scans in enumerate((47, 48, 47)):
        write_sdr(tmp_path, [some_scans(SNOW_LINE + number, slice(scans), sampling=16)])
    scene = aotflow.open_granules(tmp_path)
    pixels = aotflow.retrieve(scene)
    for name, stage in {"a": scene, "b": pixels, "c": aotflow.aggregate(pixels)}.items():
        stage.to_zarr(tmp_path / f"{name}.zarr", consolidated=False)
        saved = xr.open_zarr(tmp_path / f"{name}.zarr", consolidated=False)
        xr.testing.assert_equal(saved.compute(), stage.compute())
    again = aotflow.retrieve(xr.open_zarr(tmp_path / "a.zarr", consolidated=False))
    xr.testing.assert_equal(again.aot550.compute(), pixels.aot550.compute())

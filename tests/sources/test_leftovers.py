"""Nothing that looks like a granule is dropped in silence. The files hold no pixels."""

from datetime import date

import h5py
import pytest

from aotflow import InputError
from aotflow.files.locations import Storage
from aotflow.sources.catalog import open_catalog
from tests.support.noaa_granules import Granules
from tests.support.packing import compress, write_archive

FIRST = [f"VNP0{n}MOD.A2015139.0454.002.2021001000000.nc" for n in (2, 3)]
BANDS, PLACES = (f"VNP0{n}MOD.A2015139.0500.002.2021001000000.nc" for n in (2, 3))
MASK = "CLDMSK_L2_VIIRS_SNPP.A2015139.0500.001.2019001000000.nc"
JRR = "JRR-{}_v3r2_npp_s201505190500100_e201505190501342_c201505190600000"
DAY = date(2015, 5, 19)


@pytest.fixture
def catalog(tmp_path):
    def catalog(*names, sizes=(), **choices):
        for name in names:
            (tmp_path / name).write_bytes(bytes(dict(sizes).get(name, 10)))
        return open_catalog(tmp_path, Storage(), ("bands", "aot"), **choices)

    return catalog


def file_of(found, role):
    return found.granules(DAY)[-1].parts[role].file


@pytest.mark.parametrize(
    "name",
    [
        *(BANDS + end for end in (".gz", ".bz2", ".1", ".gz.1", ".1.gz", ".dap.nc4", ".nc4", "4")),
        BANDS.replace(".nc", " (1).nc"),
        "VNP02MOD_NRT.A2015139.0500.002 (2).nc",
        "VL1BM_snpp_d20150519_t050000_c20170101000000.nc",
    ],
)
def test_other_real_names_are_read(catalog, name):
    found = catalog(name, "VGEOM_snpp_d20150519_t050000_c20170101000000.nc")
    assert (file_of(found, "02MOD").name, found.unusable) == (name, {})
    assert len(found.granules(DAY)[-1].parts) == 2


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        (f"{BANDS}.part", "Finish it"),
        (f"{BANDS}.crdownload", "Finish it"),
        (f".{BANDS}.Xy12Zq", "Finish it"),
        (f"{BANDS}.zst", "Unpack it"),
        (f"{BANDS}.html", "original name"),
        (f"Copy of {BANDS}", "original name"),
        (BANDS.lower(), "original name"),
        (BANDS.removesuffix(".nc"), "original name"),
        (BANDS.replace("0500", "2500"), "original name"),
        ("SVM01.h5", "original name"),
        ("VNPCLDMK.A2015139.0454.001.2017001000000.nc", "Get CLDMSK_L2"),
        ("NPP_VMAES_L1.A2015139.0500.001.2017001000000.hdf", "Get VNP02MOD"),
        ("order.tar.part", "Finish it"),
        ("order.7z", "Unpack it"),
        ("order.zip", "Download it again"),
    ],
)
def test_what_looks_like_a_granule_is_named_with_a_remedy(catalog, name, remedy):
    ((key, message),) = catalog(*FIRST, name).unusable.items()
    assert key == name
    assert name in message
    assert remedy in message


def test_companions_other_products_and_spare_copies_raise_no_alarm(catalog):
    names = [
        *(BANDS + end for end in ("", ".xml", ".md5", ".dmrpp", ".part", ".png")),
        *(f"._{BANDS}", "._order.tar", "VNP02MOD_2015139_links.txt", "vgac_ratios.nc", "era5.nc"),
        *(PLACES, MASK, "VNPCLDMK.A2015139.0500.001.2017001000000.nc"),
        "VNP02DNB.A2015139.0506.002.2021001000000.nc.part",
    ]
    found = catalog(*names)
    assert (found.unusable, found.notes) == ({}, [])


def test_only_the_chosen_platform_and_days_are_of_concern(catalog):
    other_day, other_platform = BANDS.replace("139", "150"), BANDS.replace("VNP", "VJ1")
    names = [f"{other_day}.part", f"{other_platform}.part", f"{other_day}.tar"]
    assert {*catalog(*FIRST, *names).unusable} == {*names}
    assert not catalog(platform="npp", span=(DAY, DAY)).unusable


def test_inputs_without_a_usable_granule_are_refused_with_the_cause(catalog):
    with pytest.raises(InputError, match=r"No VIIRS granules.*part is an unfinished download"):
        catalog(f"{BANDS}.part")


@pytest.mark.parametrize(
    ("sizes", "winner"),
    [((10, 10, 12), ""), ((4, 10, 12), ".1"), ((10, 4, 12), ""), ((0, 0, 12), ".gz")],
)
def test_of_several_downloads_the_whole_and_plain_one_is_used(catalog, tmp_path, sizes, winner):
    names = [BANDS + ending for ending in ("", ".1", ".gz")]
    write_archive(tmp_path / "z.tar", {BANDS: bytes(sizes[0])})
    found = catalog(*names, PLACES, sizes=dict(zip(names, sizes, strict=True)))
    assert file_of(found, "02MOD").url == str(tmp_path / BANDS) + winner


def write_hdf5(path, group):
    with h5py.File(path, "w") as file:
        file[f"{group}/values"] = range(1000)
    return path


@pytest.mark.parametrize(("lost_bytes", "winner"), [(0, ""), (1, ".gz"), (4000, ".gz")])
def test_a_compressed_copy_beats_only_a_truncated_file(catalog, tmp_path, lost_bytes, winner):
    path = write_hdf5(tmp_path / BANDS, "observation_data")
    content = path.read_bytes()
    compress(path)
    path.write_bytes(content[: len(content) - lost_bytes])
    assert file_of(catalog(PLACES), "02MOD").name == BANDS + winner


@pytest.mark.parametrize(("name", "group"), [("a.nc", "observation_data"), ("1.H5", "All_Data")])
def test_a_granule_renamed_beyond_recognition_gets_a_note(catalog, tmp_path, name, group):
    write_hdf5(tmp_path / name, group)
    write_hdf5(tmp_path / "era5.nc", "weather")
    (note,) = catalog(*FIRST).notes
    assert note.startswith(f"Passed over {name}: granules are known by their names")


def test_noaas_tars_of_cloud_masks_are_opened(catalog, tmp_path):
    mask = JRR.format("CloudMask")
    write_archive(tmp_path / f"{mask}.tar", {f"{mask}.nc": b"", "inner.zip": b""})
    found = catalog(Granules().name(["GMTCO", "SVM01"]))
    assert file_of(found, "JRR-CloudMask").name == f"{mask}.nc"
    assert f"inner.zip in {mask}.tar, which may hold granules" in found.unusable["inner.zip"]


def test_bands_without_geolocation_are_named_beside_another_format(catalog):
    found = catalog(Granules().name(["GMTCO", "SVM01"]), FIRST[0])
    assert "no matching 03MOD" in found.unusable[FIRST[0]]


@pytest.mark.parametrize(
    ("name", "cause"), [(MASK, "are missing"), (JRR.format("AOD") + ".nc", "--format jrr-aod")]
)
def test_a_sound_file_of_a_time_without_a_granule_gets_a_note(catalog, name, cause):
    (note,) = catalog(*FIRST, MASK.replace("0500", "0454"), name).notes
    assert name in note
    assert cause in note
    assert catalog(BANDS, PLACES).notes == []

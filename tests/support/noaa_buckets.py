"""Simulated granules in the layout of NOAA's open buckets."""

import re
from collections import Counter
from datetime import date, datetime

import fsspec
import h5netcdf
import h5py
import numpy as np

from aotflow.simulate.archive import archive_writer, write_archive

BUCKET = "noaa-nesdis-snpp-pds"
DAY = date(2015, 5, 19)
SELECTION = {"platform": "npp", "start": DAY, "end": DAY, "bbox": "110,50,125,58"}
_FOLDERS = {"GMTCO": "VIIRS-MOD-GEO-TC", "GITCO": "VIIRS-IMG-GEO-TC", "JRR": "VIIRS-JRR-CloudMask"}


def _as_enterprise_mask(path):
    """Replace a VIIRS Cloud Mask by the mask that the buckets have."""
    day, start, end = re.search(r"_d(\d+)_t(\d+)_e(\d+)", path.name).groups()
    with h5py.File(path) as file:
        confidence = file["All_Data/VIIRS-CM-IP_All/QF1_VIIRSCMIP"][:] >> 2 & 3
    name = f"JRR-CloudMask_v3r2_npp_s{day}{start}_e{day}{end}_c{day}{end}.nc"
    with h5netcdf.File(path.with_name(name), "w") as file:
        file.dimensions = dict(zip(("Rows", "Columns"), confidence.shape, strict=True))
        file.create_variable("CloudMask", ("Rows", "Columns"), data=confidence.astype(np.int8))
    path.unlink()


def simulate_as_in_buckets(folder, granules, imagery=False):
    """One file for each granule and product, in one folder."""
    writer = archive_writer("sdr", imagery, packaged=False, cloud_mask=True)
    write_archive(folder, granules, writer, sampling=16)
    for path in [*folder.glob("IICMO*")]:
        _as_enterprise_mask(path)
    return folder


def key_of(name):
    role = re.match(r"[A-Z0-9]+", name)[0]
    folder = _FOLDERS.get(role) or f"VIIRS-{role[2]}{int(role[3:])}-SDR"
    day = datetime.strptime(re.search(r"_[ds](\d{8})", name)[1], "%Y%m%d")
    return f"{BUCKET}/{folder}/{day:%Y/%m/%d}/{name}"


def fill_bucket(folder, options):
    """Upload a folder's granules for anyone to read. Returns the options of a user without keys."""
    s3 = fsspec.filesystem("s3", **options)
    if not s3.exists(BUCKET):
        s3.mkdir(BUCKET, acl="public-read")
    files = {key_of(path.name): path.read_bytes() for path in folder.glob("*.*")}
    s3.pipe(files, ACL="public-read")
    return {"endpoint_url": options["endpoint_url"]}


def files_read(requests):
    """The bytes returned of each file, by its name."""
    read = Counter()
    for request in requests:
        if request.path.endswith((".h5", ".nc")):
            read[request.path.rpartition("/")[2]] += request.bytes_returned
    return read


def flags(options, **changes):
    """The selection on a command line, with the server's address."""
    pairs = SELECTION | {"source": "noaa"} | changes
    words = [f"--{name}={value}" for name, value in pairs.items()]
    return [*words, f"--storage-option=endpoint_url={options['endpoint_url']}"]

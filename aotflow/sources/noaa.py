"""NOAA's open buckets on S3, which need no login and are listed by exact prefixes."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from functools import partial
from typing import Any

from aotflow.core.bands import REFLECTIVE_BANDS, THERMAL_BANDS, Platform
from aotflow.core.errors import AotflowError, InputError
from aotflow.core.imagery import I_BANDS
from aotflow.files.listing import File, remote_version
from aotflow.files.locations import Storage
from aotflow.files.retries import retrying
from aotflow.readers.formats.imagery import M_BANDS
from aotflow.sources.services import Offered, Query

_BUCKETS = {
    Platform.SNPP: "noaa-nesdis-snpp-pds",
    Platform.NOAA20: "noaa-nesdis-n20-pds",
    Platform.NOAA21: "noaa-nesdis-n21-pds",
}
_LISTINGS_AT_ONCE = 4
_MASK = "JRR-CloudMask"


def _band_folders(bands: Sequence[str]) -> dict[str, str]:
    return {f"SV{band}": f"VIIRS-{band[0]}{int(band[1:])}-SDR" for band in bands}


# The folder of each role that a format reads.
_FOLDERS = {
    "sdr": {
        "GMTCO": "VIIRS-MOD-GEO-TC",
        **_band_folders((*REFLECTIVE_BANDS, *THERMAL_BANDS)),
        _MASK: f"VIIRS-{_MASK}",
    },
    "sdr-imagery": {
        "GITCO": "VIIRS-IMG-GEO-TC",
        **_band_folders((*I_BANDS, *M_BANDS)),
        _MASK: f"VIIRS-{_MASK}",
    },
}


class NoaaBuckets:
    """The buckets of NOAA's Open Data programme."""

    title = "NOAA's buckets"
    formats = tuple(_FOLDERS)

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.storage = Storage({"anon": True, **options})

    def granule_files(self, query: Query) -> Iterator[Offered]:
        """The files of whole days, and of the hour on either side. Names tell no place or night."""
        one_day = timedelta(1)
        whole_days = [(day, "") for day in query.days]
        spans = [(query.first - one_day, "23"), *whole_days, (query.last + one_day, "00")]
        with ThreadPoolExecutor(_LISTINGS_AT_ONCE) as pool:
            for day, hour in spans:
                list_role = partial(self._files_of, query, day, hour)
                for files in pool.map(list_role, _FOLDERS[query.format.name]):
                    yield from files

    def weather_files(self, query: Query) -> list[Offered]:
        return []

    def explain_absence(self, query: Query, days: Sequence[date]) -> str:
        return (
            "They keep the M bands for only about 90 days. Use --source earthdata for older days."
        )

    def _files_of(self, query: Query, day: date, hour: str, role: str) -> list[Offered]:
        """A role's files that begin on a day, or in one `hour` of it."""
        folder = f"{_BUCKETS[query.platform]}/{_FOLDERS[query.format.name][role]}/{day:%Y/%m/%d}"
        if hour and not role.startswith("JRR"):
            entries = self._list(folder, f"{role}_{query.platform}_d{day:%Y%m%d}_t{hour}")
        else:
            # A JRR name gives its version before its time, so no prefix selects an hour.
            entries = self._list(folder)
            entries = [e for e in entries if not hour or f"_s{day:%Y%m%d}{hour}" in e["name"]]
        return [_offered(entry) for entry in entries]

    def _list(self, folder: str, prefix: str = "") -> list[dict[str, Any]]:
        """The files in a folder whose names begin with `prefix`."""
        filesystem, path = self.storage.locate(f"s3://{folder}")
        try:
            return [*retrying(filesystem.find)(path, prefix=prefix, detail=True).values()]
        except AotflowError:
            raise
        except Exception as error:  # botocore and aiohttp have exceptions of their own
            message = f"Cannot list s3://{folder}: {error}. Check your connection, and try again."
            raise InputError(self.storage.redact(message)) from None
        finally:
            filesystem.invalidate_cache()


def _offered(entry: dict[str, Any]) -> Offered:
    return Offered(File(f"s3://{entry['name']}", remote_version(entry)))

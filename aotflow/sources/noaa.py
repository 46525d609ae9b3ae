"""NOAA's open buckets on S3, which need no login and are listed by exact prefixes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from functools import partial
from itertools import pairwise
from typing import Any

from aotflow.core.bands import Platform
from aotflow.core.errors import AotflowError, InputError
from aotflow.files.listing import File, remote_version
from aotflow.files.locations import Storage
from aotflow.files.retries import retrying
from aotflow.readers.formats.jrr import MASK_ROLE
from aotflow.readers.formats.noaa import label_noaa
from aotflow.readers.granule import Format
from aotflow.sources.pairing import SEAM
from aotflow.sources.services import Checksum, Offered, Query
from aotflow.sources.shortfall import Shortfall

_BUCKETS = {
    Platform.SNPP: "noaa-nesdis-snpp-pds",
    Platform.NOAA20: "noaa-nesdis-n20-pds",
    Platform.NOAA21: "noaa-nesdis-n21-pds",
}
# The folder of each role that the buckets have.
_FOLDERS = {
    "GMTCO": "VIIRS-MOD-GEO-TC",
    "GITCO": "VIIRS-IMG-GEO-TC",
    MASK_ROLE: "VIIRS-JRR-CloudMask",
    **{f"SVM{number:02}": f"VIIRS-M{number}-SDR" for number in range(1, 17)},
    **{f"SVI{number:02}": f"VIIRS-I{number}-SDR" for number in range(1, 6)},
}
# Every format needs this M band, so a day without it is not listed any further.
_FIRST_ROLE = "SVM04"
_GEOLOCATION = (("GMTCO",), ("GITCO",))
_KEPT = timedelta(90)  # the M bands and their geolocation
_LISTINGS_AT_ONCE = 4
_ONE_DAY = timedelta(1)


def _today() -> date:
    return datetime.now(UTC).date()


class NoaaBuckets:
    """The buckets of NOAA's Open Data programme."""

    title = "NOAA's buckets"
    formats: tuple[str, ...] = ("sdr", "sdr-imagery")
    has_weather = False

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.storage = Storage({"anon": True, **options})
        self.shortfall = Shortfall()

    def granule_files(self, query: Query) -> Iterator[Offered]:
        """The files of whole days, and of the hour on either side. Names tell no place or night."""
        whole_days = [(day, "") for day in query.days]
        spans = [(query.first - _ONE_DAY, "23"), *whole_days, (query.last + _ONE_DAY, "00")]
        with ThreadPoolExecutor(_LISTINGS_AT_ONCE) as pool:
            for day, hour in spans:
                files_of = partial(self._files_of, query.platform, day, hour)
                if day > _today() or not (first := files_of(_FIRST_ROLE)):
                    continue
                yield from first
                for files in pool.map(files_of, _other_roles(query.format)):
                    self.shortfall.holes.update(() if hour else _holes(files))
                    yield from files

    def weather_files(self, query: Query) -> list[Offered]:
        return []

    def explain_absence(self, query: Query, days: Sequence[date]) -> str:
        oldest = _today() - _KEPT
        if days[0] <= oldest + _ONE_DAY:
            return (
                f"They keep the M bands for only about {_KEPT.days} days, back to about {oldest}. "
                "For older days, use --source earthdata."
            )
        if days[0] >= _today():
            return "Granules arrive a few hours after they are seen. Run it again then."
        return "The satellite or its delivery may have been down. Try --source earthdata."

    def _files_of(self, platform: Platform, day: date, hour: str, role: str) -> list[Offered]:
        """A role's files that begin on a day, or in one `hour` of it."""
        folder = f"s3://{_BUCKETS[platform]}/{_FOLDERS[role]}/{day:%Y/%m/%d}"
        if role == MASK_ROLE:
            # Its names give a version before the time, so no prefix selects an hour.
            begins = f"_s{day:%Y%m%d}{hour}"
            entries = [each for each in self._list(folder, role) if begins in each["name"]]
        else:
            entries = self._list(folder, f"{role}_{platform}_d{day:%Y%m%d}_t{hour}")
        return [_offered(entry) for entry in entries]

    def _list(self, folder: str, prefix: str) -> list[dict[str, Any]]:
        """The files in a folder whose names begin with `prefix`."""
        filesystem, path = self.storage.locate(folder)
        try:
            return [*retrying(filesystem.find)(path, prefix=prefix, detail=True).values()]
        except AotflowError:
            raise
        except Exception as error:  # botocore and aiohttp have exceptions of their own
            message = (
                f"Cannot list {folder}: {error}. Check your connection. Options that are meant "
                "only for the store belong in --output-option."
            )
            raise InputError(self.storage.redact(message)) from None


def _other_roles(format: Format) -> list[str]:
    return [role for role in _FOLDERS if role in format.roles and role != _FIRST_ROLE]


def _holes(files: list[Offered]) -> Iterator[float]:
    """Where the geolocation breaks off, if these files are that. It is made by night too."""
    labels = (label_noaa(offer.file.name) for offer in files)
    spans = sorted((each.start, each.end) for each in labels if each and each.roles in _GEOLOCATION)
    for (_, end), (start, _) in pairwise(spans):
        if start - end > SEAM:
            yield end


def _offered(entry: dict[str, Any]) -> Offered:
    # An object's tag is its MD5, unless it was uploaded in parts and so ends in their number.
    tag = entry.get("ETag", "").strip('"')
    checksum = Checksum("md5", tag) if re.fullmatch(r"[0-9a-f]{32}", tag) else None
    return Offered(
        File(f"s3://{entry['name']}", remote_version(entry)), checksum, is_screened=False
    )

"""Read Earthdata's files straight from S3, which works only within AWS's region us-west-2."""

import os
import threading
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urljoin

from aotflow.files.locations import Storage
from aotflow.files.retries import retrying
from aotflow.sources.earthdata.account import Account, limit_time
from aotflow.sources.earthdata.cmr import Record

_REGION = "us-west-2"
_RENEWAL_SECONDS = 50 * 60  # keys last an hour
_VENDOR = Path("/sys/devices/virtual/dmi/id/sys_vendor")


def may_be_in_region() -> bool:
    """Whether S3 is worth a try from this host. No metadata address is asked."""
    if region := os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION"):
        return region == _REGION
    with suppress(OSError):
        return "Amazon" in _VENDOR.read_text()
    return False


class Bucket(NamedTuple):
    """How the web addresses of an archive's files turn into those on S3."""

    web_prefix: str
    s3_prefix: str
    keys_url: str

    @classmethod
    def of(cls, record: Record) -> "Bucket":
        """From the two addresses of one file, which end alike."""
        url = record.offered.file.url
        web, s3 = url.split("/"), record.s3_url.split("/")
        while min(len(web), len(s3)) > 3 and web[-1] == s3[-1]:
            del web[-1], s3[-1]
        keys_url = record.keys_url or urljoin(url, "/s3credentials")
        return cls("/".join(web) + "/", "/".join(s3) + "/", keys_url)

    def address_of(self, url: str) -> str:
        return self.s3_prefix + url.removeprefix(self.web_prefix)


class Keys:
    """The temporary keys of one archive, which threads share."""

    def __init__(self, account: Account, url: str) -> None:
        self._account = account
        self._url = url
        self._storage: Storage | None = None
        self._due = 0.0
        self._lock = threading.Lock()

    def storage(self, time_limit: float, refused: Storage | None = None) -> Storage:
        """The way to the bucket, with new keys if they are old or have been `refused`."""
        with self._lock:
            if self._storage is None or self._storage is refused or time.time() > self._due:
                keys = self._account.renewing(partial(self._request, time_limit))
                options = {
                    "key": keys["accessKeyId"],
                    "secret": keys["secretAccessKey"],
                    "token": keys["sessionToken"],
                    "client_kwargs": {"region_name": _REGION},
                }
                self._storage = Storage(options, time_limit)
                self._due = time.time() + _RENEWAL_SECONDS
            return self._storage

    def secrets(self) -> list[str]:
        options = self._storage.options if self._storage else {}
        return [value for value in options.values() if isinstance(value, str)]

    @retrying
    def _request(self, time_limit: float, token: str) -> dict[str, str]:
        with self._account.auth(token).get_session() as session:
            limit_time(session, time_limit)
            reply = session.get(self._url)
        reply.raise_for_status()
        return dict(reply.json())

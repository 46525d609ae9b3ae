"""Check a saved file against what its service says of it."""

import hashlib
from pathlib import Path

from aotflow.files.listing import size_of
from aotflow.files.text import HEAD_BYTES, WEB_PAGE, looks_like_web_page
from aotflow.sources.peeking import seems_whole
from aotflow.sources.services import Offered

# A catalogue's megabytes are rounded, and may be 2**20 bytes or 10**6.
_ROUGH_SHARE, _ROUGH_BYTES = 0.06, 10**6


def _has_its_size(path: Path, offer: Offered) -> bool:
    """Whether a file is not empty, and has the size that is listed, if any is."""
    size, listed = path.stat().st_size, size_of(offer.file.version)
    tolerance = 0 if offer.is_size_exact else _ROUGH_SHARE * listed + _ROUGH_BYTES
    return size > 0 and (not listed or abs(size - listed) <= tolerance)


def fault_of(path: Path, offer: Offered) -> str | None:
    """What is wrong with a download, to follow its name."""
    with path.open("rb") as stream:
        if looks_like_web_page(stream.read(HEAD_BYTES)):
            return WEB_PAGE
        if not _has_its_size(path, offer):
            listed = size_of(offer.file.version)
            expected = f", not the {listed:,} that are listed" if listed else ""
            return f"arrived with {path.stat().st_size:,} bytes{expected}. Try again later."
        if checksum := offer.checksum:
            stream.seek(0)
            digest = hashlib.new(checksum.algorithm, usedforsecurity=False)
            if hashlib.file_digest(stream, lambda: digest).hexdigest() != checksum.digest.lower():
                return f"arrived with a wrong {checksum.algorithm} checksum. Try again later."
    return None


def is_copy_of(path: Path, offer: Offered) -> bool:
    """Whether a file is there, with the size that the service gives, or else seems whole."""
    if not path.is_file() or not _has_its_size(path, offer):
        return False
    return bool(offer.is_size_exact and size_of(offer.file.version)) or seems_whole(path)

"""Text files of links, as Earthdata Search and other archives hand them out."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from aotflow.core.errors import InputError, SettingsError
from aotflow.files.listing import File, Inputs, as_list
from aotflow.files.locations import WEB, Storage, is_local
from aotflow.files.packed import is_archive
from aotflow.files.text import HEAD_BYTES, decode, looks_like_web_page
from aotflow.sources.earthdata.access import EarthdataLogin
from aotflow.sources.earthdata.account import log_in
from aotflow.sources.earthdata.hosts import Hosts

# A link that is a whole line, or a whole cell of a table. Only a query may hold commas.
_LINK = re.compile(
    r"""(?:^|(?<=[,;\t|]))\s*["'<]?
    ((?:https?|s3|gs|ftp)://[^\s"'<>,;|?]+(?:\?[^\s"'<>]*[^\s"'<>,;|])?)
    ["'>]?\s*(?=$|[,;\t|]|\s\#)""",
    re.VERBOSE | re.IGNORECASE,
)
_DATA_NAME = re.compile(r"(?<![\w.-])(?=[\w.-]*\d{7})[\w.-]+\.(?:nc4?|h5)\b")  # with a date
_WEB_CREDENTIALS = {"headers", "auth", "cookies"}
_REMEDY = "Give one whole link on each line, beginning with https:// or s3://."


def _link(text: str) -> File:
    """Its size is not asked for, so that a finished day costs no request."""
    scheme, _, rest = text.partition("://")
    return File(f"{scheme.lower()}://{rest.partition('#')[0]}")


def _text_of(path: str) -> str:
    """A file's text; none if it is binary or a web page."""
    with open(path, "rb") as stream:
        head = stream.read(HEAD_BYTES)
        is_list = "\0" not in decode(head) and not looks_like_web_page(head)
        return decode(head + stream.read()) if is_list else ""


def _is_data(name: str) -> bool:
    return bool(_DATA_NAME.search(name)) or is_archive(name)


def read_links(path: str) -> list[File]:
    """The links in a file. Titles and comments are passed over, but no granule is."""
    links: list[File] = []
    mentioned: dict[str, int] = {}  # the line of each data file that is named outside a link
    for number, line in enumerate(_text_of(path).splitlines(), 1):
        if not line.lstrip("\"' \t").startswith("#"):
            links += map(_link, _LINK.findall(line))
            mentioned |= dict.fromkeys(_DATA_NAME.findall(_LINK.sub("", line)), number)
    names = {link.name for link in links}
    unlinked = [name for name in mentioned if name not in names]
    if unlinked and any(map(_is_data, names)):
        raise InputError(
            f"Line {mentioned[unlinked[0]]} of {path} names {unlinked[0]}, but is no link. "
            f"{_REMEDY}"
        )
    return links


def require_links(path: str) -> list[File]:
    """The links in a file that must hold some."""
    if not is_local(path):
        raise SettingsError("A link is given in place of a file. Put it in a text file of links.")
    try:
        links = read_links(path)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if not links:
        raise InputError(f"{path} holds no links. {_REMEDY}")
    return links


def sort_out_links(inputs: Inputs) -> tuple[list[File], list[str]]:
    """The links to data in the text files that are named among the inputs, and the other inputs."""
    links: list[File] = []
    others: list[str] = []
    for url in as_list(inputs):
        is_candidate = not _is_data(File(url).name) and os.path.isfile(url)
        found = read_links(url) if is_candidate and os.access(url, os.R_OK) else []
        if any(_is_data(link.name) for link in found):
            links += found
        else:
            others.append(url)
    return links, others


def _identity(file: File) -> tuple[str, str]:
    """What is the same for copies of a file. Only a dated name tells what a file holds."""
    address, _, query = file.url.partition("?")
    return file.name if _DATA_NAME.search(file.name) else address, query


def without_repeats(links: Iterable[File]) -> list[File]:
    """Of several links to the same file, as on two mirrors, the first."""
    distinct: dict[tuple[str, str], File] = {}
    for link in links:
        distinct.setdefault(_identity(link), link)
    return [*distinct.values()]


def with_links(files: Iterable[File], links: Iterable[File]) -> Iterator[File]:
    """The files, and then the links to others than those: what is at hand is not fetched again."""
    wanted = without_repeats(links)
    names = {link.name for link in wanted if _DATA_NAME.search(link.name)}
    at_hand = set()
    for file in files:
        if file.name in names:
            at_hand.add(file.name)
        yield file
    yield from (link for link in wanted if link.name not in at_hand)


def storage_for(urls: Sequence[str], options: Mapping[str, Any] | None) -> Storage:
    """How to reach links, and the inputs beside them.

    Those to Earthdata take its login, unless the `options` bring credentials for the web.
    """
    hosts, options = Hosts.from_environment(), options or {}
    if _WEB_CREDENTIALS & options.keys() or not any(map(hosts.may_see_token, urls)):
        return Storage(options)
    if not all(is_local(url) or url.startswith(WEB) for url in urls):
        raise SettingsError(
            "Links to Earthdata cannot be mixed with files in buckets. Keep the https:// links, "
            "or fetch each kind by itself into one folder."
        )
    return EarthdataLogin.of(log_in(hosts)).storage()

"""Make one request for a file's bytes, of any file system, with a time limit on every step."""

import re
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeVar

from fsspec.asyn import sync

from aotflow.files.locations import WEB, Storage

T = TypeVar("T")

_PIECE = 2**20  # bytes
_CONTENT_RANGE = re.compile(r"bytes (\d+)-\d+/(\d+)")
_BEYOND_THE_END = 416
# Other file systems fetch a block in one call, so its time limit must allow for a slow link.
_BLOCK, _LIMITS_FOR_A_BLOCK = 2**23, 10


class Reply(NamedTuple):
    """A server's answer to a request for bytes."""

    start: int  # of the pieces in the file; 0 from a server that has no ranges
    size: int | None  # of the whole file, if the server tells
    stamp: str  # changes with the content, if the server has such a thing
    pieces: Iterator[bytes]
    is_whole: bool = False  # whether the pieces are the whole file, whatever was asked for
    url: str = ""  # where a web server's redirects have led


class Login(Protocol):
    """Makes requests in a user's name. It travels to the workers, and its `repr` tells nothing."""

    @property
    def name(self) -> str:
        """Tells this login from that of another run."""

    def ask(
        self, url: str, storage: Storage, start: int, stop: int | None
    ) -> AbstractContextManager[Reply]:
        """As `ask`, with credentials that are renewed as needed, or else a `LoginError`."""

    def secrets(self) -> Iterable[str]:
        """What must not appear in a message."""


def _range_header(start: int, stop: int | None) -> dict[str, str]:
    if not start and stop is None:
        return {}
    return {"Range": f"bytes={start}-{'' if stop is None else stop - 1}"}


def _http_reply(headers: Any, pieces: Iterator[bytes]) -> Reply:
    """A reply from headers whose names are in lower case, or ignore it."""
    stamp = headers.get("etag", "")
    if part := _CONTENT_RANGE.fullmatch(headers.get("content-range", "")):
        return Reply(int(part[1]), int(part[2]), stamp, pieces)
    if "content-range" in headers:
        raise OSError(f"the server sent the unexpected range '{headers['content-range']}'")
    length = headers.get("content-length")
    return Reply(0, int(length) if length else None, stamp, pieces, is_whole=True)


def _pieces(loop: Any, stream: Any, time_limit: float) -> Iterator[bytes]:
    """What arrives on an asynchronous stream, as it arrives."""
    return iter(partial(sync, loop, stream.read, _PIECE, timeout=time_limit), b"")


@contextmanager
def ask_web(
    url: str, storage: Storage, start: int, stop: int | None, **options: Any
) -> Iterator[Reply]:
    """Ask a web server. The `options` are those of aiohttp's requests, and `verbatim`."""
    filesystem, _ = storage.locate(url)
    from yarl import URL  # comes with aiohttp, which is an extra

    options = {"read_bufsize": _PIECE, **filesystem.kwargs, **options, "auto_decompress": False}
    options["headers"] = {
        **options.get("headers", {}),
        "Accept-Encoding": "identity",  # ranges and lengths are then those of the file
        **_range_header(start, stop),
    }

    # A signature holds only for the very spelling in which it came.
    address = (
        URL(url, encoded=True) if options.pop("verbatim", False) else filesystem.encode_url(url)
    )

    async def ask() -> Any:
        session = await filesystem.set_session()
        return await session.get(address, **options)

    response = sync(filesystem.loop, ask, timeout=2 * storage.time_limit)
    try:
        if response.status == _BEYOND_THE_END:
            yield Reply(start, None, "", iter(()))
            return
        if not response.ok:
            sync(filesystem.loop, _raise_for_status, response)
        pieces = _pieces(filesystem.loop, response.content, storage.time_limit)
        yield _http_reply(response.headers, pieces)._replace(url=str(response.url))
    finally:
        filesystem.loop.call_soon_threadsafe(response.release)


async def _raise_for_status(response: Any) -> None:
    """Raise on the event loop's thread, since aiohttp also lets go of the connection."""
    response.raise_for_status()


@contextmanager
def ask_s3(url: str, storage: Storage, start: int, stop: int | None) -> Iterator[Reply]:
    """Ask S3. Unlike s3fs's own reads, this streams, and tells the object's size and stamp."""
    filesystem, path = storage.locate(url)
    bucket, key, version = filesystem.split_path(path)
    request = {"Bucket": bucket, "Key": key, **filesystem.req_kw, **_range_header(start, stop)}
    if version:
        request["VersionId"] = version
    try:
        response = filesystem.call_s3("get_object", timeout=2 * storage.time_limit, **request)
    except OSError as error:
        if "InvalidRange" not in str(error.__cause__):
            raise
        yield Reply(start, None, "", iter(()))
        return
    try:
        pieces = _pieces(filesystem.loop, response["Body"], storage.time_limit)
        yield _http_reply(response["ResponseMetadata"]["HTTPHeaders"], pieces)
    finally:
        filesystem.loop.call_soon_threadsafe(response["Body"].close)


def _within(seconds: float, call: Callable[[], T]) -> T:
    """The result of a call that cannot be interrupted. If it is late, it is left to itself."""
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return outcome.result(seconds)


@contextmanager
def _ask_other(url: str, storage: Storage, start: int, stop: int | None) -> Iterator[Reply]:
    # Held to the end, since an archive's file system closes its files when it is dropped.
    filesystem, path = _within(2 * storage.time_limit, partial(storage.locate, url))

    def open_at_start() -> tuple[Any, int | None]:
        size = filesystem.size(path)
        stream = filesystem.open(path, "rb", cache_type="none")
        if start:
            stream.seek(start)
        return stream, size

    def pieces() -> Iterator[bytes]:
        position = start
        while stop is None or position < stop:
            length = _BLOCK if stop is None else min(_BLOCK, stop - position)
            piece = _within(_LIMITS_FOR_A_BLOCK * storage.time_limit, partial(stream.read, length))
            if not piece:
                return
            position += len(piece)
            yield piece

    stream, size = _within(2 * storage.time_limit, open_at_start)
    try:
        yield Reply(start, size, "", pieces())
    finally:
        _within(storage.time_limit, stream.close)


def ask(url: str, storage: Storage, start: int, stop: int | None) -> AbstractContextManager[Reply]:
    """Ask for the bytes from `start` up to `stop`, or with None to the end."""
    protocol = url.partition("://")[0]
    if protocol in WEB and storage.login:
        return storage.login.ask(url, storage, start, stop)
    if protocol in WEB:
        return ask_web(url, storage, start, stop)
    if protocol in ("s3", "s3a"):
        return ask_s3(url, storage, start, stop)
    return _ask_other(url, storage, start, stop)

"""Fetch a file's bytes as a good client: few connections, backing off, and resuming.

Every fault is an `InputError` that names the file, or a `LoginError`.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO
from urllib.parse import urlsplit

from aotflow.core.errors import InputError
from aotflow.files.faults import explained, has_bad_keys
from aotflow.files.listing import File, size_of
from aotflow.files.locations import Storage
from aotflow.files.replies import Reply, ask
from aotflow.files.retries import is_busy, is_hopeless, pause_after

# From one process: to a web server as many as earthaccess makes, and more to an object store.
CONNECTIONS, CONNECTIONS_TO_A_BUCKET = 8, 16

# Takes a position in the file, and the bytes that belong there.
Sink = Callable[[int, bytes], object]


class _Server:
    """Lets a few requests through at a time, and none while the server has asked for a pause."""

    def __init__(self, connections: int) -> None:
        self._connections = threading.Semaphore(connections)
        self._resumes = 0.0

    def pause(self, seconds: float) -> None:
        self._resumes = max(self._resumes, time.monotonic() + seconds)

    @contextmanager
    def connection(self) -> Iterator[None]:
        with self._connections:
            while (seconds := self._resumes - time.monotonic()) > 0:
                time.sleep(seconds)
            yield


_servers: dict[str, _Server] = {}


class _SinkError(Exception):
    """Carries a fault of the receiving end, such as a full disk, past the retries."""


class RemoteFile:
    """A file that is fetched in any number of requests, which must all meet the same content."""

    def __init__(self, file: File, storage: Storage) -> None:
        self.file = file
        self.size: int | None = None  # as the server tells it
        self._stamp = ""
        self._storage = storage
        host = urlsplit(file.url.rpartition("::")[2]).netloc
        self.connections = CONNECTIONS_TO_A_BUCKET if file.url.startswith("s3") else CONNECTIONS
        self._server = _servers.setdefault(host, _Server(self.connections))

    def fetch(self, start: int, stop: int | None, sink: Sink, take_all: bool = False) -> None:
        """Pass on the bytes from `start` up to `stop`, or to the file's end.

        A server without ranges begins at the file's first byte, also after an interruption.
        With `take_all`, it is then heard to the end.
        """
        reached, failures = start, 0
        while True:
            before = reached
            resumed = reached if stop is None or reached < stop else start
            try:
                with self._server.connection(), self._ask(resumed, stop) as reply:
                    wanted = None if take_all and reply.is_whole else stop
                    for position in self._pass_on(reply, wanted, sink):
                        reached = max(reached, position)
                return
            except _SinkError as error:
                raise error.args[0] from None
            except Exception as error:  # each file system has exceptions of its own
                failure = error
            # Outside the handler, or what is raised would carry the request and its credentials.
            failures = 1 if reached > before else failures + 1
            self._recover(failure, failures)

    @contextmanager
    def _ask(self, start: int, stop: int | None) -> Iterator[Reply]:
        """Make a request, and refuse a reply from other content than the earlier ones."""
        with ask(self.file.url, self._storage, start, stop) as reply:
            if reply.start > start:
                raise OSError("the server sent another range than was asked for")
            for known, told in ((self.size, reply.size), (self._stamp, reply.stamp)):
                if known and told and known != told:
                    raise InputError(f"{self.file.name} changed while it was read. Try again.")
            self.size = self.size if reply.size is None else reply.size
            self._stamp = reply.stamp or self._stamp
            yield reply

    def _pass_on(self, reply: Reply, stop: int | None, sink: Sink) -> Iterator[int]:
        """Give a reply's pieces to the sink, and yield the position after each."""
        position = reply.start
        for piece in reply.pieces:
            try:
                sink(position, piece)
            except Exception as error:
                raise _SinkError(error) from None
            position += len(piece)
            yield position
            if reply.is_whole and stop is not None and position >= stop:
                return
        # Without a length from the server, only the listing can show that the end is missing.
        size = size_of(self.file.version) if self.size is None else self.size
        if position < (size if stop is None else min(size, stop)):
            raise ConnectionError(f"it ended after {position} of {size} bytes")

    def _recover(self, error: Exception, failures: int) -> None:
        """Wait until another attempt is due, or raise if none is."""
        if failures == 1 and has_bad_keys(error):
            self._storage.reload_keys(self.file.url)
            return
        if is_hopeless(error, failures):
            fault = explained(error, self.file.name, self.file.url, self._storage)
            fault.__context__ = None
            raise fault from None
        if is_busy(error):
            self._server.pause(pause_after(error, failures))
        else:
            time.sleep(pause_after(error, failures))


def download(file: File, storage: Storage, target: IO[bytes]) -> None:
    """Write a whole file to `target`, which must be seekable if the server has no ranges."""
    written = 0

    def write(position: int, piece: bytes) -> None:
        nonlocal written
        if position != written:  # the server has begun again
            target.seek(target.tell() - written + position)
            target.truncate()
        target.write(piece)
        written = position + len(piece)

    RemoteFile(file, storage).fetch(0, None, write)
    target.flush()


def read_range(file: File, storage: Storage, start: int, stop: int) -> bytes:
    """The bytes from `start` up to `stop`, or as many of them as the file has."""
    content = bytearray()

    def keep(position: int, piece: bytes) -> None:
        wanted = piece[max(start - position, 0) : max(stop - position, 0)]
        offset = max(position - start, 0)
        content[offset : offset + len(wanted)] = wanted

    if start < stop:
        RemoteFile(file, storage).fetch(start, stop, keep)
    return bytes(content)

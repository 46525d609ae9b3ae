"""A web server on loopback that has ranges, notes each request, and can be told to misbehave."""

import http.server
import re
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit


class Request(NamedTuple):
    path: str
    headers: dict
    began: float


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        with suppress(ConnectionError):
            super().handle()

    def do_GET(self):
        site = self.server.site
        with site.lock:
            site.requests.append(Request(self.path, dict(self.headers), time.monotonic()))
            site.waiting += 1
            site.most_at_once = max(site.most_at_once, site.waiting)
        time.sleep(site.delay)
        with site.lock:
            site.waiting -= 1
        site.respond(self)

    do_HEAD = do_POST = do_GET

    @property
    def name(self):
        return unquote(urlsplit(self.path).path).rpartition("/")[2]

    def begin(self, status, headers):
        self.send_response_only(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()

    def answer(self, status, content=b"", headers=None):
        self.begin(status, {"Content-Length": len(content), **(headers or {})})
        if self.command != "HEAD":
            self.wfile.write(content)

    def log_message(self, *arguments):
        pass


class Site:
    """Serves a folder's files by their names.

    `mishaps` maps a part of a name to what befalls the next requests for it: a status, a status
    with headers, "cut" or "stall" half way, or None for nothing.
    """

    def __init__(self, folder, ranges=True, delay=0.0):
        self.folder, self.ranges, self.delay = Path(folder), ranges, delay
        self.mishaps, self.requests, self.sent = {}, [], {}
        self.waiting = self.most_at_once = 0
        self.lock, self.closing = threading.Lock(), threading.Event()
        self.url = ""

    def next_mishap(self, name):
        with self.lock:
            due = (queue for part, queue in self.mishaps.items() if part in name and queue)
            return next(due, [None]).pop(0)

    def respond(self, handler):
        mishap, path = self.next_mishap(handler.name), self.folder / handler.name
        if isinstance(mishap, int):
            handler.answer(mishap)
        elif isinstance(mishap, tuple):
            handler.answer(mishap[0], headers=mishap[1])
        elif not path.is_file():
            handler.answer(404)
        else:
            self.send_file(handler, path, mishap)

    def send_file(self, handler, path, mishap):
        status, size = 200, path.stat().st_size
        start, stop, headers = 0, size, {"ETag": f'"{path.stat().st_mtime_ns}"'}
        if self.ranges and (
            asked := re.match(r"bytes=(\d+)-(\d*)", handler.headers["Range"] or "")
        ):
            status, start, stop = 206, int(asked[1]), min(int(asked[2] or size) + 1, size)
            headers["Content-Range"] = f"bytes {start}-{stop - 1}/{size}"
            if start >= size:
                handler.answer(416)
                return
        handler.begin(status, {"Content-Length": stop - start, **headers})
        if handler.command == "HEAD":
            return
        with path.open("rb") as file:
            file.seek(start)
            content = file.read((stop - start) // (2 if mishap else 1))
        with self.lock:
            self.sent[path.name] = self.sent.get(path.name, 0) + len(content)
        self.transmit(handler, content)
        handler.close_connection = bool(mishap)
        if mishap == "stall":
            self.closing.wait()

    def transmit(self, handler, content):
        handler.wfile.write(content)


class _Server(http.server.ThreadingHTTPServer):
    request_queue_size = 128


@contextmanager
def serving(site):
    """Yields the site, whose `url` is then set."""
    with _Server(("127.0.0.1", 0), Handler) as server:
        server.site, site.url = site, f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield site
        finally:
            site.closing.set()
            server.shutdown()


class Bucket(Site):
    """As much of S3 as reading takes. `verdict` gives the code of an error for a key, or None."""

    def __init__(self, folder, verdict):
        super().__init__(folder)
        self.verdict = verdict

    def respond(self, handler):
        key = re.search(r"Credential=([^/]+)", handler.headers["Authorization"])[1]
        with self.lock:
            code = self.verdict(key)
        if code:
            content = f"<Error><Code>{code}</Code><Message>Refused</Message></Error>"
            handler.answer(400 if code == "ExpiredToken" else 403, content.encode())
        else:
            super().respond(handler)

"""Tell which of a store's writers are alive.

Each writer rewrites a small file every few seconds. It counts as dead once that file is gone or
has stood still for a while, or at once if its process ran beside ours and has ended. No two
clocks are compared. A wrong verdict wastes work but harms no data: see `claims`.
"""

import json
import os
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from aotflow.core.errors import StoreError
from aotflow.store.folder import Folder
from aotflow.store.json_files import fields_of

BEAT_SECONDS = 4.0
EXPIRY_SECONDS = 30.0
WRITERS = "record/writers"


def _process_table() -> str:
    """A name for the processes that this one can see. Containers may share a host's name."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return f"{socket.gethostname()} {psutil.boot_time()}"


def _has_ended(beat: dict[str, Any]) -> bool:
    """Whether the writer's process is known to have ended."""
    if beat.get("process_table") != _process_table():
        return False
    try:
        return bool(psutil.Process(beat["pid"]).status() == psutil.STATUS_ZOMBIE)
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


def _label(beat: dict[str, Any]) -> str:
    return f"process {beat['pid']} on {beat['host']}" if beat else "another process"


class Heartbeat:
    """Keeps one writer's file changing, from a thread, until it is stopped."""

    def __init__(self, folder: Folder, writer: str) -> None:
        self._folder = folder
        self._path = f"{WRITERS}/{writer}"
        self._stopped = threading.Event()
        self._beat()
        self._thread = threading.Thread(target=self._keep_beating, name="aotflow-beat", daemon=True)
        self._thread.start()

    def _beat(self) -> None:
        beat = {
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "process_table": _process_table(),
            "time": time.time(),
        }
        self._folder.write(self._path, json.dumps(beat).encode())

    def _keep_beating(self) -> None:
        while not self._stopped.wait(BEAT_SECONDS):
            # A fault here shows up in the writer's own next write, with its message.
            with suppress(StoreError), self._folder.explaining_faults():
                self._beat()

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join()
        self._folder.remove(self._path)


class Watch:
    """Remembers when each writer's heartbeat was last seen to change."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._seen: dict[str, tuple[bytes, float]] = {}

    def living(self, writer: str) -> str | None:
        """A writer's process and host, or None if it counts as dead."""
        # Taken before the read, so that a pause of this process is not held against the other.
        asked_at = time.monotonic()
        content = self._folder.read(f"{WRITERS}/{writer}")
        beat = fields_of(content)
        if content is None or _has_ended(beat):
            return None
        if writer not in self._seen or self._seen[writer][0] != content:
            self._seen[writer] = (content, time.monotonic())
        _, changed_at = self._seen[writer]
        return _label(beat) if asked_at - changed_at < EXPIRY_SECONDS else None


def writers(folder: Folder) -> list[str]:
    """The writers that have a heartbeat file, dead or alive."""
    return [name for name in folder.names(WRITERS) if not name.startswith(".")]


def recent_writers(folder: Folder) -> list[str]:
    """The processes that seem to be writing now. It does not wait, so it trusts their clocks."""
    beats = [fields_of(folder.read(f"{WRITERS}/{writer}")) for writer in writers(folder)]
    recent = [beat for beat in beats if time.time() - beat.get("time", 0) < EXPIRY_SECONDS]
    return [_label(beat) for beat in recent if not _has_ended(beat)]

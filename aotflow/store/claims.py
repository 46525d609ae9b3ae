"""Let many processes write one store, each only what it has claimed.

A claim is a folder with a name that is never used twice, and a marker file in it. A writer makes
one, and keeps it only if it then sees no living rival for the same thing.

A writer can stall at any moment and wake after its claim has passed to another, so asking before
each write would not be enough. Every change therefore takes three steps:

1. Stage the new files inside the claim's folder.
2. Confirm that the marker is still there.
3. Move the files into place.

Whoever takes a claim over deletes its marker, and then its staged files. What was staged in time
for step 2 is among those, so the stalled writer has nothing left to move.
"""

import random
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Self, TypeVar

from aotflow.core.errors import StoreError
from aotflow.store import heartbeats
from aotflow.store.folder import Folder

T = TypeVar("T")
Staged = dict[str, str]  # where each file waits, by the path that it is to have
Tell = Callable[[str], None]  # takes a line for the user

_CLAIMS = "record/claims"
_MARKER = "claimed"
_SECONDS_BETWEEN_TRIES = 0.5


def _unique_name() -> str:
    return uuid.uuid4().hex[:12]


def tell_nobody(line: str) -> None:
    """The `Tell` of a caller that shows no progress."""


def pause() -> None:
    """Wait before trying a claim again, for a random time, so that rivals fall out of step."""
    time.sleep(_SECONDS_BETWEEN_TRIES * random.SystemRandom().uniform(0.2, 1))


@dataclass(frozen=True)
class Claim:
    """One attempt by one writer to change one thing. Workers carry it, to stage files."""

    folder: Folder
    subject: str  # a day, or a shared thing such as "metadata" or "composites"
    writer: str
    attempt: str

    @property
    def path(self) -> str:
        return f"{_CLAIMS}/{self.subject}.{self.writer}.{self.attempt}"

    def is_held(self) -> bool:
        return self.folder.read(f"{self.path}/{_MARKER}") is not None

    def confirm(self) -> None:
        if not self.is_held():
            raise StoreError(f"Another process has taken over {self.subject} in {self.folder}.")

    def staging_path(self) -> str:
        """A new path for a file, or a folder of files, that is to be published."""
        return f"{self.path}/{_unique_name()}"

    def stage(self, files: Mapping[str, bytes]) -> Staged:
        """Write files where no reader looks. They are given by the paths that they are to have."""
        staged = {target: self.staging_path() for target in files}
        self.folder.map(lambda target: self.folder.write(staged[target], files[target]), files)
        return staged

    def publish(self, *steps: Staged) -> None:
        """Move staged files into place. Each step is finished before the next begins."""
        self.confirm()
        for step in steps:
            self.folder.map(lambda pair: self.folder.move(pair[1], pair[0]), step.items())

    def discard(self, staged: Staged) -> None:
        """Free the space of published files before the claim ends; an object store keeps them."""
        self.folder.map(self.folder.remove, staged.values())

    def write(self, path: str, content: bytes) -> None:
        """Stage and publish one file."""
        self.publish(self.stage({path: content}))

    def end(self) -> None:
        """Make sure that nothing more is published under this claim. The order matters."""
        self.folder.remove(f"{self.path}/{_MARKER}")
        self.folder.remove(self.path)


def _claims(folder: Folder) -> list[Claim]:
    names = (name.split(".") for name in folder.names(_CLAIMS))
    return [Claim(folder, *parts) for parts in names if len(parts) == 3 and all(parts)]


class Writer:
    """One process's part in changing a store. As a context manager, it keeps its claims alive."""

    def __init__(self, folder: Folder, tell: Tell = tell_nobody) -> None:
        self.folder = folder
        self.tell = tell
        self.name = _unique_name()
        self._watch = heartbeats.Watch(folder)
        self._awaited: set[str] = set()

    def __enter__(self) -> Self:
        if self.folder.url.startswith(("zip://", "tar://")):
            raise StoreError(f"{self.folder} can only be read. Unpack it to change it.")
        with self.folder.explaining_faults():
            self._heartbeat = heartbeats.Heartbeat(self.folder, self.name)
            # Whoever then stands still until this writer ends can be cleared away.
            self.folder.map(self._watch.living, heartbeats.writers(self.folder))
        return self

    def __exit__(self, *_: object) -> None:
        # What cannot be cleared away now expires by itself.
        with suppress(StoreError), self.folder.explaining_faults():
            self._heartbeat.stop()
            self._clear_away_the_dead()

    def _clear_away_the_dead(self) -> None:
        """Remove the claims and heartbeats of writers that have ended, this one included."""
        for claim in _claims(self.folder):
            if not self._watch.living(claim.writer):
                claim.end()
        for writer in heartbeats.writers(self.folder):
            if not self._watch.living(writer):
                self.folder.remove(f"{heartbeats.WRITERS}/{writer}")

    def holder(self, subject: str, besides: Claim | None = None) -> str | None:
        """The living process that has claimed a subject. Dead claims on it are ended."""
        for rival in _claims(self.folder):
            if rival.subject != subject or rival == besides:
                continue
            if rival.is_held() and (process := self._watch.living(rival.writer)):
                return process
            rival.end()
        return None

    def try_claim(self, subject: str) -> Claim | None:
        """Claim a subject, unless another writer has it or wants it at this very moment."""
        claim = Claim(self.folder, subject, self.name, _unique_name())
        try:
            self.folder.write(f"{claim.path}/{_MARKER}", b"")
        except FileNotFoundError:  # a rival took the folder, still without its marker, for dead
            return None
        if self.holder(subject, besides=claim):
            claim.end()
            return None
        return claim

    def announce_wait(self, subject: str, process: str) -> None:
        """Tell the user, once for each process, that this writer is waiting for it."""
        if process not in self._awaited:
            self._awaited.add(process)
            self.tell(
                f"Waiting for {process}, which has claimed {subject}. If it has died, its claim "
                f"ends within {heartbeats.EXPIRY_SECONDS:.0f} s."
            )

    def _wait_for(self, subject: str) -> Claim:
        started = time.monotonic()
        while True:
            if process := self.holder(subject):
                if time.monotonic() - started > heartbeats.BEAT_SECONDS:
                    self.announce_wait(f"the {subject}", process)
            elif claim := self.try_claim(subject):
                return claim
            pause()

    def exclusively(self, subject: str, action: Callable[[Claim], T]) -> T:
        """Wait for a claim and act under it. If the claim is lost meanwhile, start over."""
        with self.folder.explaining_faults():
            while True:
                claim = self._wait_for(subject)
                try:
                    return action(claim)
                except (StoreError, OSError):
                    if claim.is_held():
                        raise
                finally:
                    claim.end()

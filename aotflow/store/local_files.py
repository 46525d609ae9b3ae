"""Write, move and remove files on a local disk that other processes are changing too."""

import errno
import os
import uuid
from contextlib import suppress


def _make_parent(path: str) -> str:
    """The folder that a path lies in, which is made if need be."""
    parent = os.path.dirname(path)
    if not os.path.isdir(parent):
        os.makedirs(parent, exist_ok=True)
    return parent


def write(path: str, content: bytes) -> None:
    """Make or replace a file in one step, after its content has reached the disk."""
    draft = f"{_make_parent(path)}/.{uuid.uuid4().hex}.partial"
    try:
        with open(draft, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    except BaseException:
        with suppress(FileNotFoundError):
            os.unlink(draft)
        raise


def move(source: str, target: str) -> None:
    _make_parent(target)
    os.replace(source, target)


def remove(path: str) -> None:
    """Like `shutil.rmtree`, but it goes on when another process removes or adds a file."""
    try:
        if os.path.islink(path) or not os.path.isdir(path):
            os.unlink(path)
            return
        for name in os.listdir(path):
            remove(os.path.join(path, name))
        os.rmdir(path)
    except OSError as error:
        # NFS keeps a deleted file that is still open under another name, as busy.
        if error.errno not in (errno.ENOENT, errno.ENOTEMPTY, errno.EBUSY):
            raise

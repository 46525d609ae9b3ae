"""Say why a file could not be reached, and tell a failed login from one file's trouble."""

import errno
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

from aotflow.core.errors import AotflowError, InputError
from aotflow.files.locations import TIME_LIMIT_VARIABLE, Storage
from aotflow.files.retries import answer_in, is_busy

_BAD_KEYS = {
    "ExpiredToken": "have expired",
    "TokenRefreshRequired": "have expired",
    "400": "have probably expired",  # the answer to a HEAD request has no room for a cause
    "InvalidToken": "are not valid",
    "InvalidAccessKeyId": "are not valid, or no longer",
    "SignatureDoesNotMatch": "are not valid",
}


class CommonError(AotflowError):
    """A fault that every file would meet alike, so that a run stops at the first."""


class LoginError(CommonError):
    """A login is missing, wrong or expired."""


class TransferError(InputError):
    """A file could not be fetched, however often it was tried."""


@contextmanager
def naming_a_full_disk() -> Iterator[None]:
    """Report that the folder for temporary files has no room."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise CommonError(
            f"{tempfile.gettempdir()} has no room for the files that are being read. Set TMPDIR "
            "to a folder with 3 GB for each worker, and run the same command again."
        ) from None


def has_bad_keys(error: BaseException) -> bool:
    """Whether S3 refuses the keys themselves, and not their right to one object."""
    answer = answer_in(error)
    return answer is not None and answer.code in _BAD_KEYS


def failed_login(error: BaseException, url: str) -> LoginError | None:
    """The error to raise, if the server of `url` does not accept who we are."""
    answer = answer_in(error)
    host = urlsplit(url.rpartition("::")[2]).hostname
    if answer and answer.code in _BAD_KEYS:
        return LoginError(
            f"The keys for the bucket {host} {_BAD_KEYS[answer.code]}. Renew them and run the "
            "same command again. Keys from a role or a profile are renewed as the run goes."
        )
    if answer and answer.status == 401:
        return LoginError(
            f"The login at {host} failed: it answers 401 Unauthorized. Give valid credentials "
            "with --storage-option, or download the files first."
        )
    if type(error).__name__ == "NoCredentialsError":
        return LoginError(
            f"There are no keys for the bucket {host}. Give some, or for an open bucket "
            "--storage-option anon=true."
        )
    return None


def why_unreachable(error: BaseException) -> str:
    """The cause and the remedy of a failure to get at a file, to follow the file's name."""
    answer = answer_in(error)
    status = answer.status if answer else None
    if isinstance(error, FileNotFoundError) or status in (404, 410):
        return "has gone since it was listed, or is a broken link. Restore it, or run again."
    if isinstance(error, PermissionError) or status == 403:
        return "may not be read. Check its permissions or your credentials."
    if is_busy(error):
        return f"was refused by a busy server ({status}). Try again later, with fewer workers."
    if isinstance(error, TimeoutError):
        return f"stalled each time. Try again, or allow more seconds in {TIME_LIMIT_VARIABLE}."
    cause = f"the server answers {status}" if status else str(error) or type(error).__name__
    return f"cannot be read ({cause}). Try again, or download it again."


def explained(error: Exception, name: str, url: str, storage: Storage) -> AotflowError:
    """Any failure to fetch a file, as one line without credentials."""
    if isinstance(error, AotflowError):
        return error
    message = storage.redact(f"{name} {why_unreachable(error)}")
    return failed_login(error, url) or TransferError(message)

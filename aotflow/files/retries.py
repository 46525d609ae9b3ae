"""Try again after the I/O errors that pass, such as a dropped connection or a busy server."""

import errno
import random
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import NamedTuple

from tenacity import RetryCallState, retry, retry_if_exception

from aotflow.core.errors import AotflowError

_TRANSIENT_ERRNOS = {
    errno.EIO,
    errno.EAGAIN,
    errno.EBUSY,
    errno.EINTR,
    errno.ESTALE,
    errno.ETIMEDOUT,
}
_NETWORK_LIBRARIES = ("aiohttp", "botocore", "aiobotocore", "fsspec", "urllib3", "requests")
_BUSY = (429, 503)
_TRANSIENT_STATUSES = (408, 500, 502, 504, *_BUSY)
_ATTEMPTS, _ATTEMPTS_WHEN_BUSY = 5, 8
FIRST_PAUSE = 0.5  # seconds; each later one is twice as long
_LONGEST_PAUSE = 300


class Answer(NamedTuple):
    """What a server said when it refused a request."""

    status: int
    code: str = ""  # S3's name for the fault
    retry_after: str = ""


def answer_in(error: BaseException | None) -> Answer | None:
    """The server's answer behind an error of aiohttp, requests or botocore, however wrapped."""
    while error is not None:
        response = getattr(error, "response", None)
        if isinstance(status := getattr(error, "status", None), int):
            headers = getattr(error, "headers", None) or {}
            return Answer(status, retry_after=headers.get("Retry-After", ""))
        if response is not None and hasattr(response, "status_code"):
            return Answer(response.status_code, retry_after=response.headers.get("Retry-After", ""))
        if isinstance(response, dict) and "Error" in response:
            status = response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
            return Answer(status, response["Error"].get("Code", ""))
        error = error.__cause__
    return None


def is_busy(error: BaseException) -> bool:
    """Whether a server asks its clients to slow down."""
    answer = answer_in(error)
    return answer is not None and answer.status in _BUSY


def is_from_network(error: BaseException) -> bool:
    """Whether an error is one of a network library's own."""
    return type(error).__module__.startswith(_NETWORK_LIBRARIES)


def is_transient(error: BaseException) -> bool:
    """Whether trying again may help."""
    if isinstance(error, AotflowError) or "Credentials" in type(error).__name__:
        return False
    if isinstance(error, ConnectionError | TimeoutError):
        return True
    if getattr(error, "errno", None) in _TRANSIENT_ERRNOS:  # s3fs gives EBUSY for a conflict
        return True
    if (answer := answer_in(error)) and answer.status >= 400:
        return answer.status in _TRANSIENT_STATUSES or answer.code == "RequestTimeout"
    return is_from_network(error)


def _seconds_asked(error: BaseException) -> float:
    """What the Retry-After header asks for, which is a number of seconds or a date."""
    answer = answer_in(error)
    text = answer.retry_after.strip() if answer else ""
    if text.isdecimal():
        return int(text)
    with suppress(ValueError, TypeError):
        return (parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds()
    return 0


def is_hopeless(error: BaseException, failures: int) -> bool:
    """Whether to give up after so many failures in a row."""
    most = _ATTEMPTS_WHEN_BUSY if is_busy(error) else _ATTEMPTS
    return not is_transient(error) or failures >= most


def pause_after(error: BaseException, failures: int) -> float:
    """The seconds to wait. They vary, so that workers do not all come back at once."""
    backoff = FIRST_PAUSE * 2 ** (failures - 1) * random.uniform(0.75, 1.25)
    return min(max(backoff, _seconds_asked(error)), _LONGEST_PAUSE)


def _failure(state: RetryCallState) -> tuple[BaseException, int]:
    """The latest error, and how many there have been."""
    error = state.outcome.exception() if state.outcome else None
    return error or RuntimeError(), state.attempt_number


retrying = retry(
    retry=retry_if_exception(is_transient),
    stop=lambda state: is_hopeless(*_failure(state)),
    wait=lambda state: pause_after(*_failure(state)),
    reraise=True,
)

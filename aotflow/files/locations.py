"""Paths and fsspec URLs with their storage options, kept out of logs and messages."""

import math
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any
from zipfile import BadZipFile

import fsspec

from aotflow.core.errors import InputError, MissingExtraError, SettingsError

if TYPE_CHECKING:
    from aotflow.files.replies import Login

PathLike = str | os.PathLike[str]

WEB = ("http", "https")
TIME_LIMIT_VARIABLE = "AOTFLOW_READ_TIMEOUT"

_URL_SECRETS = re.compile(r"(?<=://)[^/\s@]+@|\?\S+=[^\s'\"]+")
_SECRET_KEY = re.compile("key|secret|token|passw|credential|auth|sas|connection", re.IGNORECASE)
_EXTRAS = {"s3": "s3", "s3a": "s3", "http": "http", "https": "http"}


def is_local(url: str) -> bool:
    """Whether a location is a plain path."""
    return "://" not in url


def _secrets(options: Mapping[str, Any]) -> Iterator[str]:
    """The values, at any depth, whose keys suggest a credential."""
    for key, value in options.items():
        if isinstance(value, Mapping):
            yield from _secrets(value)
        elif isinstance(value, str) and value and _SECRET_KEY.search(key):
            yield value


def _time_limit() -> float:
    """The seconds for which a server may stay silent."""
    text = os.environ.get(TIME_LIMIT_VARIABLE) or "30"
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise SettingsError(f"{TIME_LIMIT_VARIABLE} is '{text}'. Give a number of seconds, such as 60.")


@dataclass(frozen=True)
class Storage:
    """How to reach remote files. Dask logs the arguments of failed tasks, hence no `repr`."""

    options: Mapping[str, Any] = field(default_factory=dict, repr=False)
    time_limit: float = field(default_factory=_time_limit, repr=False)
    login: "Login | None" = field(default=None, repr=False)

    def _options_for(self, protocol: str) -> Mapping[str, Any]:
        """The user's options, and for the web a limit on silence in place of one on duration."""
        if protocol not in WEB:
            return self.options
        from aiohttp import ClientTimeout  # an extra

        limits = ClientTimeout(sock_connect=self.time_limit, sock_read=self.time_limit)
        client = {"timeout": limits, **self.options.get("client_kwargs", {})}
        return {**self.options, "client_kwargs": client}

    def locate(self, url: str) -> tuple[Any, str]:
        """The file system of `url`, and its path there."""
        protocol = url.partition("://")[0]
        try:
            return fsspec.core.url_to_fs(
                url, **({} if is_local(url) else self._options_for(protocol))
            )
        except ImportError as error:
            extra = _EXTRAS.get(protocol)
            remedy = f"In your aotflow checkout, run: pip install '.[{extra}]'" if extra else error
            raise MissingExtraError(f"{protocol}:// needs another package. {remedy}") from None
        except BadZipFile:
            raise InputError(self.redact(f"{url} is not a zip file. Check the path.")) from None
        except (TypeError, ValueError) as error:
            raise SettingsError(
                self.redact(f"Cannot use {url}: {error}. Check the URL and its storage options.")
            ) from None

    def reload_keys(self, url: str) -> None:
        """Make the next request look for keys anew, since a tool may have renewed their file."""
        self.locate(url)[0].clear_instance_cache()

    def redact(self, message: object) -> str:
        """One line without credentials."""
        text = _URL_SECRETS.sub("", " ".join(str(message).split()))
        for secret in (*_secrets(self.options), *(self.login.secrets() if self.login else ())):
            text = text.replace(secret, "***")
        return text


def absolute(location: PathLike) -> str:
    """A URL that means the same to a worker in another directory."""
    url = os.fspath(location).removeprefix("file://")
    return os.path.abspath(os.path.expanduser(url)) if is_local(url) else url

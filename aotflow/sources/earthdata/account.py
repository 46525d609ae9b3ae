"""The user's Earthdata account in this process: its token, and how that is renewed.

Only earthaccess's `Auth` is used. Its `login()` would also ask a cloud's metadata address where it
is running, and may prompt for a password.
"""

import functools
import logging
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from aotflow.core.errors import InputError, import_extra
from aotflow.files.faults import LoginError
from aotflow.files.retries import answer_in, retrying
from aotflow.sources.earthdata.hosts import Hosts

T = TypeVar("T")

# It logs a refusal's whole reply, which we put in one line of our own.
logging.getLogger("earthaccess.auth").addHandler(logging.NullHandler())


def earthaccess() -> Any:
    """The earthaccess module, which is an extra."""
    return import_extra("earthaccess", "earthdata", "Earthdata")


def _remedy(hosts: Hosts) -> str:
    return (
        f"Set EARTHDATA_TOKEN to a token from {hosts.login}/profile, or put the line "
        f"'machine {hosts.login_name} login NAME password PASSWORD' in ~/.netrc."
    )


def _new_auth(hosts: Hosts) -> Any:
    """An earthaccess `Auth` for these hosts, which has not logged in."""
    auth = earthaccess().Auth()
    search = f"{hosts.search}/search/"
    auth.system = replace(auth.system, edl_hostname=hosts.login_name, cmr_base_url=search)
    auth.EDL_FIND_OR_CREATE_TOKEN_URL = f"{hosts.login}/api/users/find_or_create_token"
    return auth


def _log_in(hosts: Hosts, strategy: str) -> Any:
    """An `Auth` from the "environment" or from "netrc"; None if that has no login."""
    auth, faults = _new_auth(hosts), earthaccess().exceptions
    try:
        retrying(auth.login)(strategy)
    except faults.LoginStrategyUnavailable:
        return None
    except faults.LoginAttemptFailure:
        where = "~/.netrc" if strategy == "netrc" else "EARTHDATA_USERNAME and EARTHDATA_PASSWORD"
        raise LoginError(
            f"Earthdata did not accept the name and password in {where}. "
            f"Check them by logging in at {hosts.login}."
        ) from None
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"Cannot log in at {hosts.login} ({type(error).__name__}). "
            "Check your connection, and try again."
        ) from None
    return auth if auth.authenticated else None


def _token_of(auth: Any) -> str:
    # A token is often pasted with its line end, or with the header's first word.
    return str(auth.token["access_token"]).strip().removeprefix("Bearer ").strip("'\" ")


class Account:
    """A token that threads share. It is renewed with whatever login this host has."""

    def __init__(self, hosts: Hosts, token: str) -> None:
        self.hosts = hosts
        self.token = token
        self.password: tuple[str, str] | None = None  # with the name, if this process logged in
        self.tokens = {token}  # all that it has had
        self._refused: set[str] = set()
        self._lock = threading.Lock()

    def adopt(self, auth: Any) -> None:
        """Take over the token of an earthaccess `Auth`, and its password if it has one."""
        self.token = _token_of(auth)
        self.tokens = {*self.tokens, self.token}
        self.password = (auth.username, auth.password) if auth.password else None

    def renew(self, refused: str) -> None:
        """Replace a token that was refused, unless another thread has. Raises if it cannot."""
        with self._lock:
            # Earthdata locks an account after a few wrong passwords, so each token has one try.
            if refused not in self._refused:
                self._refused.add(refused)
                logins = (_log_in(self.hosts, strategy) for strategy in ("environment", "netrc"))
                fresh = (auth for auth in logins if auth and _token_of(auth) not in self._refused)
                if auth := next(fresh, None):
                    self.adopt(auth)
            if self.token in self._refused:
                raise LoginError(
                    "The Earthdata login has expired, or is not accepted. "
                    f"{_remedy(self.hosts)} Then run the same command again."
                )

    def renewing(self, call: Callable[[str], T]) -> T:
        """The result of a call that takes a token, with a new one if that is refused."""
        for _ in range(3):
            token = self.token
            try:
                return call(token)
            except Exception as error:
                if not (answer := answer_in(error)) or answer.status != 401:
                    raise
            self.renew(token)
        raise LoginError(f"Earthdata refuses even a new token. Check {self.hosts.login}/profile.")

    def auth(self, token: str) -> Any:
        """An earthaccess `Auth` that holds a token, and no password."""
        auth = _new_auth(self.hosts)
        auth.token = {"access_token": token}
        auth.authenticated = True
        return auth


def log_in(hosts: Hosts) -> Account:
    """Log in as earthaccess does: by the environment's variables, or else by ~/.netrc."""
    auth = _log_in(hosts, "environment") or _log_in(hosts, "netrc")
    if not auth or not (token := _token_of(auth)):
        raise LoginError(f"Earthdata needs a login, which is free. {_remedy(hosts)}")
    if not (token.isascii() and token.isprintable()):
        raise LoginError(f"EARTHDATA_TOKEN holds characters that no token has. {_remedy(hosts)}")
    account = Account(hosts, token)
    account.adopt(auth)
    return account


def limit_time(session: Any, seconds: float) -> None:
    """Give every request of a `requests` session a time limit, which earthaccess leaves out."""
    session.request = functools.partial(session.request, timeout=seconds)

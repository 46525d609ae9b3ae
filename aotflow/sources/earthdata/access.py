"""Ask for Earthdata's files in the user's name, by the shortest way that works.

A file's address leads to a gate, which checks the token, perhaps by way of the login, and
redirects to a signed address at a store that must not see the token.
"""

import base64
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

from zict import LRU

from aotflow.files.faults import LoginError, has_bad_keys
from aotflow.files.locations import Storage
from aotflow.files.replies import Reply, ask_s3, ask_web
from aotflow.files.retries import answer_in, is_transient
from aotflow.sources.earthdata.account import Account
from aotflow.sources.earthdata.buckets import Bucket, Keys, may_be_in_region
from aotflow.sources.earthdata.cmr import Record
from aotflow.sources.earthdata.hosts import Hosts

_SIGNED_KEPT = 64


class _NotLoggedInError(Exception):
    """The redirects ended at the login's page, or went round in circles."""

    status = 401


class _Visit:
    """What one process learns while it uses a login."""

    def __init__(self, account: Account) -> None:
        self.account = account
        self.keys: dict[str, Keys] = {}
        self.closed_buckets: set[Bucket] = set()
        self.signed: LRU[str, str] = LRU(_SIGNED_KEPT, {})  # spares each range the gate


_visits: dict[str, _Visit] = {}


@dataclass(frozen=True, repr=False, eq=False)
class EarthdataLogin:
    """A login as it travels to the workers: with a token, and never with a password."""

    hosts: Hosts
    token: str
    buckets: set[Bucket] = field(default_factory=set)
    name: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def of(cls, account: Account) -> Self:
        login = cls(account.hosts, account.token)
        _visits[login.name] = _Visit(account)
        return login

    def __reduce__(self) -> tuple[Any, ...]:
        """Travel with the newest token."""
        return type(self), (self.hosts, self._visit.account.token, self.buckets, self.name)

    @property
    def _visit(self) -> _Visit:
        if self.name not in _visits:
            _visits.setdefault(self.name, _Visit(Account(self.hosts, self.token)))
        return _visits[self.name]

    def storage(self) -> Storage:
        """The way to Earthdata's files."""
        # Proxies are heeded, as in the search. A signature holds only as it is spelled.
        client = {"trust_env": True, "requote_redirect_url": False}
        return Storage({"client_kwargs": client}, login=self)

    def note_bucket(self, record: Record) -> None:
        """Learn from a record where its archive lies on S3."""
        if record.s3_url and self.hosts.may_see_token((bucket := Bucket.of(record)).keys_url):
            self.buckets.add(bucket)

    def secrets(self) -> Iterable[str]:
        visit = self._visit
        keys = [secret for each in [*visit.keys.values()] for secret in each.secrets()]
        return [*visit.account.tokens, *keys]

    @contextmanager
    def ask(self, url: str, storage: Storage, start: int, stop: int | None) -> Iterator[Reply]:
        with ExitStack() as stack:
            request = _Request(self._visit, stack, url, storage, start, stop)
            bucket = next((b for b in self.buckets if url.startswith(b.web_prefix)), None)
            reply = request.from_bucket(bucket) if bucket and may_be_in_region() else None
            yield reply or request.from_store() or request.through_gate()


@dataclass(repr=False)
class _Request:
    """One request for bytes, and the three ways to make it. The `stack` closes its reply."""

    visit: _Visit
    stack: ExitStack
    url: str
    storage: Storage
    start: int
    stop: int | None

    def from_bucket(self, bucket: Bucket) -> Reply | None:
        """Ask S3. None if that is closed to this host, as it is in any other region."""
        visit, refused = self.visit, None
        keys = visit.keys.setdefault(bucket.keys_url, Keys(visit.account, bucket.keys_url))
        while bucket not in visit.closed_buckets:
            storage = None
            try:
                storage = keys.storage(self.storage.time_limit, refused)
                asking = ask_s3(bucket.address_of(self.url), storage, self.start, self.stop)
                return self.stack.enter_context(asking)
            except LoginError:
                raise
            except FileNotFoundError:
                break  # the gate has the last word on that
            except Exception as error:  # requests, botocore and s3fs have exceptions of their own
                if storage and is_transient(error):
                    raise
                if refused or not has_bad_keys(error):
                    visit.closed_buckets.add(bucket)
                refused = storage
        return None

    def from_store(self) -> Reply | None:
        """Ask at the signed address of an earlier request. None without one that still holds."""
        if signed := self.visit.signed.get(self.url):
            try:
                return self._ask_web(signed, self.visit.account.token, verbatim=True)
            except Exception as error:
                if is_transient(error):
                    raise
                self.visit.signed.pop(self.url, None)
        return None

    def through_gate(self) -> Reply:
        """Ask at the file's own address, with a new token if need be."""
        account = self.visit.account
        if not account.hosts.may_see_token(self.url):
            return self._ask_web(self.url, "")
        reply = account.renewing(partial(self._ask_web, self.url))
        if reply.url and not account.hosts.may_see_token(reply.url):
            self.visit.signed[self.url] = reply.url
        return reply

    def _ask_web(self, url: str, token: str, verbatim: bool = False) -> Reply:
        middlewares = [partial(_authorise, self.visit.account, token)]
        asking = ask_web(
            url, self.storage, self.start, self.stop, middlewares=middlewares, verbatim=verbatim
        )
        try:
            return self.stack.enter_context(asking)
        except Exception as error:
            answer = answer_in(error)
            if answer and type(error).__name__ == "TooManyRedirects":
                raise _NotLoggedInError from None
            raise


async def _authorise(account: Account, token: str, request: Any, send: Any) -> Any:
    """Give each step of a chain of redirects the credentials that its host may see."""
    hosts, url = account.hosts, str(request.url)
    request.headers.pop("Authorization", None)
    if hosts.is_login(url) and account.password:
        pair = base64.b64encode(":".join(account.password).encode()).decode()
        request.headers["Authorization"] = f"Basic {pair}"
    elif token and hosts.may_see_token(url):
        request.headers["Authorization"] = f"Bearer {token}"
    response = await send(request)
    if response.status == 403 and hosts.may_see_token(url):
        await _refuse_unaccepted_terms(hosts, request.url.host, response)
    if hosts.is_login(url) and response.status in (200, 403):
        response.close()
        raise _NotLoggedInError
    return response


async def _refuse_unaccepted_terms(hosts: Hosts, host: str, response: Any) -> None:
    """Raise if a refusal says that the account has yet to accept an archive's terms."""
    text = (await response.content.read(2**12)).lower()
    if b"eula" in text or b"approve_app" in text:
        response.close()
        raise LoginError(
            f"Your Earthdata account has not accepted the terms of {host}. Accept them under "
            f"Applications and EULAs at {hosts.login}/profile; MERRA-2 needs "
            "'NASA GESDISC DATA ARCHIVE'."
        )

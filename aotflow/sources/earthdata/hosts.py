"""Where Earthdata's login and search are, and which hosts may see a token."""

import os
from typing import NamedTuple, Self
from urllib.parse import urlsplit

_LOGIN, _SEARCH = "https://urs.earthdata.nasa.gov", "https://cmr.earthdata.nasa.gov"
_DOMAINS = (".earthdata.nasa.gov", ".earthdatacloud.nasa.gov", ".eosdis.nasa.gov")


def _origin(url: str) -> tuple[str, str, int]:
    """A URL's scheme, host and port; nothing if it is malformed."""
    try:
        parts = urlsplit(url)
        usual_port = 443 if parts.scheme == "https" else 80
        return parts.scheme, parts.hostname or "", parts.port or usual_port
    except ValueError:
        return "", "", 0


class Hosts(NamedTuple):
    """The addresses of Earthdata Login and of the catalogue, CMR."""

    login: str = _LOGIN
    search: str = _SEARCH

    @classmethod
    def from_environment(cls) -> Self:
        """NASA's own, unless others stand in for them."""
        login = os.environ.get("AOTFLOW_EARTHDATA_LOGIN_URL") or _LOGIN
        search = os.environ.get("AOTFLOW_EARTHDATA_SEARCH_URL") or _SEARCH
        return cls(login.rstrip("/"), search.rstrip("/"))

    @property
    def login_name(self) -> str:
        """The login's host, as a .netrc file names it."""
        return _origin(self.login)[1]

    def is_login(self, url: str) -> bool:
        return _origin(url) == _origin(self.login)

    def may_see_token(self, url: str) -> bool:
        """Whether a URL is Earthdata's own, and not a store that it redirects to."""
        scheme, host, port = origin = _origin(url)
        if origin in map(_origin, self):
            return True
        return self.login == _LOGIN and (scheme, port) == ("https", 443) and host.endswith(_DOMAINS)

"""The guard is proved without any traffic that could leave this machine, were it broken."""

import subprocess
import sys

import pytest

from tests.support.web import Site, serving

# An audit event is only the announcement that precedes a call. These addresses are for examples.
ANNOUNCEMENTS = [
    ("socket.connect", None, ("192.0.2.1", 443)),
    ("socket.connect", None, ("2001:db8::1", 443, 0, 0)),
    ("socket.sendto", None, ("192.0.2.1", 53)),
    ("socket.getaddrinfo", "example.invalid", 443, 0, 0, 0),
]
REFUSAL = "Tests may reach only loopback"


def python(program):
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)


@pytest.mark.parametrize("announcement", ANNOUNCEMENTS)
def test_other_hosts_are_refused_here_and_in_subprocesses(announcement):
    with pytest.raises(PermissionError, match=REFUSAL):
        sys.audit(*announcement)
    assert REFUSAL in python(f"import sys; sys.audit(*{announcement})").stderr


@pytest.mark.parametrize(
    "call", ["import requests; requests.get(url)", "import fsspec; fsspec.open(url).fs.cat(url)"]
)
def test_real_clients_pass_through_the_guard(tmp_path, call):
    (tmp_path / "a").touch()
    forbid = "import loopback_only; loopback_only.is_loopback = lambda host: False"
    with serving(Site(tmp_path)) as site:
        program = f"url = '{site.url}/a'; {call}"
        assert REFUSAL in python(f"{forbid}; {program}").stderr
        assert not site.requests
        assert python(program).returncode == 0
        assert site.requests

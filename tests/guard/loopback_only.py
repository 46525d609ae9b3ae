"""Refuse every connection and name look-up that would leave this machine."""

import ipaddress
import socket
import sys

_LOOK_UPS = {"socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"}
_SENDS = {"socket.connect", "socket.sendto", "socket.sendmsg"}


def is_loopback(host):
    host = host.decode() if isinstance(host, bytes) else host
    if host in (None, "", "localhost"):
        return True
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    return address.is_loopback or address.is_unspecified


def _check(event, arguments):
    if event in _LOOK_UPS:
        host = arguments[0]
        if host == socket.gethostname():  # libraries ask for their own address
            return
    elif event in _SENDS and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    else:
        return
    if not is_loopback(host):
        raise PermissionError(f"Tests may reach only loopback, and not {host}.")


def install():
    """Guard this process, for good."""
    sys.addaudithook(_check)

"""Where a webhook may go. Any account can make one, so it must not reach into the service's own network."""

import socket
from collections.abc import Sequence
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address

import httpx

Address = IPv4Address | IPv6Address
Ranges = Sequence[IPv4Network | IPv6Network]

_GLOBAL_UNICAST = IPv6Network("2000::/3")
_NAT64 = IPv6Network("64:ff9b::/96")
_NOT_PUBLIC = (IPv4Network("192.0.0.0/24"), IPv6Network("2001::/23"), IPv6Network("2002::/16"))
"""Protocol assignments and tunnels, on which releases of Python disagree."""


class Forbidden(ValueError):
    """Its text ends a sentence that starts with the URL. It names no address, which may be a secret of the network."""


def parse(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
        is_whole = url.scheme in ("http", "https") and url.host and (url.port is None or 0 < url.port < 2**16)
    except (httpx.InvalidURL, UnicodeError):
        is_whole = False
    if not is_whole or any(map(str.isspace, text)):
        raise Forbidden("should be a whole URL, such as https://example.com/dlmp")
    return url


def resolve(url: httpx.URL) -> list[Address]:
    """Empty if the host has no address at present."""
    try:
        found = socket.getaddrinfo(url.raw_host, None, type=socket.SOCK_STREAM)
    except OSError:
        return []
    return list(dict.fromkeys(ip_address(entry[4][0]) for entry in found))


def check(scheme: str, addresses: Sequence[Address], allowed: Ranges) -> None:
    """Every address of the host must be among those `allowed`, or else be public and reached by https."""
    others = [address for address in map(_plain, addresses) if not any(address in each for each in allowed)]
    if not all(map(_is_public, others)):
        raise Forbidden("leads to an address that is not public. The operator can allow it with DLMP_WEBHOOK_ALLOW")
    if scheme != "https" and (others or not addresses):
        raise Forbidden("should start with https://, unless its address is in DLMP_WEBHOOK_ALLOW")


def _plain(address: Address) -> Address:
    """An IPv6 address may only wrap an IPv4 one."""
    if isinstance(address, IPv4Address):
        return address
    return IPv4Address(address.packed[-4:]) if address in _NAT64 else address.ipv4_mapped or address


def _is_public(address: Address) -> bool:
    is_unicast = not address.is_multicast if address.version == 4 else address in _GLOBAL_UNICAST
    return is_unicast and address.is_global and not any(address in each for each in _NOT_PUBLIC)

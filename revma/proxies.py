from ipaddress import IPv4Address, IPv6Address, ip_address

from django.conf import settings
from django.http import HttpRequest


def client_address(request: HttpRequest) -> str | None:
    """Each proxy appends its caller to X-Forwarded-For, so only the last entries are not the client's own words."""
    peer = _address(request.META.get("REMOTE_ADDR", ""))
    # A peer with no address came through a Unix socket, from this machine.
    trusted = not peer or any(peer in network for network in settings.PROXIES)
    forwarded = request.META.get("HTTP_X_FORWARDED_FOR", "").split(",")
    reported = _address(forwarded[-settings.PROXY_HOPS]) if 0 < settings.PROXY_HOPS <= len(forwarded) else None
    client = reported if trusted and reported else peer
    return str(client) if client else None


def _address(text: str) -> IPv4Address | IPv6Address | None:
    """Without the port that some proxies add."""
    text = text.strip()
    if text.startswith("["):
        text = text[1:].partition("]")[0]
    elif text.count(":") == 1:
        text = text.partition(":")[0]
    try:
        address = ip_address(text.partition("%")[0])
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address

"""Which proxy leads to the pool. httpx would choose by itself, but fails on common forms of NO_PROXY."""

import ipaddress
import re
from contextlib import suppress
from urllib.request import getproxies

import httpx

from participants.errors import UsageError

_DEFAULT_PORTS = {"http": 80, "https": 443}
_EXEMPTION = re.compile(r"(?:(?P<scheme>\w+)://)?(?P<host>\[.*\](?:/\d+)?|.*:.*:.*|.*?)(?::(?P<port>\d+))?/?")


def proxy_for(url: httpx.URL) -> httpx.Proxy | None:
    """From the environment, or on Windows and macOS else from the system's settings."""
    settings = getproxies()
    scheme = url.scheme if settings.get(url.scheme) else "all"
    exemptions = settings.get("no", "").lower().replace(",", " ").split()
    if not (address := settings.get(scheme)) or any(_exempts(each, url) for each in exemptions):
        return None
    with suppress(httpx.InvalidURL, ValueError):
        proxy = httpx.Proxy(address if "://" in address else f"http://{address}")
        if proxy.url.host and (proxy.url.port or 0) < 2**16:
            return proxy
    # Without the setting itself, which may hold a password.
    raise UsageError(
        f"{scheme.upper()}_PROXY is not the address of a proxy; it looks like http://proxy.example:3128, or begins "
        f"with https://, socks5:// or socks5h://. To reach the pool directly, add {url.host} to NO_PROXY"
    )


def _exempts(exemption: str, url: httpx.URL) -> bool:
    """Other programs share the list, so an entry that means nothing here is passed over."""
    parts = _EXEMPTION.fullmatch(exemption)
    if (
        not parts
        or parts["scheme"] not in (None, "all", url.scheme)
        or parts["port"] not in (None, str(url.port or _DEFAULT_PORTS[url.scheme]))
    ):
        return False
    host = re.sub(r"[][]", "", parts["host"])
    with suppress(ValueError):
        return host == "*" or ipaddress.ip_address(url.host) in ipaddress.ip_network(host, strict=False)
    # With a dot in front, a domain stands only for the names below it.
    domain = host.removeprefix("*")
    return url.host == domain or url.host.endswith(f".{domain.removeprefix('.')}")

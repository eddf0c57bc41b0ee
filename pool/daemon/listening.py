"""The daemon's socket, and its TLS."""

import re
import socket
import ssl
from pathlib import Path

from participants.errors import UsageError


def listen_on(address: str, option: str = "--listen") -> socket.socket:
    match = re.fullmatch(r"\[?(.*?)\]?:(\d{1,5})", address)
    if not match or int(match[2]) > 65535:
        raise UsageError(f"{option} takes HOST:PORT, like 127.0.0.1:8470, not {address!r}")
    host = match[1] or "127.0.0.1"
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, int(match[2])), family=family, backlog=1024)
    except OSError as error:
        raise UsageError(
            f"cannot listen on {address}: {error.strerror}; choose another with {option}"
        ) from None
    # asyncio leaves Nagle's algorithm on for a socket made this way, which delays replies by 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def tls_context(certificate: Path, key: Path) -> ssl.SSLContext:
    def no_prompt() -> str:
        raise UsageError(
            f"{key} is encrypted; give --tls-key an unencrypted copy that only the daemon can read"
        )

    for path in (certificate, key):
        # OpenSSL would not say which of the two it cannot read.
        path.open("rb").close()
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key, no_prompt)
    except ssl.SSLError as error:
        if error.reason == "KEY_VALUES_MISMATCH":
            raise UsageError(f"{key} is not the key of the certificate in {certificate}") from None
        raise UsageError(
            f"cannot serve TLS from {certificate} and {key} ({error.reason or 'not PEM'}); "
            "--tls-cert takes a certificate chain and --tls-key its private key, both in PEM"
        ) from None
    return context


def url_of(listener: socket.socket, tls: ssl.SSLContext | None = None) -> str:
    host, port = listener.getsockname()[:2]
    scheme = "https" if tls else "http"
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"

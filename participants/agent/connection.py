"""Requests to the daemon: signed where they must be, tried again where that may help."""

import hashlib
import ipaddress
import re
import ssl
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple, TypeVar
from urllib.parse import urlencode

import httpx
import msgspec
from socksio import SOCKSError

from ledger import files
from ledger.keys import SigningKey
from participants.agent.proxies import proxy_for
from participants.clock import Clock
from participants.errors import OldDaemonError, UnreachableError, UntrustworthyError, UsageError
from participants.protocol.reads import authorization
from participants.protocol.replies import Refused
from rules.errors import RefusalError

T = TypeVar("T")

RETRY_PAUSES_S = (0.2, 0.5, 1.0, 2.0)
MAX_RETRY_AFTER_S = 30
TIMEOUT_S = 40
MAX_REPLY_BYTES = 64 * 1024 * 1024
MAX_AUTHORITY_BYTES = 32 * 1024

_WORTH_RETRYING = (httpx.codes.REQUEST_TIMEOUT, httpx.codes.TOO_MANY_REQUESTS)
_CERTIFICATE = re.compile(r"-----BEGIN CERTIFICATE-----[A-Za-z0-9+/=\s]+-----END CERTIFICATE-----", re.ASCII)
_USUAL_CERTIFICATE_REMEDY = "check the address, or join with the pool's own authority as --ca FILE"
# By OpenSSL's code. From 3.13 on, Python holds certificates to RFC 5280, which gives the codes from 78 to 94.
_CERTIFICATE_REMEDIES = {
    **dict.fromkeys(
        (9, 10),
        "check this machine's clock; if it is right, ask the pool's administrator for a new certificate",
    ),
    **dict.fromkeys(
        range(78, 95),
        "Python 3.13 and later hold certificates to RFC 5280. Ask the pool's administrator to issue it again, as "
        "docs/deploy.md shows under Certificates",
    ),
    92: "Python 3.13 and later need the authority to state its key usage. Ask the pool's administrator to make its "
    "certificate again, with the same key and subject and `-addext keyUsage=critical,keyCertSign,cRLSign`; "
    "then join again with that as --ca FILE",
}


class _Response(NamedTuple):
    status: int
    content: bytes
    retry_after_s: int


class RefusedError(RefusalError):
    """A refusal as the daemon sent it."""

    def __init__(self, reply: Refused) -> None:
        super().__init__(reply.code, reply.reason)
        self.signed = reply.refusal


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


def read_authority(path: Path) -> str:
    """A file's certificates, without any private key that sits beside them."""
    text = files.read_limited(path, MAX_AUTHORITY_BYTES).decode(errors="replace")
    if not (certificates := _CERTIFICATE.findall(text)):
        raise UsageError(f"{path} holds no certificate in PEM; ask the pool's administrator for one")
    return "\n".join(certificates)


def http_client(url: str, authority: str | None = None, *, allow_http: bool = False) -> httpx.Client:
    """Nothing is looked up or connected to until the first request."""
    try:
        parsed = httpx.URL(url)
    except httpx.InvalidURL:
        parsed = httpx.URL()
    if parsed.scheme not in ("http", "https") or not parsed.host:
        raise UsageError(f"{url!r} is not the address of a pool; it looks like https://pool.example:8470")
    if parsed.scheme == "https":
        trusted = _trusting(authority)
    elif authority:
        raise UsageError(f"--ca is for an https:// address, which {url} is not")
    elif allow_http or is_loopback(parsed.host):
        # Loading the system's certificates is slow, and plain HTTP has no use for them.
        trusted = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    else:
        raise UsageError(
            f"{url} is plain HTTP beyond this machine, where others could read sealed forecasts; "
            "join with an https:// address, or with --allow-http on a network that you trust"
        )
    proxy = None if is_loopback(parsed.host) else proxy_for(parsed)
    return httpx.Client(base_url=url, timeout=TIMEOUT_S, verify=trusted, proxy=proxy, trust_env=False)


class Connection:
    def __init__(
        self,
        client: httpx.Client,
        pool: str,
        name: str,
        key: SigningKey,
        clock: Clock,
        pause: Callable[[float], None] = time.sleep,
    ) -> None:
        self.pool, self.name, self.key, self.clock = pool, name, key, clock
        self._client, self._pause = client, pause

    def close(self) -> None:
        self._client.close()

    def get(self, path: str, reply: type[T], **query: object) -> T:
        return _decoded(self.get_bytes(path, query), reply)

    def get_bytes(self, path: str, query: Mapping[str, object]) -> bytes:
        given = {name: str(value) for name, value in query.items() if value is not None}
        return self._request("GET", f"{path}?{urlencode(given)}" if given else path, b"", signed=True)

    def post(self, path: str, body: bytes, reply: type[T], *, signed: bool = True) -> T:
        return _decoded(self._request("POST", path, body, signed=signed), reply)

    def _request(self, method: str, target: str, body: bytes, *, signed: bool) -> bytes:
        for pause_s in (*RETRY_PAUSES_S, None):
            try:
                status, content, retry_after_s = self._attempt(method, target, body, signed=signed)
            except (httpx.HTTPError, SOCKSError) as error:
                _raise_if_certificate_failed(error, self._client.base_url)
                trouble, retry_after_s = str(error) or type(error).__name__, 0
            else:
                if status == httpx.codes.OK:
                    return content
                refused = _refusal_in(content)
                trouble = refused.reason if refused else f"HTTP status {status}"
                if status < httpx.codes.INTERNAL_SERVER_ERROR and status not in _WORTH_RETRYING:
                    if refused:
                        raise RefusedError(refused)
                    if status == httpx.codes.NOT_FOUND:
                        raise OldDaemonError(
                            f"no answer from a pool at {self._client.base_url}: {trouble} for "
                            f"{target.partition('?')[0]}; check the address, and that its daemon is of this release"
                        )
                    break
            if pause_s is not None:
                self._pause(max(pause_s, retry_after_s))
        raise UnreachableError(
            f"no answer from a pool at {self._client.base_url}: {trouble}; it is safe to try again"
        )

    def _attempt(self, method: str, target: str, body: bytes, *, signed: bool) -> _Response:
        headers = {"Content-Type": "application/json"} if body else {}
        if signed:
            headers["Authorization"] = authorization(
                self.pool,
                self.name,
                self.key,
                self.clock(),
                f"{method} {target}",
                hashlib.sha256(body).hexdigest(),
            )
        content = bytearray()
        with self._client.stream(method, target, content=body, headers=headers) as response:
            for chunk in response.iter_bytes():
                content += chunk
                if len(content) > MAX_REPLY_BYTES:
                    raise UntrustworthyError(f"the pool's reply is over {MAX_REPLY_BYTES:,} bytes")
        return _Response(response.status_code, bytes(content), _retry_after_s(response))


def _trusting(authority: str | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cadata=authority)
    except (ssl.SSLError, TypeError):
        raise UsageError("the certificate given with --ca is damaged; join with a new copy of it") from None


def _raise_if_certificate_failed(error: BaseException | None, url: httpx.URL) -> None:
    while error:
        if isinstance(error, ssl.SSLCertVerificationError):
            raise UntrustworthyError(
                f"the certificate of {url} is not trusted: {error.verify_message.rstrip('.')}. Nothing was sent; "
                + _CERTIFICATE_REMEDIES.get(error.verify_code, _USUAL_CERTIFICATE_REMEDY)
            ) from None
        error = error.__cause__ or error.__context__


def _retry_after_s(response: httpx.Response) -> int:
    asked = response.headers.get("Retry-After", "")
    return min(int(asked), MAX_RETRY_AFTER_S) if re.fullmatch(r"[0-9]{1,9}", asked) else 0


def _refusal_in(content: bytes) -> Refused | None:
    try:
        return msgspec.json.decode(content, type=Refused)
    except (msgspec.DecodeError, ValueError, RecursionError):
        return None


def _decoded(content: bytes, reply: type[T]) -> T:
    try:
        return msgspec.json.decode(content, type=reply)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise UntrustworthyError(f"the reply is not what a pool would send: {error}") from None

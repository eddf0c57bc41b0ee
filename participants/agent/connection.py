"""Requests to the daemon: signed where they must be, tried again where that may help."""

import hashlib
import ipaddress
import ssl
import time
from collections.abc import Callable, Mapping
from typing import TypeVar
from urllib.parse import urlencode

import httpx
import msgspec

from ledger.keys import SigningKey
from participants.clock import Clock
from participants.errors import UnreachableError, UntrustworthyError, UsageError
from participants.protocol.reads import authorization
from participants.protocol.replies import Refused
from rules.errors import RefusalError

T = TypeVar("T")

RETRY_PAUSES_S = (0.2, 0.5, 1.0, 2.0)
TIMEOUT_S = 40
MAX_REPLY_BYTES = 64 * 1024 * 1024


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


def http_client(url: str) -> httpx.Client:
    try:
        parsed = httpx.URL(url)
    except httpx.InvalidURL:
        parsed = httpx.URL()
    if parsed.scheme not in ("http", "https") or not parsed.host:
        raise UsageError(f"{url!r} is not the address of a pool; it looks like https://pool.example:8470")
    # Loading the system's certificates is slow, and plain HTTP has no use for them.
    trusted = (
        ssl.create_default_context() if parsed.scheme == "https" else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    )
    return httpx.Client(
        base_url=url, timeout=TIMEOUT_S, verify=trusted, trust_env=not is_loopback(parsed.host)
    )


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
                status, content = self._attempt(method, target, body, signed=signed)
            except httpx.HTTPError as error:
                trouble = str(error) or type(error).__name__
            else:
                if status == httpx.codes.OK:
                    return content
                refused = _refusal_in(content)
                trouble = refused.reason if refused else f"HTTP status {status}"
                if status < httpx.codes.INTERNAL_SERVER_ERROR and status != httpx.codes.TOO_MANY_REQUESTS:
                    if refused:
                        raise RefusedError(refused)
                    break
            if pause_s is not None:
                self._pause(pause_s)
        raise UnreachableError(
            f"no answer from a pool at {self._client.base_url}: {trouble}; it is safe to try again"
        )

    def _attempt(self, method: str, target: str, body: bytes, *, signed: bool) -> tuple[int, bytes]:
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
        return response.status_code, bytes(content)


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

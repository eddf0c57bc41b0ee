"""The table of routes, and the one way in which a request is answered. It knows no web framework."""

import logging
from collections.abc import Callable
from http import HTTPStatus
from typing import Any
from urllib.parse import parse_qsl

import msgspec

from ledger.envelope import Envelope
from ledger.errors import StoreError
from participants.agent.connection import RefusedError
from participants.protocol.replies import Cosigning, Refused
from pool.api import handlers
from pool.api.access import authenticate
from pool.coordinator import Coordinator
from rules.book.state import Role
from rules.errors import RefusalError

MAX_BODY_BYTES = 1024 * 1024
PARTIES: tuple[Role, ...] = ("administrator", "member", "auditor")

_STATUS_BY_CODE = {
    "malformed": HTTPStatus.BAD_REQUEST,
    "bad-query": HTTPStatus.BAD_REQUEST,
    "unsigned": HTTPStatus.UNAUTHORIZED,
    "expired": HTTPStatus.UNAUTHORIZED,
    "replayed": HTTPStatus.UNAUTHORIZED,
    "unknown-author": HTTPStatus.UNAUTHORIZED,
    "key-revoked": HTTPStatus.UNAUTHORIZED,
    "bad-signature": HTTPStatus.UNAUTHORIZED,
    "wrong-role": HTTPStatus.FORBIDDEN,
    "id-reused": HTTPStatus.CONFLICT,
    "too-large": HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
    "unavailable": HTTPStatus.SERVICE_UNAVAILABLE,
}
REFUSAL_STATUSES = sorted({*_STATUS_BY_CODE.values(), HTTPStatus.UNPROCESSABLE_ENTITY})

log = logging.getLogger(__name__)


class Route(msgspec.Struct, frozen=True):
    method: str
    path: str
    # None: the body carries its own signature, so the request needs none.
    roles: tuple[Role, ...] | None
    handler: Callable[[handlers.Call, Any], object]
    query: type = handlers.NoQuery
    body: type | None = None


class Reply(msgspec.Struct, frozen=True):
    status: int
    content: bytes
    media_type: str = "application/json"


ROUTES = (
    Route("POST", "/v1/messages", None, handlers.post_message, body=Envelope),
    Route("GET", "/v1/status", PARTIES, handlers.get_status),
    Route("GET", "/v1/account", ("administrator", "member"), handlers.get_account),
    Route("GET", "/v1/advisory", ("member",), handlers.get_advisory, handlers.DayQuery),
    Route("GET", "/v1/estimate", ("member",), handlers.get_estimate, handlers.EstimateQuery),
    Route("GET", "/v1/deliveries", PARTIES, handlers.get_deliveries, handlers.DayQuery),
    Route("GET", "/v1/checkpoint", PARTIES, handlers.get_checkpoint, handlers.CheckpointQuery),
    Route("GET", "/v1/cosignatures", PARTIES, handlers.get_cosignatures),
    Route("POST", "/v1/cosignatures", ("member",), handlers.post_cosignature, body=Cosigning),
    Route("GET", "/v1/entries", PARTIES, handlers.get_entries, handlers.EntriesQuery),
)


def answer(
    coordinator: Coordinator, route: Route, query: str, authorization: str | None, body: bytes
) -> Reply:
    try:
        require_size(len(body))
        caller = ""
        if route.roles is not None:
            request = f"{route.method} {route.path}" + (f"?{query}" if query else "")
            caller, role = authenticate(coordinator, authorization, request, body)
            if role not in route.roles:
                raise RefusalError("wrong-role", f"{route.path} is not for the {role} role")
        result = route.handler(handlers.Call(coordinator, caller, body), _parse_query(query, route.query))
    except RefusalError as refusal:
        return refuse(refusal)
    except StoreError as error:
        log.error("the store failed: %s", error)
        return refuse(RefusalError("unavailable", "the pool's store is not available"))
    if isinstance(result, bytes):
        return Reply(HTTPStatus.OK, result, "application/x-ndjson")
    return Reply(HTTPStatus.OK, msgspec.json.encode(result))


def require_size(size_bytes: int) -> None:
    if size_bytes > MAX_BODY_BYTES:
        raise RefusalError("too-large", f"a request's body may have at most {MAX_BODY_BYTES:,} bytes")


def refuse(refusal: RefusalError) -> Reply:
    signed = refusal.signed if isinstance(refusal, RefusedError) else None
    status = _STATUS_BY_CODE.get(refusal.code, HTTPStatus.UNPROCESSABLE_ENTITY)
    return Reply(status, msgspec.json.encode(Refused(refusal.code, str(refusal), signed)))


def _parse_query(query: str, kind: type) -> object:
    pairs = parse_qsl(query)
    try:
        if len(dict(pairs)) != len(pairs):
            raise msgspec.ValidationError("a parameter is given twice")
        return msgspec.convert(dict(pairs), kind, strict=False)
    except msgspec.ValidationError as error:
        raise RefusalError("bad-query", f"the query is not valid: {error}") from None

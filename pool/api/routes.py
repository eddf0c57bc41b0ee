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
from participants.protocol.position import Proposal
from participants.protocol.replies import Cosigning, Refused
from pool.api import handlers
from pool.api.access import Credential, VerifiedRead, spend_read, verify_message, verify_read
from pool.coordination.coordinator import Coordinator
from rules.book.state import Role
from rules.errors import RefusalError

MAX_BODY_BYTES = 1024 * 1024
PARTIES: tuple[Role, ...] = ("administrator", "member", "auditor")
# What `identify` and `answer` raise, and `refuse` turns into a reply.
FAILURES = (RefusalError, StoreError)

_STATUS_BY_CODE = {
    "malformed": HTTPStatus.BAD_REQUEST,
    "bad-query": HTTPStatus.BAD_REQUEST,
    "unsigned": HTTPStatus.UNAUTHORIZED,
    "expired": HTTPStatus.UNAUTHORIZED,
    "replayed": HTTPStatus.UNAUTHORIZED,
    "unknown-author": HTTPStatus.UNAUTHORIZED,
    "key-revoked": HTTPStatus.UNAUTHORIZED,
    "key-expired": HTTPStatus.UNAUTHORIZED,
    "bad-signature": HTTPStatus.UNAUTHORIZED,
    "wrong-role": HTTPStatus.FORBIDDEN,
    "out-of-scope": HTTPStatus.FORBIDDEN,
    "old-agent": HTTPStatus.FORBIDDEN,
    "too-slow": HTTPStatus.REQUEST_TIMEOUT,
    "id-reused": HTTPStatus.CONFLICT,
    "too-large": HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
    "rate-limited": HTTPStatus.TOO_MANY_REQUESTS,
    "unavailable": HTTPStatus.SERVICE_UNAVAILABLE,
}
REFUSAL_STATUSES = sorted({*_STATUS_BY_CODE.values(), HTTPStatus.UNPROCESSABLE_ENTITY})

log = logging.getLogger(__name__)


class Route(msgspec.Struct, frozen=True):
    method: str
    path: str
    # None: the body carries its own signature, so the request needs none.
    roles: tuple[Role, ...] | None
    handler: Callable[[Any, Any], object]
    query: type = handlers.NoQuery
    body: type | None = None
    # Of the caller's budget, beside what the sizes of request and reply cost.
    cost_units: int = 1


class Reply(msgspec.Struct, frozen=True):
    status: int
    content: bytes
    media_type: str = "application/json"


ROUTES = (
    Route("POST", "/v1/messages", None, handlers.post_message, body=Envelope),
    Route("GET", "/v1/status", PARTIES, handlers.get_status),
    Route("GET", "/v1/rulebooks", PARTIES, handlers.get_rulebooks),
    Route("GET", "/v1/account", ("administrator", "member"), handlers.get_account),
    Route("GET", "/v1/unpaid", ("administrator", "member"), handlers.get_unpaid),
    Route(
        "GET",
        "/v1/papers",
        ("administrator", "member"),
        handlers.get_papers,
        handlers.DayQuery,
        cost_units=50,
    ),
    Route("GET", "/v1/advisory", ("member",), handlers.get_advisory, handlers.DayQuery, cost_units=200),
    Route("GET", "/v1/estimate", ("member",), handlers.get_estimate, handlers.EstimateQuery, cost_units=20),
    Route("GET", "/v1/position", ("member",), handlers.get_position),
    Route("POST", "/v1/preview", ("member",), handlers.post_preview, body=Proposal, cost_units=200),
    Route("GET", "/v1/deliveries", PARTIES, handlers.get_deliveries, handlers.DayQuery),
    Route("GET", "/v1/checkpoint", PARTIES, handlers.get_checkpoint, handlers.CheckpointQuery),
    Route("GET", "/v1/cosignatures", PARTIES, handlers.get_cosignatures),
    Route("POST", "/v1/cosignatures", ("member",), handlers.post_cosignature, body=Cosigning),
    Route("GET", "/v1/entries", PARTIES, handlers.get_entries, handlers.EntriesQuery),
)


def identify(
    coordinator: Coordinator, route: Route, query: str, authorization: str | None, body: bytes
) -> Credential:
    """The first step, which is cheap: who signed this, and may that role use the route?"""
    require_size(len(body))
    if route.roles is None:
        return verify_message(coordinator, body)
    request = f"{route.method} {route.path}" + (f"?{query}" if query else "")
    verified = verify_read(coordinator, authorization, request, body)
    if verified.role not in route.roles:
        raise RefusalError("wrong-role", f"{route.path} is not for the {verified.role} role")
    return verified


def answer(coordinator: Coordinator, route: Route, credential: Credential, query: str, body: bytes) -> Reply:
    call: handlers.Call | handlers.Submission
    if isinstance(credential, VerifiedRead):
        spend_read(coordinator, credential)
        call = handlers.Call(coordinator, credential.read.author, body, credential.delegate)
    else:
        call = handlers.Submission(coordinator, credential)
    result = route.handler(call, _parse_query(query, route.query))
    if isinstance(result, bytes):
        return Reply(HTTPStatus.OK, result, "application/x-ndjson")
    return Reply(HTTPStatus.OK, msgspec.json.encode(result))


def require_size(size_bytes: int) -> None:
    if size_bytes > MAX_BODY_BYTES:
        raise RefusalError("too-large", f"a request's body may have at most {MAX_BODY_BYTES:,} bytes")


def refuse(refusal: RefusalError | StoreError) -> Reply:
    if isinstance(refusal, StoreError):
        log.error("the store failed: %s", refusal)
        refusal = RefusalError("unavailable", "the pool's store is not available")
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

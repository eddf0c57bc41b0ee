"""Serve the table of routes with FastAPI. Bodies are read as bytes, because signatures are over bytes."""

import asyncio
from collections.abc import Awaitable, Callable
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from participants.protocol.reads import SCHEME
from pool.api.limits import REPLY_BYTES_PER_UNIT, REQUEST_BYTES_PER_UNIT, Limiter, TooManyRequestsError
from pool.api.openapi import describe_api
from pool.api.routes import FAILURES, ROUTES, Reply, Route, answer, identify, refuse, require_size
from pool.coordination.coordinator import Coordinator
from rules.errors import RefusalError

BODY_TIMEOUT_S = 30


def create_api(coordinator: Coordinator, limiter: Limiter) -> FastAPI:
    # FastAPI's own documentation pages load scripts from another host.
    app = FastAPI(docs_url=None, redoc_url=None, redirect_slashes=False)
    description = describe_api()
    app.openapi = lambda: description  # type: ignore[method-assign]
    for route in ROUTES:
        app.add_api_route(route.path, _endpoint(coordinator, limiter, route), methods=[route.method])
    return app


def _endpoint(
    coordinator: Coordinator, limiter: Limiter, route: Route
) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        try:
            return _response(await _reply(coordinator, limiter, route, request))
        except TooManyRequestsError as refusal:
            return _response(refuse(refusal), {"Retry-After": str(refusal.retry_after_s)})
        except FAILURES as failure:
            return _response(refuse(failure))

    return endpoint


async def _reply(coordinator: Coordinator, limiter: Limiter, route: Route, request: Request) -> Reply:
    query, header = request.scope["query_string"].decode("latin-1"), request.headers.get("Authorization")
    body = await _limited_body(request)
    credential = await run_in_threadpool(identify, coordinator, route, query, header, body)
    budget = limiter.budget_for(credential)
    async with budget.turn(route.cost_units + len(body) / REQUEST_BYTES_PER_UNIT):
        reply = await run_in_threadpool(answer, coordinator, route, credential, query, body)
    budget.charge(len(reply.content) / REPLY_BYTES_PER_UNIT)
    return reply


async def _limited_body(request: Request) -> bytes:
    require_size(int(request.headers.get("Content-Length", 0)))
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_TIMEOUT_S):
            async for chunk in request.stream():
                body += chunk
                require_size(len(body))
    except ClientDisconnect:
        raise RefusalError("malformed", "the body was cut short") from None
    except TimeoutError:
        raise RefusalError("too-slow", f"a request's body must arrive within {BODY_TIMEOUT_S} s") from None
    return bytes(body)


def _response(reply: Reply, headers: dict[str, str] | None = None) -> Response:
    headers = {"Cache-Control": "no-store", **(headers or {})}
    if reply.status == HTTPStatus.UNAUTHORIZED:
        headers["WWW-Authenticate"] = SCHEME
    if reply.status == HTTPStatus.REQUEST_TIMEOUT:
        headers["Connection"] = "close"
    return Response(reply.content, reply.status, headers, reply.media_type)

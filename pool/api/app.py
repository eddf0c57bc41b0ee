"""Serve the table of routes with FastAPI. Bodies are read as bytes, because signatures are over bytes."""

from collections.abc import Awaitable, Callable
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from participants.protocol.reads import SCHEME
from pool.api.openapi import describe_api
from pool.api.routes import ROUTES, Reply, Route, answer, refuse, require_size
from pool.coordinator import Coordinator
from rules.errors import RefusalError


def create_app(coordinator: Coordinator) -> FastAPI:
    # FastAPI's own documentation pages load scripts from another host.
    app = FastAPI(docs_url=None, redoc_url=None)
    app.openapi = describe_api  # type: ignore[method-assign]
    for route in ROUTES:
        app.add_api_route(route.path, _endpoint(coordinator, route), methods=[route.method])

    @app.get("/healthz")
    async def health() -> dict[str, str]:
        return {"status": "ok"}

    return app


def _endpoint(coordinator: Coordinator, route: Route) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        try:
            body = await _limited_body(request)
        except RefusalError as refusal:
            return _response(refuse(refusal))
        query, header = request.scope["query_string"].decode("latin-1"), request.headers.get("Authorization")
        return _response(await run_in_threadpool(answer, coordinator, route, query, header, body))

    return endpoint


async def _limited_body(request: Request) -> bytes:
    require_size(int(request.headers.get("Content-Length", 0)))
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            require_size(len(body))
    except ClientDisconnect:
        raise RefusalError("malformed", "the body was cut short") from None
    return bytes(body)


def _response(reply: Reply) -> Response:
    headers = {"Cache-Control": "no-store"}
    if reply.status == HTTPStatus.UNAUTHORIZED:
        headers["WWW-Authenticate"] = SCHEME
    return Response(reply.content, reply.status, headers, reply.media_type)

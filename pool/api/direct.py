"""Reach a coordinator in this process as an agent would over the network."""

from http import HTTPStatus

import httpx

from pool.api.routes import ROUTES, answer
from pool.coordinator import Coordinator

DIRECT_URL = "http://127.0.0.1:8470"

_ROUTES = {(route.method, route.path): route for route in ROUTES}


def respond(coordinator: Coordinator, request: httpx.Request) -> httpx.Response:
    route = _ROUTES.get((request.method, request.url.path))
    if route is None:
        return httpx.Response(HTTPStatus.NOT_FOUND)
    header = request.headers.get("Authorization")
    reply = answer(coordinator, route, request.url.query.decode(), header, request.read())
    return httpx.Response(reply.status, content=reply.content)


def direct_client(coordinator: Coordinator) -> httpx.Client:
    transport = httpx.MockTransport(lambda request: respond(coordinator, request))
    return httpx.Client(base_url=DIRECT_URL, transport=transport, trust_env=False)

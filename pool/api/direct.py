"""Reach a coordinator in this process as an agent would over the network, but without limits on rate."""

from http import HTTPStatus

import httpx

from pool.api.routes import FAILURES, ROUTES, answer, identify, refuse
from pool.coordination.coordinator import Coordinator

DIRECT_URL = "http://127.0.0.1:8470"

_ROUTES = {(route.method, route.path): route for route in ROUTES}


def respond(coordinator: Coordinator, request: httpx.Request) -> httpx.Response:
    route = _ROUTES.get((request.method, request.url.path))
    if route is None:
        return httpx.Response(HTTPStatus.NOT_FOUND)
    query, header, body = request.url.query.decode(), request.headers.get("Authorization"), request.read()
    try:
        reply = answer(coordinator, route, identify(coordinator, route, query, header, body), query, body)
    except FAILURES as failure:
        reply = refuse(failure)
    return httpx.Response(reply.status, content=reply.content)


def direct_client(coordinator: Coordinator) -> httpx.Client:
    transport = httpx.MockTransport(lambda request: respond(coordinator, request))
    return httpx.Client(base_url=DIRECT_URL, transport=transport, trust_env=False)

"""Count replies and log refusals, from outside the routes.

Neither a query nor a refusal's reason is logged: one may hold a sign-in token, the other a sealed figure.
"""

import logging
from contextlib import suppress

import msgspec
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ledger import envelope
from participants.protocol.messages import read_payload
from participants.protocol.replies import Refused
from pool.monitoring.monitor import Monitor

log = logging.getLogger(__name__)


class ObservedRequests:
    def __init__(self, app: ASGIApp, monitor: Monitor) -> None:
        self._app, self._monitor = app, monitor

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        route, status, received = "other", 500, []

        async def receiving() -> Message:
            message = await receive()
            received.append(message.get("body", b""))
            return message

        async def sending(message: Message) -> None:
            nonlocal route, status
            if message["type"] == "http.response.start":
                status = message["status"]
                # The route's own pattern: a stranger's paths must not become labels.
                route = getattr(scope.get("route"), "path", "other")
            elif 400 <= status < 500 and route != "other":
                address = scope["client"][0] if scope.get("client") else None
                facts = _facts(message.get("body", b""), received)
                log.warning("refused", extra={"route": route, "status": status, **facts, "address": address})
            await send(message)

        try:
            await self._app(scope, receiving, sending)
        finally:
            self._monitor.count_request(route, status)


def _facts(reply: bytes, received: list[bytes]) -> dict[str, str]:
    # The console answers with a page, which has no code.
    with suppress(msgspec.DecodeError):
        refused = msgspec.json.decode(reply, type=Refused)
        if not refused.refusal:
            return {"code": refused.code}
        # The refusal is signed, so the message's own signature fitted and its author is no mere claim.
        payload = read_payload(envelope.decode(b"".join(received)))
        return {"code": refused.code, "party": payload.author, "kind": payload.kind}
    return {}

"""The desk's routes. The page itself holds nothing: all else is a POST from it, signed with its secret."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial
from http import HTTPStatus
from typing import Annotated, Any

import msgspec
from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from msgspec import Meta
from starlette.requests import ClientDisconnect

from ledger import strict_json
from ledger.errors import FormatError
from participants.errors import UnreachableError
from pool.desk import views
from pool.desk.acting import Action, Form
from pool.desk.admission import Admission, NotAdmittedError
from pool.desk.desk import FAILURES, LOOK_EVERY_S, Desk
from pool.pages.rendering import static_file
from rules.record import Record

MAX_BODY_BYTES = 8 * 1024
BODY_TIMEOUT_S = 5
PROOF_HEADER, RUN_HEADER = "Desk-Proof", "Desk-Run"

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'none'; base-uri 'none'; frame-ancestors 'none'",
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_FILES = {
    "": ("desk.html", "text/html"),
    "desk.css": ("desk.css", "text/css"),
    "desk.js": ("desk.js", "text/javascript"),
    "icon.svg": ("icon.svg", "image/svg+xml"),
}
_NAP_S = 0.05


class _Link(Record, frozen=True):
    token: str


class _Shown(Record, frozen=True):
    edition: int


class _Seen(Record, frozen=True):
    alarms: Annotated[list[int], Meta(max_length=1000)]


class _Choice(Record, frozen=True):
    action: Action


class _Ticket(Record, frozen=True):
    ticket: str


def create_app(desk: Desk, admission: Admission) -> FastAPI:
    async def answer(request: Request) -> Response:
        headers, path = dict(_HEADERS), request.path_params["path"]
        admitted = None
        try:
            admission.require_own_host(request.headers)
            if request.method == "GET" and path in _FILES:
                name, media_type = _FILES[path]
                return Response(static_file(name), headers=headers, media_type=media_type)
            if request.method != "POST" or path not in routes:
                raise NotAdmittedError(HTTPStatus.NOT_FOUND, "The desk has no such page.")
            admission.require_own_page(request.headers)
            headers[RUN_HEADER], body = admission.address.run, await _body(request)
            if path != "session":
                admitted = admission.admit(request.headers, path, body)
            kind, handler = routes[path]
            status, result = HTTPStatus.OK, await handler(_decoded(body, kind))
        except NotAdmittedError as error:
            status, result = error.status, {"error": str(error)}
        reply = msgspec.json.encode(result)
        if admitted:
            headers[PROOF_HEADER] = admitted.proof_of(reply)
        return Response(reply, status, headers, "application/json")

    async def sign_in(link: _Link) -> object:
        return {"secret": admission.sign_in(link.token)}

    routes: dict[str, tuple[type, Callable[[Any], Awaitable[object]]]] = {
        "session": (_Link, sign_in),
        "view": (_Shown, partial(_next_view, desk)),
        "acknowledge": (_Seen, partial(_acknowledge, desk)),
        "form": (_Choice, partial(_dealing, _form, desk)),
        "preview": (Form, partial(_dealing, _preview, desk)),
        "confirm": (_Ticket, partial(_dealing, _confirm, desk)),
    }
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    app.add_api_route("/{path:path}", answer, methods=["GET", "POST"])
    return app


async def _body(request: Request) -> bytes:
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_TIMEOUT_S):
            async for chunk in request.stream():
                if len(body := body + chunk) > MAX_BODY_BYTES:
                    raise NotAdmittedError(
                        HTTPStatus.REQUEST_ENTITY_TOO_LARGE, "That is more than a form holds."
                    )
    except (ClientDisconnect, TimeoutError):
        raise NotAdmittedError(HTTPStatus.BAD_REQUEST, "The form did not arrive whole.") from None
    return bytes(body)


def _decoded(body: bytes, kind: type) -> object:
    try:
        return strict_json.decode(body, kind)
    except FormatError as error:
        raise NotAdmittedError(HTTPStatus.BAD_REQUEST, f"The form is not valid: {error}") from None


async def _next_view(desk: Desk, shown: _Shown) -> object:
    """It waits for news, so that the page needs no timer: a browser slows those of a hidden tab."""
    for _ in range(round(LOOK_EVERY_S / _NAP_S)):
        if desk.edition != shown.edition:
            break
        await asyncio.sleep(_NAP_S)
    edition, scene = desk.edition, desk.show()
    unacknowledged = [each for each in scene.alarms if not each.is_acknowledged]
    return {
        "edition": edition,
        "member": desk.agent.name,
        "is_stale": scene.is_stale,
        "alarms": [{"number": each.number, **each.condition._asdict()} for each in unacknowledged],
        "regions": views.regions(scene, desk.agent),
    }


async def _acknowledge(desk: Desk, seen: _Seen) -> object:
    desk.acknowledge(seen.alarms)
    return {}


async def _dealing(work: Callable[[Desk, Any], str], desk: Desk, given: object) -> object:
    """What the pool or the desk turns down is an answer for the operator, and no failure of the request."""
    try:
        return {"html": await run_in_threadpool(work, desk, given)}
    except FAILURES as error:
        doubt = "It may or may not be recorded: " * (work is _confirm and isinstance(error, UnreachableError))
        text = f"{doubt}{error}"
        return {"error": text[:1].upper() + text[1:]}


def _form(desk: Desk, choice: _Choice) -> str:
    return views.form(choice.action, desk.show(), desk.agent)


def _preview(desk: Desk, form: Form) -> str:
    return views.draft(desk.prepare(form), desk.show(), desk.agent)


def _confirm(desk: Desk, given: _Ticket) -> str:
    draft, entry = desk.confirm(given.ticket)
    return views.draft(draft, desk.show(), desk.agent, entry)

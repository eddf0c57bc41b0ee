"""The console's routes. A chart is its page's address with `chart` and `format`, so it needs the same role."""

import logging
from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import urlencode

import msgspec
from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse, RedirectResponse

from ledger.errors import StoreError
from ledger.keys import fingerprint
from participants.clock import Clock
from participants.output.notices import roll_call_text
from participants.protocol.passes import SIGN_IN_PATH
from pool.api.limits import Budgets, TooManyRequestsError
from pool.console import deployment, ledger, member, performance, sessions, settlement, statements, today
from pool.console.visit import Download, NoPageError, Page, Query, Visit
from pool.coordination.affairs import open_roll_calls
from pool.coordination.coordinator import Coordinator
from pool.pages.rendering import Picture, picture_csv, picture_svg, render, static_file
from rules.messages.message import signer_text

HOME = "/console/"
# A budget apart from the party's for the API, so that its open screens never delay its forecast.
PAGE_COST_UNITS = 10

_POLICY = (
    "default-src 'none'; img-src 'self'; style-src 'self'; script-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
# A picture styles itself, and may do nothing else.
_PICTURE_POLICY = "default-src 'none'; style-src 'unsafe-inline'; sandbox"
# A page to print is the same file wherever it is drawn. Its own policy narrows this to its one style sheet.
_PRINT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'none'"
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_STATIC = {"style.css": "text/css", "console.js": "text/javascript", "icon.svg": "image/svg+xml"}

log = logging.getLogger(__name__)


class Place(NamedTuple):
    section: str
    show: Callable[[Visit], Page | Download]


PAGES = {
    "": Place("Today", today.page),
    "member": Place("Member", member.page),
    "deployment": Place("Deployment", deployment.page),
    "settlement": Place("Settlement", settlement.page),
    "statement": Place("Settlement", statements.page),
    "statements": Place("Settlement", statements.period_page),
    "performance": Place("Performance", performance.page),
    "ledger": Place("Ledger", ledger.page),
    "entry": Place("Ledger", ledger.entry_page),
}
_SECTIONS = {
    section: next(path for path, each in PAGES.items() if each.section == section)
    for section, _ in PAGES.values()
}


def console_routes(coordinator: Coordinator, wall_clock: Clock) -> APIRouter:
    """Links and sessions go by `wall_clock`, which in a demo is not the pool's."""
    console, router = _Console(coordinator, wall_clock), APIRouter(include_in_schema=False)
    handlers: dict[str, Callable[[Request], Awaitable[Response]]] = {
        "/": _go_home,
        HOME.rstrip("/"): _go_home,
        SIGN_IN_PATH: console.sign_in,
        f"{HOME}sign-out": console.sign_out,
        **{f"{HOME}{name}": partial(_static, name) for name in _STATIC},
        **{f"{HOME}{path}": partial(console.show, place) for path, place in PAGES.items()},
        f"{HOME}{{other:path}}": _no_page,
    }
    for path, handler in handlers.items():
        router.add_api_route(path, _endpoint(handler))
    return router


class _Console:
    def __init__(self, coordinator: Coordinator, wall_clock: Clock) -> None:
        self._coordinator, self._wall_clock = coordinator, wall_clock
        self._budgets = Budgets()
        # Apart again, since whoever has seen a spent link can send it.
        self._sign_ins = Budgets()
        with coordinator.viewing() as book:
            self._pool = book.pool
        # Cookies ignore ports, so two pools on one host need two names.
        self._cookie = f"reservepool-{fingerprint(self._pool.encode())[:8]}"

    async def sign_in(self, request: Request) -> Response:
        token, now = request.query_params.get("token", ""), self._wall_clock()
        link, key = await run_in_threadpool(sessions.checked_link, self._coordinator, self._pool, token, now)
        async with self._sign_ins.of(link.party, link.delegate or None).turn(PAGE_COST_UNITS):
            session = await run_in_threadpool(
                sessions.open_session, self._coordinator, self._pool, link, key, now
            )
        response = await _go_home(request)
        response.set_cookie(
            self._cookie, session, path=HOME, httponly=True, secure=request.url.scheme == "https"
        )
        return response

    async def sign_out(self, request: Request) -> Response:
        response = _notice(HTTPStatus.OK, "You are signed out.")
        response.delete_cookie(self._cookie, path=HOME)
        return response

    async def show(self, place: Place, request: Request) -> Response:
        cookie = request.cookies.get(self._cookie, "")
        viewer = await run_in_threadpool(
            sessions.viewer, self._coordinator, self._pool, cookie, self._wall_clock()
        )
        given = {name: value for name, value in request.query_params.items() if value}
        async with self._budgets.of(viewer.party, viewer.delegate).turn(PAGE_COST_UNITS):
            return await run_in_threadpool(self._answer, place, viewer, given)

    def _answer(self, place: Place, viewer: sessions.Viewer, given: dict[str, str]) -> Response:
        party, role, delegate = viewer
        try:
            query = msgspec.convert(given, Query, strict=False)
        except msgspec.ValidationError as error:
            raise NoPageError(HTTPStatus.BAD_REQUEST, f"This address is not valid: {error}.") from None
        with self._coordinator.viewing() as book:
            visit = Visit(self._coordinator, party, role, self._coordinator.now(book), book.zone, query)
            rulebook = book.rulebook_on(visit.today)
            roll_calls = [
                roll_call_text(each, visit.now, visit.zone, party) for each in open_roll_calls(book)
            ]
        page = place.show(visit)
        if isinstance(page, Download):
            return _download(page)
        if "chart" in given:
            return _chart(page.picture(given["chart"]), given)
        frame = {
            "visit": visit,
            "signer": signer_text(party, delegate),
            "zone": visit.zone,
            "rulebook": rulebook,
            "roll_calls": roll_calls,
            "sections": _SECTIONS,
            "section": place.section,
        }
        urls = partial(_chart_urls, given)
        return HTMLResponse(
            render(
                f"console/{page.template}", **frame, link=_link, charts=page.charts, urls=urls, **page.values
            )
        )


def _endpoint(handler: Callable[[Request], Awaitable[Response]]) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        try:
            response = await handler(request)
        except NoPageError as error:
            response = _notice(error.status, str(error))
        except TooManyRequestsError as error:
            response = _notice(HTTPStatus.TOO_MANY_REQUESTS, f"Too many pages at once: {error}.")
        except StoreError as error:
            log.error("the store failed: %s", error)
            response = _notice(
                HTTPStatus.SERVICE_UNAVAILABLE, "The pool's store is not available. Try again soon."
            )
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    return endpoint


async def _go_home(request: Request) -> Response:
    return RedirectResponse(HOME, HTTPStatus.SEE_OTHER)


async def _no_page(request: Request) -> Response:
    raise NoPageError(HTTPStatus.NOT_FOUND, "The console has no such page.")


async def _static(name: str, request: Request) -> Response:
    return Response(static_file(name), media_type=_STATIC[name], headers={"Cache-Control": "max-age=600"})


def _notice(status: HTTPStatus, reason: str) -> Response:
    signed_out = status in (HTTPStatus.OK, HTTPStatus.UNAUTHORIZED)
    passing = status in (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE)
    page = render("console/notice.html", status=status, reason=reason, signed_out=signed_out, passing=passing)
    return HTMLResponse(page, status)


def _chart(chart: Picture | None, given: Mapping[str, str]) -> Response:
    if chart is None:
        raise NoPageError(HTTPStatus.NOT_FOUND, "That page has no such chart.")
    if given.get("format") == "csv":
        # The name is one of the page's own, and so safe in a header.
        return _download(Download(picture_csv(chart), given["chart"]))
    picture = picture_svg(chart, narrow=given.get("format") == "narrow")
    return Response(picture, headers={"Content-Security-Policy": _PICTURE_POLICY}, media_type="image/svg+xml")


def _download(download: Download) -> Response:
    if not download.csv_name:
        return HTMLResponse(download.text, headers={"Content-Security-Policy": _PRINT_POLICY})
    saved_as = {"Content-Disposition": f'attachment; filename="{download.csv_name}.csv"'}
    return Response(download.text, headers=saved_as, media_type="text/csv")


def _link(path: str, **query: object) -> str:
    given = {name: str(value) for name, value in query.items() if value not in (None, "")}
    return f"{HOME}{path}?{urlencode(given)}" if given else f"{HOME}{path}"


def _chart_urls(given: Mapping[str, str], name: str) -> dict[str, str]:
    return {
        form: f"?{urlencode({**given, 'chart': name, 'format': form})}" for form in ("wide", "narrow", "csv")
    }

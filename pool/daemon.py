"""Run the API and the tick until a signal says stop."""

import asyncio
import logging
import signal
import socket
import ssl
from collections.abc import Callable
from datetime import UTC

import uvicorn
from apscheduler.schedulers.background import BackgroundScheduler
from fastapi import FastAPI
from uvicorn.protocols.http.h11_impl import H11Protocol

from ledger.errors import StoreError

TICK_S = 1
SHUTDOWN_GRACE_S = 10
HEADERS_TIMEOUT_S = 15
UNREAD_REPLY_TIMEOUT_S = 60

log = logging.getLogger(__name__)


class _ImpatientProtocol(H11Protocol):
    """uvicorn would wait for ever on a connection that never finishes its headers, or never reads its reply."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._watch()

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        super().connection_lost(exc)

    def _watch(self) -> None:
        self._timer = self.loop.call_later(HEADERS_TIMEOUT_S, self._close_if_stalled, self.cycle)

    def _close_if_stalled(self, earlier_cycle: object) -> None:
        if self.cycle is earlier_cycle and (not self.cycle or self.cycle.response_complete):
            self.transport.close()
            self._timer = self.loop.call_later(UNREAD_REPLY_TIMEOUT_S, self.transport.abort)
        else:
            self._watch()


def server_for(app: FastAPI, tls: ssl.SSLContext | None = None) -> uvicorn.Server:
    return uvicorn.Server(
        uvicorn.Config(
            app,
            http=_ImpatientProtocol,
            ws="none",
            ssl_context_factory=(lambda *_: tls) if tls else None,
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=SHUTDOWN_GRACE_S,
        )
    )


def serve(
    app: FastAPI, tick: Callable[[], None], listener: socket.socket, tls: ssl.SSLContext | None = None
) -> None:
    server = server_for(app, tls)
    # uvicorn raises the signal again once it has stopped; these handlers make that a clean exit.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, server.handle_exit)
    # One interval job in UTC: the book knows what is due, so the scheduler needs no calendar.
    scheduler = BackgroundScheduler(timezone=UTC)
    scheduler.add_job(_guarded, "interval", [tick], seconds=TICK_S, coalesce=True, misfire_grace_time=None)
    scheduler.start()
    try:
        server.run([listener])
    finally:
        scheduler.shutdown(wait=True)
    log.info("stopped")


def _guarded(tick: Callable[[], None]) -> None:
    try:
        tick()
    except StoreError as error:
        log.error("the tick failed and will be tried again: %s", error)

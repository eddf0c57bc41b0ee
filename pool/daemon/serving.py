"""Run the API and the tick until a signal says stop."""

import asyncio
import logging
import signal
import socket
import ssl
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version

import uvicorn
from fastapi import FastAPI
from uvicorn.protocols.http.h11_impl import H11Protocol

from pool.daemon.listening import url_of
from pool.daemon.ticking import ticking
from pool.monitoring.routes import metrics_app, monitor_of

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
    server, monitor = server_for(app, tls), monitor_of(app)
    # uvicorn raises the signal again once it has stopped; these handlers make that a clean exit.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, server.handle_exit)
    log.info("started", extra={"url": url_of(listener, tls), "version": version("reservepool")})
    monitor.run_tick(tick)
    with ticking(lambda: monitor.run_tick(tick)):
        server.run([listener])
    log.info("stopped")


@contextmanager
def serving_metrics(app: FastAPI, listener: socket.socket) -> Iterator[None]:
    """In a thread of its own, which still answers when the API is swamped."""
    server = server_for(metrics_app(monitor_of(app)))
    thread = threading.Thread(target=server.run, args=([listener],), name="metrics")
    thread.start()
    log.info("serving metrics", extra={"url": f"{url_of(listener)}/metrics"})
    try:
        yield
    finally:
        server.should_exit = True
        thread.join()

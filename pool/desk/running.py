"""Run a desk on loopback, one for each home, and give out links to it."""

import socket
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from participants.agent.agent import Agent
from participants.agent.home import Home, read_settings, write_settings
from participants.clock import system_clock, wait_for
from participants.errors import UsageError
from participants.locks import Lock, is_taken
from pool.daemon.listening import listen_on, url_of
from pool.daemon.serving import server_for
from pool.desk.admission import Address, Admission
from pool.desk.app import create_app
from pool.desk.desk import LOOK_EVERY_S, Desk

_LOCK_FILE, _ADDRESS_FILE, _SCREENS_FILE = "desk.lock", "desk.json", "desk-screens.json"
_IDLE_S = 0.1


def running_at(home: Home) -> Address | None:
    is_running = is_taken(home.folder / _LOCK_FILE)
    return read_settings(home.folder / _ADDRESS_FILE, Address) if is_running else None


def link_to(address: Address, agent: Agent) -> str:
    return address.link(agent.name, agent.connection.key, system_clock())


@contextmanager
def serving_desk(desk: Desk, port: int = 0, *, sign_out: bool = False) -> Iterator[Address]:
    """A port that nobody knew beforehand has no script of another's waiting in the browser."""
    folder, stopping = desk.agent.home.folder, threading.Event()
    with _alone_in(folder), _listener(port) as listener:
        if sign_out:
            (folder / _SCREENS_FILE).unlink(missing_ok=True)
        admission = Admission(
            url_of(listener), lambda: desk.agent.connection.key, system_clock, folder / _SCREENS_FILE
        )
        write_settings(folder / _ADDRESS_FILE, admission.address)
        server = server_for(create_app(desk, admission))
        serving = threading.Thread(target=server.run, args=([listener],), name="desk")
        # A look at a pool that hangs must not hold up the stop. All that it writes is written whole.
        following = threading.Thread(target=_follow, args=(desk, stopping), name="following", daemon=True)
        serving.start()
        following.start()
        try:
            yield admission.address
        finally:
            stopping.set()
            server.should_exit = True
            serving.join()
            following.join(2 * LOOK_EVERY_S)


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    with closing(Lock(folder / _LOCK_FILE)) as lock:
        if not lock.take():
            raise UsageError(
                f"`member desk` is already running for {folder}; stop it first, or run it without options for a link"
            )
        yield


def _listener(port: int) -> socket.socket:
    return listen_on(f"127.0.0.1:{port}", "--port")


def _follow(desk: Desk, stopping: threading.Event) -> None:
    """The pool is asked nothing until a page has been opened."""
    pause_s = 0.0
    while not wait_for(stopping, pause_s):
        began_s, pause_s = time.monotonic(), _IDLE_S
        if desk.was_opened:
            desk.refresh()
            pause_s = max(_IDLE_S, LOOK_EVERY_S - (time.monotonic() - began_s))

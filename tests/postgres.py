"""A throw-away PostgreSQL server on a private socket, and empty databases for tests.

`python -m tests.postgres COMMAND...` runs a command with such a server's URL in TEST_POSTGRES_URL.
"""

import os
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote, urlsplit

import psycopg
import pytest

from ledger.store import sqlite_url
from tests.processes import eventually

URL_VARIABLE = "TEST_POSTGRES_URL"
REQUIRED_VARIABLE = "TEST_POSTGRES_REQUIRED"


def find_programs():
    """The folder of the server's programs, which Debian keeps off the PATH."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)
    initdb = shutil.which("initdb") or next(iter(debian), None)
    return initdb and Path(initdb).resolve().parent


class Server:
    def __init__(self, programs, folder):
        self.url = f"postgresql://tester@{quote(str(folder), safe='')}:5432/postgres"
        self._programs, self._folder = programs, folder
        # PostgreSQL refuses to run as root.
        self._options = {"cwd": folder} | ({"user": "nobody"} if os.geteuid() == 0 else {})
        shutil.chown(folder, self._options.get("user", os.geteuid()))
        initdb = "--pgdata data --username tester --auth trust --encoding UTF8 --no-locale --no-sync"
        subprocess.run(
            [programs / "initdb", *initdb.split()], check=True, stdout=subprocess.DEVNULL, **self._options
        )

    def start(self, *arguments):
        command = [self._programs / "postgres", "-D", "data", "-h", "", "-p", "5432", "-k", self._folder]
        with (self._folder / "log").open("a") as log:
            self._process = subprocess.Popen([*command, *arguments], stdout=log, stderr=log, **self._options)
        eventually(self._answers)

    def crash(self):
        """Stop at once and without a checkpoint, so that the next start has to recover."""
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait(30)

    def _answers(self):
        assert self._process.poll() is None, (self._folder / "log").read_text()
        try:
            psycopg.connect(self.url).close()
        except psycopg.OperationalError:
            return False
        return True


@contextmanager
def running_server(*arguments):
    if not (programs := find_programs()):
        (pytest.fail if os.environ.get(REQUIRED_VARIABLE) else pytest.skip)("PostgreSQL is not installed")
    # Not under pytest's folder, which is closed to other users and too deep for a socket's name.
    with tempfile.TemporaryDirectory(prefix="postgres-", dir="/tmp") as folder:
        server = Server(programs, Path(folder))
        try:
            server.start(*arguments)
            yield server
        finally:
            server.crash()


@contextmanager
def empty_database(server_url, options=""):
    name = f"test_{secrets.token_hex(8)}"
    with psycopg.connect(server_url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} {options}")
        try:
            parts = urlsplit(server_url)
            yield f"{parts.scheme}://{parts.netloc}/{name}" + (f"?{parts.query}" if parts.query else "")
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture(scope="session")
def postgres_server():
    """The URL of the server that was given, or else of one for this pytest process alone."""
    if given := os.environ.get(URL_VARIABLE):
        yield given
    else:
        with running_server() as server:
            yield server.url


@pytest.fixture
def postgres_database(postgres_server):
    with empty_database(postgres_server) as url:
        yield url


@pytest.fixture(params=["sqlite", "postgres"])
def database(request, tmp_path):
    """The URL of an empty database, of each kind in turn."""
    if request.param == "postgres":
        return request.getfixturevalue("postgres_database")
    return sqlite_url(tmp_path / "odd ?#%20 é" / "ledger.db")


if __name__ == "__main__":
    if not find_programs():
        sys.exit("PostgreSQL is not installed")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with running_server() as throw_away:
        sys.exit(subprocess.call(sys.argv[1:], env=os.environ | {URL_VARIABLE: throw_away.url}))

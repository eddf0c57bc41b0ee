"""Throw-away PostgreSQL servers, standbys and poolers on private sockets, and empty databases for tests.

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
# It only names the socket's file: nothing here listens on a network.
PORT = "5432"


def find_programs():
    """The folder of the server's programs, which Debian keeps off the PATH."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)
    initdb = shutil.which("initdb") or next(iter(debian), None)
    return initdb and Path(initdb).resolve().parent


def require(program, name):
    if not program:
        (pytest.fail if os.environ.get(REQUIRED_VARIABLE) else pytest.skip)(f"{name} is not installed")
    return program


class Service:
    """A process that answers at `url`, on a socket in a folder of its own."""

    def __init__(self, folder):
        self.host = f"{quote(str(folder), safe='')}:{PORT}"
        self.url = f"postgresql://tester@{self.host}/postgres"
        self.folder, self._process = folder, None
        # Neither PostgreSQL nor PgBouncer will run as root.
        self._options = {"cwd": folder} | ({"user": "nobody"} if os.geteuid() == 0 else {})
        shutil.chown(folder, self._options.get("user", os.geteuid()))

    def launch(self, *command):
        with (self.folder / "log").open("a") as log:
            self._process = subprocess.Popen(command, stdout=log, stderr=log, **self._options)
        eventually(self._answers)

    def crash(self):
        """Stop at once and without a checkpoint, so that the next start has to recover."""
        if self._process:
            self._process.send_signal(signal.SIGQUIT)
            self._process.wait(30)

    def ask(self, statement):
        with psycopg.connect(self.url, autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def _answers(self):
        assert self._process.poll() is None, (self.folder / "log").read_text()
        try:
            psycopg.connect(self.url).close()
        except psycopg.OperationalError:
            return False
        return True


class Server(Service):
    def __init__(self, folder, primary=None):
        """With a `primary`, it is that server's standby."""
        super().__init__(folder)
        self._programs = require(find_programs(), "PostgreSQL")
        if primary:
            program, options = "pg_basebackup", f"--dbname {primary.url} -R --checkpoint fast"
        else:
            program, options = "initdb", "--username tester --auth trust --encoding UTF8 --no-locale"
        command = [self._programs / program, "--pgdata", "data", "--no-sync", *options.split()]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, **self._options)

    def start(self, *arguments):
        self.launch(
            self._programs / "postgres", "-D", "data", "-h", "", "-p", PORT, "-k", self.folder, *arguments
        )


@contextmanager
def _in_own_folder(kind, *arguments):
    # Not under pytest's folder, which is closed to other users and too deep for a socket's name.
    with tempfile.TemporaryDirectory(prefix="postgres-", dir="/tmp") as folder:
        service = kind(Path(folder), *arguments)
        try:
            yield service
        finally:
            service.crash()


@contextmanager
def running_server(*arguments, standby_of=None):
    with _in_own_folder(Server, standby_of) as server:
        server.start(*arguments)
        yield server


@contextmanager
def running_pgbouncer(server, connections):
    """In transaction mode. It takes its connections to the server in turn, so that no client keeps one."""
    program = require(shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin"), "PgBouncer")
    with _in_own_folder(Service) as bouncer:
        (bouncer.folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host={server.folder} port={PORT} user=tester\n"
            f"[pgbouncer]\nunix_socket_dir = {bouncer.folder}\nlisten_port = {PORT}\nauth_type = any\n"
            f"pool_mode = transaction\ndefault_pool_size = {connections}\nserver_round_robin = 1\n"
        )
        bouncer.launch(program, "pgbouncer.ini")
        yield bouncer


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

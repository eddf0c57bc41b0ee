"""The example as it is shipped, but for its ports and paths, under a real nginx on loopback."""

import shutil
import socket
import ssl
import subprocess
from contextlib import ExitStack, closing
from pathlib import Path

import httpx
import pytest

from participants.agent.agent import Agent
from participants.agent.connection import Connection, http_client
from participants.clock import system_clock
from participants.protocol.passes import sign_in_link
from pool.api.routes import MAX_BODY_BYTES
from rules.messages.computed import Allocation
from tests.pool.api.serving import served
from tests.pool.api.test_tls import make_certificate
from tests.processes import eventually

EXAMPLE = Path(__file__).parents[2] / "deploy/nginx/reservepool.conf"
NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")

pytestmark = pytest.mark.skipif(not NGINX, reason="nginx is not installed")


class Proxy:
    def __init__(self, pool, stack):
        self.folder, self.daemon = pool.folder, stack.enter_context(ExitStack())
        certificate, key = make_certificate(self.folder)
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self._configure(
            {
                "127.0.0.1:8470": self.daemon.enter_context(served(pool)).removeprefix("http://"),
                "listen 443": f"listen 127.0.0.1:{self.port}",
                "/etc/reservepool/tls/chain.pem": certificate,
                "/etc/reservepool/tls/key.pem": key,
                "/var/log/nginx": self.folder,
                # So that a slow machine still outruns it.
                "rate=50r/s": "rate=1r/m",
            }
        )
        self.process = stack.enter_context(
            subprocess.Popen([NGINX, "-p", self.folder, "-c", "nginx.conf", "-e", "error.log"])
        )
        stack.callback(self.process.terminate)
        self.url, self.authority = f"https://127.0.0.1:{self.port}", certificate.read_text()
        trust = ssl.create_default_context(cadata=self.authority)
        self.client = stack.enter_context(httpx.Client(base_url=self.url, verify=trust, trust_env=False))
        eventually(self._listens)

    def logs(self):
        self.process.terminate()
        self.process.wait(30)
        return "".join((self.folder / name).read_text() for name in ("reservepool.log", "error.log"))

    def _configure(self, changes):
        text = EXAMPLE.read_text()
        for shipped, ours in changes.items():
            assert shipped in text
            text = text.replace(shipped, str(ours))
        folders = "".join(
            f"{each}_temp_path {each};" for each in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        (self.folder / "nginx.conf").write_text(
            f"daemon off; master_process off; pid nginx.pid; error_log error.log info; events {{}} "
            f"http {{ access_log off; {folders}\n{text} }}"
        )

    def _listens(self):
        assert self.process.poll() is None, (self.folder / "error.log").read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@pytest.fixture
def proxy(pool):
    with ExitStack() as stack:
        yield Proxy(pool, stack)


def test_a_member_sends_and_reads_through_it(pool, proxy):
    ash = pool["ash"]
    client = http_client(proxy.url, proxy.authority)
    with closing(Connection(client, pool.log_key.name, "ash", ash.connection.key, pool.clock)) as connection:
        pool.agents["ash"] = Agent(ash.home, connection)
        pool.open_first_day()
        pool.witness("ash")
        (allocation,) = pool.computed(Allocation, "2025-06-02")
    assert not allocation.substitutes
    assert '"/v1/messages" 200' in proxy.logs()


def test_signing_in_gives_a_secure_cookie_and_no_log_has_the_token(pool, proxy):
    link = sign_in_link(proxy.url, pool.log_key.name, "ash", pool["ash"].connection.key, system_clock())
    reply = proxy.client.get(link, headers={"X-Forwarded-Proto": "http"})
    assert {"Secure", "HttpOnly"} <= set(reply.headers["Set-Cookie"].split("; "))
    assert proxy.client.get(reply.headers["Location"]).status_code == 200
    proxy.daemon.close()
    assert proxy.client.get(link).status_code == 502
    logs = proxy.logs()
    assert '"/console/sign-in" 303' in logs
    assert link.partition("token=")[2] not in logs


def test_bodies_and_strangers_are_limited_and_there_are_no_metrics(proxy):
    assert proxy.client.get("/metrics").status_code == 404
    assert proxy.client.post("/v1/messages", content=b" " * MAX_BODY_BYTES).json()["code"] == "malformed"
    too_large = proxy.client.post("/v1/messages", content=b" " * (MAX_BODY_BYTES + 1))
    assert (too_large.status_code, too_large.headers["Content-Type"]) == (413, "text/html")
    statuses = [proxy.client.get("/v1/status").status_code for _ in range(210)]
    assert (statuses[0], statuses[-1]) == (401, 429)

"""Clients are only built: nothing is looked up or connected to."""

import os

import httpx
import pytest
import socksio

from participants.agent.connection import Connection, http_client
from participants.agent.proxies import proxy_for
from participants.errors import UnreachableError, UsageError
from tests.pool.api.test_tls import no_network  # noqa: F401 (fixture)

pytestmark = pytest.mark.usefixtures("no_network")
POOL = "https://pool.example.invalid:8470"


@pytest.fixture
def environment(monkeypatch):
    for name in [each for each in os.environ if each.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    return monkeypatch.setenv


@pytest.mark.parametrize(
    ("exemptions", "url", "is_direct"),
    [
        ("fd00::/8", POOL, False),
        ("fd00::/8", "https://[fd12::1]:8470", True),
        ("[fd00::]/8", "https://[fd12::1]", True),
        ("[::1]", POOL, False),
        ("[2001:db8::1]:8470", "https://[2001:db8:0::1]:8470", True),
        ("2001:db8::1", "https://[2001:db8::1]", True),
        ("localhost, 192.0.2.0/24", "https://192.0.2.7", True),
        ("192.0.2.0/25", "https://192.0.2.200", False),
        ("*", POOL, True),
        ("EXAMPLE.invalid", POOL, True),
        ("*.example.invalid", POOL, True),
        (".pool.example.invalid", POOL, False),
        ("ample.invalid", POOL, False),
        ("pool.example.invalid:443", POOL, False),
        ("pool.example.invalid:443", "https://pool.example.invalid", True),
        ("https://pool.example.invalid", POOL, True),
        ("http://pool.example.invalid", POOL, False),
        (",,<local>,[,::/999,:,a:b,.", POOL, False),
    ],
)
def test_an_exemption_is_understood_or_passed_over(environment, exemptions, url, is_direct):
    environment("HTTPS_PROXY", "proxy.invalid:3128")
    environment("NO_PROXY", exemptions)
    http_client(url).close()
    assert (proxy_for(httpx.URL(url)) is None) == is_direct


@pytest.mark.parametrize("scheme", ["http", "https", "socks5", "socks5h"])
def test_the_proxy_for_the_pools_scheme_comes_first_and_others_are_not_read(environment, scheme):
    environment("HTTP_PROXY", "nonsense://[")
    environment("ALL_PROXY", f"{scheme}://all.invalid:1080")
    http_client(POOL).close()
    assert proxy_for(httpx.URL(POOL)).url == f"{scheme}://all.invalid:1080"
    environment("HTTPS_PROXY", "own.invalid:3128")
    assert proxy_for(httpx.URL(POOL)).url == "http://own.invalid:3128"


@pytest.mark.parametrize("address", ["socks4://u:secret@p.invalid", "u:secret@p:port", "http://", "p:99999"])
def test_a_bad_proxy_is_named_without_its_password_and_loopback_needs_none(environment, address):
    environment("ALL_PROXY", address)
    with pytest.raises(UsageError, match="ALL_PROXY") as caught:
        http_client(POOL)
    assert "secret" not in str(caught.value)
    http_client("http://127.0.0.1:1").close()


def test_a_proxy_that_does_not_speak_socks_is_an_outage(pool):
    def garbled(request):
        raise socksio.ProtocolError("Malformed reply")

    client = httpx.Client(base_url=POOL, transport=httpx.MockTransport(garbled))
    connection = Connection(client, "pool", "ash", pool["ash"].connection.key, pool.clock, lambda _: None)
    with pytest.raises(UnreachableError, match="Malformed reply"):
        connection.get_bytes("/v1/status", {})

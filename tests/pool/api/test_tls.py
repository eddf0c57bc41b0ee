import ipaddress
import socket
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from msgspec.structs import replace

from participants.agent import connection
from participants.agent.agent import Agent
from participants.agent.connection import Connection, http_client, read_authority
from participants.agent.home import write_settings
from participants.errors import UntrustworthyError, UsageError
from participants.protocol.replies import Status
from pool.cli.admin import commands
from pool.daemon.listening import tls_context
from tests.pool.api.serving import served
from tests.pool.cli.conftest import cli  # noqa: F401 (fixture)
from tests.processes import Shell

FAR_AWAY = "http://pool.invalid:8470"


def make_certificate(folder, name="tls", address="127.0.0.1", days_left=1, password=None):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=9))
        .not_valid_after(now + timedelta(days=days_left))
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(address))]), False)
        .sign(key, hashes.SHA256())
    )
    lock = serialization.BestAvailableEncryption(password) if password else serialization.NoEncryption()
    pem, paths = serialization.Encoding.PEM, (folder / f"{name}.crt", folder / f"{name}.key")
    paths[0].write_bytes(certificate.public_bytes(pem))
    paths[1].write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, lock))
    return paths


@pytest.fixture
def no_network(monkeypatch):
    def forbidden(*arguments, **options):
        pytest.fail("a lookup or a connection was attempted")

    monkeypatch.setattr(socket, "getaddrinfo", forbidden)
    monkeypatch.setattr(socket.socket, "connect", forbidden)


def test_a_member_joins_a_daemon_over_tls_and_goes_on_trusting_its_authority(pool):
    make_certificate(pool.folder)
    shell = Shell(pool.folder, pool.clock())
    serve = "admin serve --home administrator --listen 127.0.0.1:0 --tls-cert tls.crt --tls-key tls.key"
    with shell.started(serve) as daemon:
        url = daemon.stdout.readline().split()[-1]
        assert url.startswith("https://127.0.0.1:")
        shell.run(f"member join {url} --key administrator/log.vkey --ca tls.crt --home ash")
        with closing(Agent.open(pool["ash"].home, str).connection) as opened:
            opened.clock = pool.clock
            assert opened.get("/v1/status", Status).entries == pool.book.size


@pytest.mark.parametrize(
    ("flaw", "trusted", "words"),
    [
        ({}, False, "self.signed"),
        ({"days_left": -1}, True, "expired"),
        ({"address": "127.0.0.2"}, True, "mismatch"),
    ],
)
def test_a_bad_certificate_is_reported_and_not_tried_again(pool, flaw, trusted, words):
    certificate, key = make_certificate(pool.folder, **flaw)
    authority, pauses = read_authority(certificate) if trusted else None, []
    with served(pool, tls_context(certificate, key)) as url, http_client(url, authority) as client:
        asking = Connection(
            client, pool.log_key.name, "ash", pool["ash"].connection.key, pool.clock, pauses.append
        )
        with pytest.raises(UntrustworthyError, match=f"not trusted: .*{words}"):
            asking.get("/v1/status", Status)
    assert pauses == []


@pytest.mark.usefixtures("no_network")
def test_plain_http_beyond_loopback_is_refused_before_any_lookup_unless_allowed(pool, cli):  # noqa: F811
    home = pool["ash"].home
    refusal = cli(f"member join {FAR_AWAY} --key {pool.home.log_key_file} --home {home.folder}", status=2)
    assert "--allow-http" in refusal.err
    write_settings(home.membership_file, replace(home.membership(), url=FAR_AWAY))
    with pytest.raises(UsageError, match="plain HTTP"):
        Agent.open(home, str)
    write_settings(home.membership_file, replace(home.membership(), allow_http=True))
    Agent.open(home, str).connection.close()


@pytest.mark.usefixtures("no_network")
@pytest.mark.parametrize(
    "host", ["localhost.invalid", "127.0.0.1.invalid", "127.0.0.1@pool.invalid", "192.0.2.1"]
)
def test_a_host_that_only_looks_local_is_not(host):
    with pytest.raises(UsageError, match="plain HTTP"):
        http_client(f"http://{host}")


def test_only_certificates_are_kept_from_an_authority_s_file(tmp_path):
    certificate, key = make_certificate(tmp_path)
    (both := tmp_path / "both.pem").write_bytes(key.read_bytes() + certificate.read_bytes())
    assert read_authority(both) == certificate.read_text().strip()
    with pytest.raises(UsageError, match="no certificate"):
        read_authority(key)
    with pytest.raises(UsageError, match="damaged"):
        http_client("https://127.0.0.1", certificate.read_text().replace("MII", "AAA", 1))
    with pytest.raises(UsageError, match="https://"):
        http_client("http://127.0.0.1", certificate.read_text())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--tls-cert tls.crt", "both --tls-cert and --tls-key"),
        ("--tls-cert tls.crt --tls-key lost.key", "lost.key: No such file"),
        ("--tls-cert tls.key --tls-key tls.crt", "both in PEM"),
        ("--tls-cert tls.crt --tls-key other.key", "not the key of the certificate"),
        ("--tls-cert locked.crt --tls-key locked.key", "locked.key is encrypted"),
    ],
)
def test_serving_says_what_is_wrong_with_its_tls_files(cli, tmp_path, options, words):  # noqa: F811
    for name, password in (("tls", None), ("other", None), ("locked", b"secret")):
        make_certificate(tmp_path, name, password=password)
    assert words in cli(f"admin serve --home absent {options}", status=2).err


@pytest.mark.parametrize("loopback", [True, False])
def test_serving_plain_http_beyond_loopback_gives_notice(pool, cli, monkeypatch, loopback):  # noqa: F811
    monkeypatch.setattr(connection, "is_loopback", lambda host: loopback)
    monkeypatch.setattr(commands, "system_clock", pool.clock)
    monkeypatch.setattr("pool.daemon.serving.serve", lambda app, tick, listener, tls: listener.close())
    printed = cli(f"admin serve --home {pool.home.folder} --listen 127.0.0.1:0")
    assert ("plain HTTP" in printed.err) != loopback

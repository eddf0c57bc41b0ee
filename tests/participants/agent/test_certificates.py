import re
import shutil
import ssl
import subprocess
from pathlib import Path

import pytest

from participants.agent import connection
from participants.errors import UntrustworthyError
from participants.protocol.replies import Status
from pool.daemon.listening import tls_context
from tests.pool.api.serving import served

MANUAL = Path(__file__).parents[3] / "docs/deploy.md"


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_an_authority_without_key_usage_is_refused_with_a_remedy_that_works(pool, tmp_path, monkeypatch):
    def as_from_python_3_13(**options):
        context = usual(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    def run(commands):
        subprocess.run(["sh", "-ec", commands], cwd=tmp_path, check=True, capture_output=True)

    def status(url):
        with connection.http_client(url, connection.read_authority(tmp_path / "authority.pem")) as client:
            key = pool["ash"].connection.key
            return connection.Connection(client, pool.log_key.name, "ash", key, pool.clock).get(
                "/v1/status", Status
            )

    commands = re.search(r"## Certificates.*?```\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1]
    commands = commands.replace("DNS:pool.example.org", "IP:127.0.0.1")
    run(commands.replace("-addext keyUsage=critical,keyCertSign,cRLSign", ""))
    tls, usual = tls_context(tmp_path / "chain.pem", tmp_path / "key.pem"), ssl.create_default_context
    monkeypatch.setattr(ssl, "create_default_context", as_from_python_3_13)
    with served(pool, tls) as url:
        with pytest.raises(UntrustworthyError, match="-addext keyUsage=critical,keyCertSign,cRLSign"):
            status(url)
        run(re.search(r"^openssl req -x509 -key authority.*?\.pem", commands, re.DOTALL | re.MULTILINE)[0])
        assert status(url).entries == pool.book.size

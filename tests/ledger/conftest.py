from datetime import UTC, datetime

import pytest

from ledger import entry, envelope
from ledger.keys import SigningKey
from ledger.note import VerifierKey
from ledger.store import Store


@pytest.fixture(scope="session")
def key():
    return SigningKey(bytes(range(32)))


@pytest.fixture(scope="session")
def log_key(key):
    return VerifierKey("example.org/log", key.public)


@pytest.fixture(scope="session")
def first_entry(key):
    return entry.Entry(0, datetime(2020, 3, 29, 1, tzinfo=UTC), envelope.sign("text/plain", b"hello", key))


@pytest.fixture
def store(database):
    with Store.create(database) as created:
        yield created

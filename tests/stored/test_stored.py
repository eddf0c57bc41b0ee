"""What a released version wrote must open whole in every later one. Never rewrite these files to pass."""

import tarfile
from pathlib import Path

import pytest

from ledger.bundle import open_bundle
from ledger.keys import load_key
from participants.agent.home import Home
from participants.agent.verifying import own_promises
from participants.auditor.audit import audit_bundle
from participants.auditor.totals import Totals
from pool.administration.home import PoolHome
from pool.coordination.exporting import export_store
from rules.messages.governance import FORMAT_VERSION
from rules.messages.message import BODIES
from rules.rulebook.toml import parse_rulebook
from tests.stored.keep import HERE, PASSPHRASE

FIRST_IN_VERSION = dict.fromkeys(
    ("telemetry", "objection", "withdrawal", "roll-call", "outage", "failure", "zone", "tie-cut"), 2
) | dict.fromkeys(("delegation", "delegate-revocation"), 2)


@pytest.fixture(scope="module", params=range(1, FORMAT_VERSION + 1))
def version(request):
    return request.param


@pytest.fixture(scope="module")
def kept(version, tmp_path_factory) -> Path:
    folder = tmp_path_factory.mktemp("kept")
    with tarfile.open(HERE / f"pool-{version}.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    return folder


@pytest.fixture(scope="module")
def replayed(kept):
    member, totals = Home(kept / "member"), Totals()
    key = member.membership().log_keys().founding
    return audit_bundle(
        open_bundle(kept / "bundle"), key, totals.observe, promises=own_promises(member)
    ), totals


def test_the_bundle_replays_clean_and_honours_a_members_receipts(replayed, version):
    result, totals = replayed
    assert result.findings == []
    assert result.final_entries == result.entries - 1
    assert totals.kinds.keys() == {kind for kind in BODIES if FIRST_IN_VERSION.get(kind, 1) <= version}


def test_the_store_opens_with_the_same_log_and_book(kept, replayed, tmp_path):
    result, _ = replayed
    with PoolHome(kept / "administrator").coordinator(str, lambda: result.book.time) as coordinator:
        export_store(coordinator, result.keys.founding, tmp_path / "again", None)
        with coordinator.viewing() as book:
            assert book.accounts == result.book.accounts
    assert list(open_bundle(tmp_path / "again").lines()) == list(open_bundle(kept / "bundle").lines())


def test_keys_open_with_and_without_a_passphrase(kept, replayed):
    book, member = replayed[0].book, Home(kept / "member")
    assert member.key(str).public == book.parties[member.identity().name].key
    assert load_key(kept / "encrypted.key", lambda: PASSPHRASE).public in book.retired_keys


def test_the_rulebook_reads_as_the_ledger_recorded_it(version, replayed):
    assert (
        parse_rulebook((HERE / f"rulebook-{version}.toml").read_text())
        == replayed[0].book.adoptions[0].rulebook
    )

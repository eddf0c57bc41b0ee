import pytest

from ledger.bundle import open_bundle, write_bundle
from ledger.merkle import leaf_hash
from participants.auditor import signatures
from participants.auditor.audit import audit_bundle
from tests.dishonest import Forgery


@pytest.fixture(autouse=True)
def always_ahead(monkeypatch):
    monkeypatch.setattr(signatures, "LEAST_BUNDLE_BYTES", 0)
    monkeypatch.setattr(signatures.os, "cpu_count", lambda: 2)


def test_the_checker_names_the_key_of_each_line_and_of_no_other(pool):
    bundle = pool.export()
    charter, rulebook, *_ = map(leaf_hash, bundle.lines())
    with signatures.checking_ahead(bundle) as vouch:
        assert [vouch(charter), vouch(rulebook), vouch(rulebook)] == [
            pool.log_key.public,
            pool.administrator.key.public,
            None,
        ]


def test_a_signature_that_fits_the_wrong_partys_key_is_still_a_finding(pool):
    pool.open_first_day()
    forgery = Forgery(pool)
    position = forgery.rewrite("forecast", lambda body: body)
    write_bundle(pool.folder / "forged", forgery.lines(), forgery.note(), pool.log_key)
    findings = audit_bundle(open_bundle(pool.folder / "forged"), pool.log_key).findings
    assert findings == forgery.findings()
    assert (findings[0].index, findings[0].code) == (position, "bad-signature")

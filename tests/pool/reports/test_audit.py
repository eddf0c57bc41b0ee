from msgspec.structs import replace

from participants.auditor.audit import audit_bundle
from participants.auditor.replay import Finding
from participants.auditor.totals import Totals
from pool.reports.audit import write_audit_report
from tests.pool.reports.reading import HOSTILE, Report


def test_a_clean_log_shows_its_balances_and_how_far_it_is_cosigned(cli, settled, tmp_path):
    settled.witness(*settled.book.members)
    settled.run_until("05 13:00")
    folder = settled.export().folder
    cli(f"audit replay {folder} --key {folder}/log.vkey --out out")
    report = Report(tmp_path / "out")
    assert "Clean: no findings." in report.text
    assert "No key was given" not in report.text
    size, behind, _ = report.row("Cosignatures", "ash")
    assert int(size) + int(behind) == settled.book.size
    assert f"No quorum has cosigned the last {behind} of its entries" in report.text
    # 30 MW for an hour at 50.
    assert report.row("Balances", "ash") == ["−1,500.00", "−1,500.00"]
    assert report.row("Balances", "Sum") == ["0.00", "0.00"]
    assert ["ash", "-1500.0"] in report.downloads["balance-by-account.csv"]


def test_sealed_forecasts_and_a_missing_key_are_named_as_unchecked(cli, pool, tmp_path):
    pool.forecast("ash")
    other = next(name for name in pool.book.members if name != "ash")
    cli(f"audit replay {pool.export(other).folder} --out out")
    text = Report(tmp_path / "out").text
    for words in ("No key was given", "sealed forecasts: 1 in all", "cosigned any of it", "Nobody owes"):
        assert words in text


def test_a_log_without_a_rulebook_still_gets_its_report(cli, pool, tmp_path):
    folder = pool.export().folder
    for content in (b"", b"{\n"):
        (folder / "entries.jsonl").write_bytes(content)
        cli(f"audit replay {folder} --out out", status=1)
        report = Report(tmp_path / "out")
        assert "Not clean" in report.text
        assert "no figure in it could be recomputed" in report.text
        assert ["The log", "not-founded: the log has no charter and rulebook"] in report.tables["Findings"]


def test_findings_stay_text_and_a_flood_buries_no_other_kind(pool, tmp_path):
    bundle = pool.export()
    findings = [Finding(index, "malformed", HOSTILE) for index in range(500)]
    findings.append(Finding(None, "wrong-root", "altered"))
    result = replace(audit_bundle(bundle, bundle.key), findings=findings)
    write_audit_report(tmp_path, result, Totals(), bundle.key, key_given=True, receipts=0)
    report = Report(tmp_path)
    assert "Not clean: 501 findings." in report.text
    assert report.tables["Findings"][1:] == [
        *([str(index), f"malformed: {HOSTILE}"] for index in range(10)),
        ["The log", "wrong-root: altered"],
    ]

from msgspec.structs import replace

from participants.auditor.audit import audit_bundle
from participants.auditor.replay import Finding
from participants.auditor.totals import Totals
from pool.reports.audit import write_audit_report
from rules.book import dispatching
from rules.messages.governance import Approval
from rules.messages.money import Compensation, Decision, Dispute
from tests.harness import MONDAY, at
from tests.pool.reports.reading import HOSTILE, Report
from tests.rules.book.live import VERSION_2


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


def test_it_lists_each_dispute_with_the_decision_that_took_effect(cli, make_pool, tmp_path):
    pool = make_pool(VERSION_2)
    pool.open_first_day()
    claim = pool["ash"].send(Dispute(MONDAY, HOSTILE, Compensation("administrator", 50_000))).index
    pool.administrator.send(Decision(claim, False, "nobody seconds this"))
    seconded = pool.administrator.send(Decision(claim, True, "in part", 20_000))
    approval = pool["birch"].send(Approval(seconded)).index
    undecided = pool.delegate("cedar", "books", "settle").send(Dispute(MONDAY, "late")).index
    cli(f"audit replay {pool.export().folder} --out out")
    report = Report(tmp_path / "out")
    assert report.row("Disputes", str(claim))[1:] == [
        "ash",
        "2025-06-02",
        f"500.00 from administrator: {HOSTILE}",
        f"upheld for 200.00 USD in entry {approval}, with the approval of birch: in part",
    ]
    _, signer, *_, outcome = report.row("Disputes", str(undecided))
    assert signer == "books for cedar" and outcome.startswith("open since 2025-06-01")


def test_it_lists_runs_of_missed_blocks_and_the_outage_behind_them(cli, make_pool, tmp_path, monkeypatch):
    pool = make_pool(VERSION_2)
    pool.open_first_day()
    pool.request("ash", 30)
    pool.request("ash", 30, "02 14:00", blocks=1)
    pool.run_until("02 09:50")
    pool.clock.time = at("02 12:00")
    pool.coordinator.tick()
    pool.coordinator.save_snapshot()
    with monkeypatch.context() as broken:
        broken.setattr(dispatching, "flows_of", None)
        pool.run_until("02 15:00")
    cli(f"audit replay {pool.export().folder} --out out")
    report = Report(tmp_path / "out")
    assert [row[:5] for row in report.tables["Missed blocks"][1:]] == [
        ["2025-06-02 10:15 UTC", "2025-06-02 11:00 UTC", "too late to act on", "3", "22.5"],
        ["2025-06-02 14:00 UTC", "2025-06-02 14:15 UTC", "the dispatch failed", "1", "–"],
    ]
    assert report.row("Outages", "2025-06-02 09:40 UTC")[0] == "2025-06-02 12:00 UTC"

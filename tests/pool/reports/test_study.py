import csv
import json

import numpy as np
import pytest

from pool.reports.study import write_study_report
from pool.study.results import Tariff
from rules.rulebook.toml import parse_rulebook
from tests.pool.reports.reading import HOSTILE, Report
from tests.pool.study.folders import HOURS, drifting, noise_mw, studied, wind, write_folder
from tests.pool.study.test_run import FLOOR_100


def test_a_pool_that_does_not_pay_says_so_first(tmp_path):
    errors_mw = np.zeros((2, HOURS))
    errors_mw[:, -5] = 120, 20
    members = {"north": wind(errors_mw[0]), HOSTILE: wind(errors_mw[1])}
    ours = [("ours", parse_rulebook(FLOOR_100, currency="CHF"))]
    write_study_report(tmp_path, *studied(members, rulebooks=ours, tariff=Tariff(1, 1000, None)))
    report = Report(tmp_path)
    assert "does not pay at these prices. With ours" in report.text
    assert report.row("Reserve", "Upward")[:3] == ["200.0", "100.0", "50.0%"]
    # North holds 50 and lacks 70. It borrows 30 if it sees that coming, and else nothing.
    assert report.row("Reliability by member", "north")[3:] == ["20", "40", "70"]
    assert report.row("Reserve by member", "north")[4:6] == ["No", "Yes"]
    assert report.row("Reserve by member", HOSTILE)[4:] == ["No", "No", "8,400"]
    # 100 MW less for 168 hours at 1, against 20 MWh more unserved at 1,000 in place of 50.
    assert report.row("Cost", "Pooled, foreseen")[-1] == "−2,200"
    for words in ("1,000 CHF per MWh unserved", "Cost saved, CHF", "Total, CHF"):
        assert words in report.text
    assert "USD" not in report.text
    assert report.downloads["mean-upward-reserve-by-member.csv"] == [
        ["Member", "Alone (MW)", "Pooled (MW)"],
        [f"'{HOSTILE}", "100.0", "50.0"],
        ["north", "100.0", "50.0"],
    ]
    assert [row[1] for row in report.downloads["unserved-energy.csv"][1:]] == ["20.0", "40.0", "70.0"]


def test_the_figures_from_telemetry_lead(tmp_path):
    members = dict(zip(("north", HOSTILE), drifting(1, 2).values(), strict=True))
    study, requirements = studied(members, tariff=Tariff(1, 1000, None))
    write_study_report(tmp_path, study, requirements)
    report, found = Report(tmp_path), study.methods["static"]
    assert "foresee" not in report.text.partition("Unserved pooled")[0]
    assert f"to {found.unserved_live_mwh:,.0f} MWh" in report.text.partition("Unserved pooled")[0]
    assert (
        report.row("From telemetry, downward", HOSTILE)[-1] == f"{found.down.members[HOSTILE].moved_mwh:,.0f}"
    )
    assert report.row("Net cost", "north")[-1] == f"{found.live.net_costs['north'].total:,.0f}"
    assert report.row("Cost", "Pooled, telemetry")[-2] == f"{found.value.live.total:,.0f}"


def test_the_daily_chart_matches_the_hourly_file_across_a_clock_change(cli, tmp_path):
    write_folder(tmp_path / "data", {"north": wind(noise_mw(1)), "south": wind(noise_mw(2))})
    cli("study data --method static --method ercot --timezone Europe/Berlin --out out")
    report = Report(tmp_path / "out")
    assert {row[0] for row in report.tables["Methods"][1:]} == {"static", "ercot"}
    method = "static" if "sections follow static" in report.text else "ercot"
    short_day_mw = [
        float(row["requirement_mw"])
        for row in csv.DictReader((tmp_path / "out/requirements.csv").read_text().splitlines())
        if (row["method"], row["direction"]) == (method, "up") and row["member"] != "pool"
        if "2024-03-30T23" <= row["time"] < "2024-03-31T22"
    ]
    day, alone_mw, _ = report.downloads["mean-upward-reserve-by-day.csv"][2]
    assert (day, float(alone_mw)) == ("2024-03-31", pytest.approx(sum(short_day_mw) / 23))


def test_one_member_is_told_of_no_pool(tmp_path):
    write_study_report(tmp_path, *studied({"north": wind(noise_mw(1))}))
    report = Report(tmp_path)
    assert "nobody to pool with" in report.text
    assert list(report.tables) == ["Reserve", "Products"]


def test_members_without_errors_save_nothing(tmp_path):
    members = dict.fromkeys("ab", wind(np.zeros(HOURS)))
    write_study_report(tmp_path, *studied(members, tariff=Tariff(0, 0, None)))
    report = Report(tmp_path)
    assert "Pooling saves no reserve." in report.text
    assert report.row("Reserve", "Upward")[:3] == ["0.0", "0.0", "–"]


def test_the_report_the_summary_and_the_json_tell_the_same_of_the_ties(cli, tmp_path):
    write_folder(tmp_path / "data", {"north": wind(noise_mw(1)), "south": wind(noise_mw(2))})
    (tmp_path / "ties.csv").write_text("From;To;MW\nNorth;South;12,5\npool;south;5\n")
    printed = " ".join(
        cli("study data --method static --from 2024-04-05 --ties ties.csv --out out").out.split()
    )
    ties = json.loads((tmp_path / "out/study.json").read_text())["methods"]["static"]["ties"]
    report, saves = Report(tmp_path / "out"), ties["unlimited_saves"]
    assert [(each["source"], each["limit_mw"]) for each in ties["uses"]] == [
        ("north", 12.5),
        ("south", 12.5),
        ("pool", 5),
    ]
    assert report.row("Use of the ties", "pool")[-1] == f"{ties['uses'][2]['full']:.1%}"
    assert report.row("Worth of more room", "No limit anywhere")[0] == f"{saves['held_mw']['up']:.1f}"
    assert f"No limit anywhere {saves['held_mw']['up']:.1f}" in printed
    assert report.downloads["ties.csv"][1][:3] == ["north", "south", "12.5"]
    assert "Ties between members are unlimited" not in report.text
    assert "mw = 12.5" in (tmp_path / "out/suggested-rulebook.toml").read_text()

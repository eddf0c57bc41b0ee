import csv
import json
from pathlib import Path

import pandas as pd
import pytest

from pool.cli.arguments import load_rulebook

LEVELS = Path(__file__).resolve().parents[3] / "deploy" / "rulebooks"


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_allocate_gives_the_papers_two_utility_example(cli, tmp_path):
    (tmp_path / "hour.csv").write_text("member,standalone_mw,forecast_mw\na,500,2500\nb,1000,5000\n")
    result = json.loads(cli("allocate hour.csv --pooled 1300 --json").out)
    assert [each["requirement_mw"] for each in result["members"]] == [433.333, 866.667]


def test_the_made_up_demo_says_so_and_can_be_run_again(cli):
    first, second = (cli("demo --days 1 --members 2 --home demo").out for _ in range(2))
    assert first == second
    assert "made up" in first
    assert json.loads(cli("audit replay demo/bundle --json").out)["findings"] == []


def test_a_served_demo_shows_the_same_figures(cli, monkeypatch):
    monkeypatch.setattr("pool.daemon.serving.serve", lambda app, tick, listener: listener.close())
    line = f"demo --days 1 --members 2 --rulebook {LEVELS}/high.toml --home demo"
    plain, served = (cli(each).out for each in (line, f"{line} --serve --listen 127.0.0.1:0"))
    assert "will pay" in plain
    assert plain.partition("The ledger's")[0] == served.partition("The ledger's")[0]


@pytest.mark.long
def test_the_summary_agrees_with_the_raw_data_and_names_a_member_that_did_worse(cli, shared, tmp_path):
    """Clouds over single plants leave little to foresee."""
    folder = tmp_path / "data"
    folder.mkdir()
    for name in ("alabama", "georgia"):
        table = pd.read_csv(shared / "data" / "single-plants" / f"{name}.csv.gz", index_col="time")
        table.loc["2006-04-01":"2006-05-20"].to_csv(folder / f"{name}.csv")
    (tmp_path / "rules.toml").write_text("version = 2\n[[products]]\nname = 'thin'\ncoverage = 0.9")
    line = "demo --data data --timezone America/New_York --start 2006-05-10 --days 2 --rulebook rules.toml --home demo"
    members = json.loads(cli(f"{line} --json").out)["members"]
    cli("audit replay demo/bundle --out out")
    allocated, flows = (
        pd.read_csv(tmp_path / "out" / f"{each}.csv", index_col="time", parse_dates=True)
        for each in ("allocations", "deployments")
    )
    for member in members:
        own = allocated[allocated.member == member["member"]]
        blocks = pd.date_range(own.index[0], periods=4 * len(own), freq="15min")
        own, moved = own.reindex(blocks, method="ffill"), flows[flows.member == member["member"]]
        imports_mw = (moved.received_mw - moved.supplied_mw).reindex(blocks, fill_value=0)
        read = pd.read_csv(folder / f"{member['member']}.csv", index_col="time", parse_dates=True)
        short_mw = own.forecast_mw - read.solar_actual_mw.resample("15min").mean()[blocks]
        for way, cover_mw in (("alone", own.standalone_mw), ("live", own.held_mw + imports_mw)):
            left_mw = (short_mw - cover_mw).round(3).clip(lower=0)
            assert member[f"unserved_{way}_mwh"] == pytest.approx(left_mw.sum() / 4, abs=0.01)
            assert member[f"coverage_{way}"] == pytest.approx(left_mw.eq(0).mean())
        assert member["moved_mwh"] == pytest.approx(imports_mw.clip(lower=0).sum() / 4)
    worse = [each["member"] for each in members if each["unserved_live_mwh"] > each["unserved_alone_mwh"]]
    assert worse
    assert f"{' and '.join(worse)} did worse than alone" in cli(line).out


def test_under_version_1_members_request_and_no_figure_is_called_live(cli, tmp_path):
    (tmp_path / "rules.toml").write_text("version = 1\n[[products]]\nname = 'thin'\nsigmas = 0.1")
    result = json.loads(cli("demo --days 1 --members 3 --rulebook rules.toml --home demo --json").out)
    assert result["items"].keys() == {"energy"}
    assert not any("live" in key for key in result["members"][0])


def test_the_demo_never_replaces_a_real_pool(cli):
    cli("admin init --name Real --timezone UTC --home real --no-passphrase")
    assert "no demo made" in cli("demo --days 1 --home real", 2).err


@pytest.mark.long
def test_real_forecasts_cross_the_clock_change(cli, shared, tmp_path):
    line = f"demo --data {shared}/data/europe --timezone Europe/Berlin --start 2020-03-28 --days 3 --home demo --json"
    members = json.loads(cli(line).out)["members"]
    alone_mw, held_mw = (sum(each[key] for each in members) for key in ("standalone_mw", "held_mw"))
    assert 0.25 < 1 - held_mw / alone_mw < 0.45
    assert any(each["balance"] for each in members)
    cli("audit replay demo/bundle --out out")
    rows = rows_of(tmp_path / "out" / "allocations.csv")
    assert len({row["time"] for row in rows}) == 3 * 24 - 1


@pytest.mark.long
def test_honest_members_pay_no_charge_at_negative_prices_or_with_gaps(cli, shared, tmp_path):
    """France lacks forecasts and readings on these days, the last of which has 25 hours."""
    prices = shared / "data" / "europe-prices.csv"
    line = f"demo --data {shared}/data/europe --timezone Europe/Berlin --start 2020-10-24 --days 2 --home demo --json"
    result = json.loads(cli(f"{line} --rulebook {LEVELS}/high.toml --prices {prices}").out)
    assert result["items"].keys() == {"energy", "holding"}
    assert any(each["substitute_days"] for each in result["members"])
    cli("audit replay demo/bundle --out out")
    index = {row["time"][:13]: row["price"] for row in rows_of(prices)}
    settled = {row["time"][:13]: float(row["price"]) for row in rows_of(tmp_path / "out" / "deployments.csv")}
    assert settled == {hour: float(index[hour]) for hour in settled}
    assert min(settled.values()) < 0


def test_a_day_without_an_index_settles_at_the_rulebooks_own_price(cli, tmp_path):
    (tmp_path / "rules.toml").write_text("[price]\nper_mwh = 70\n[[products]]\nname = 'thin'\nsigmas = 0.1")
    hours = "".join(f"2025-05-05T{hour:02}:00:00Z,-5\n" for hour in range(24))
    (tmp_path / "prices.csv").write_text(f"time,price\n{hours}")
    printed = cli("demo --days 2 --members 3 --rulebook rules.toml --prices prices.csv --home demo").out
    assert "cover 1 of 2 days in full; 70 per MWh fills the gaps" in printed
    cli("audit replay demo/bundle --out out")
    settled = {(row["time"][:10], row["price"]) for row in rows_of(tmp_path / "out" / "deployments.csv")}
    assert settled == {("2025-05-05", "-5.00"), ("2025-05-06", "70.00")}


@pytest.mark.parametrize(
    ("text", "version", "notices"), [(None, 2, 0), ("", 1, 1), ("version = 1", 1, 0), ("version = 2", 2, 0)]
)
def test_a_rulebook_that_states_no_version_means_1_and_is_told_of_2(tmp_path, capsys, text, version, notices):
    path = None if text is None else tmp_path / "rules.toml"
    if path:
        path.write_text(text)
    assert load_rulebook(path).version == load_rulebook(path, name="Read again").version == version
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("rules.toml states no version")) == ("", notices)


def test_the_summary_shows_only_the_items_that_arose(cli, tmp_path):
    (tmp_path / "rules.toml").write_text("[fee]\nper_day = 25")
    printed = cli("demo --days 1 --members 1 --rulebook rules.toml --home demo").out
    assert "north-ridge will pay 25.00 USD to administrator." in printed
    assert [word for word in ("Fee", "Holding", "Leaning", "assumed") if word in printed] == ["Fee"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("allocate nothing.csv --pooled 1", "nothing.csv"),
        ("allocate nothing.csv --pooled nan", "not a number of MW"),
        ("demo --timezone Mars/Base", "not a known zone"),
        ("demo --serve --speed 0", "not a number from 1"),
        ("demo --data nowhere", "nowhere"),
        ("demo --days 1 --prices nothing.csv", "nothing.csv"),
        ("audit replay nowhere", "not a bundle"),
        ("admin init --name A --timezone UTC --home new", "RESERVEPOOL_PASSPHRASE"),
        ("admin serve --home new", "admin init"),
        ("member allocation --home new", "member keygen"),
    ],
)
def test_a_wrong_call_names_its_cause(cli, line, words):
    assert words in cli(line, 2).err


def test_a_demo_on_ties_and_limits_keeps_within_them_and_replays_clean(cli, tmp_path):
    (tmp_path / "ties.csv").write_text("from,to,mw\nnorth-ridge,lakeside,9\npool,lakeside,4\n")
    result = json.loads(cli("demo --days 1 --members 2 --ties ties.csv --home demo --json").out)
    saved_mw = {each["member"]: each["standalone_mw"] - each["held_mw"] for each in result["members"]}
    assert result["findings"] == []
    assert 0 < saved_mw["lakeside"] <= 4.001 and 0 < saved_mw["north-ridge"] <= 9.001
    (tmp_path / "old.toml").write_text("version = 1\n")
    assert "old is of version 1" in cli("demo --members 2 --ties ties.csv --rulebook old.toml", status=2).err

import csv
import json

import pytest


def test_allocate_gives_the_papers_two_utility_example(cli, tmp_path):
    (tmp_path / "hour.csv").write_text("member,standalone_mw,forecast_mw\na,500,2500\nb,1000,5000\n")
    result = json.loads(cli("allocate hour.csv --pooled 1300 --json").out)
    assert [each["requirement_mw"] for each in result["members"]] == [433.333, 866.667]


def test_the_made_up_demo_says_so_and_can_be_run_again(cli):
    first, second = (cli("demo --days 2 --members 3 --home demo").out for _ in range(2))
    assert first == second
    assert "made up" in first
    assert json.loads(cli("audit replay demo/bundle --json").out)["findings"] == []


def test_the_demo_never_replaces_a_real_pool(cli):
    cli("admin init --name Real --timezone UTC --home real --no-passphrase")
    assert "no demo made" in cli("demo --days 1 --home real", 2).err


def test_a_week_of_real_forecasts_crosses_the_clock_change(cli, shared, tmp_path):
    line = f"demo --data {shared}/data/europe --timezone Europe/Berlin --start 2020-03-25 --days 7 --home demo --json"
    members = json.loads(cli(line).out)["members"]
    alone_mw, held_mw = (sum(each[key] for each in members) for key in ("standalone_mw", "held_mw"))
    assert 0.25 < 1 - held_mw / alone_mw < 0.45
    assert any(each["balance"] for each in members)
    cli("audit replay demo/bundle --out out")
    rows = csv.DictReader((tmp_path / "out" / "allocations.csv").read_text().splitlines())
    assert len({row["time"] for row in rows}) == 7 * 24 - 1


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("allocate nothing.csv --pooled 1", "nothing.csv"),
        ("allocate nothing.csv --pooled nan", "not a number of MW"),
        ("demo --timezone Mars/Base", "not a known zone"),
        ("demo --data nowhere", "nowhere"),
        ("audit replay nowhere", "not a bundle"),
        ("admin init --name A --timezone UTC --home new", "RESERVEPOOL_PASSPHRASE"),
        ("admin serve --home new", "admin init"),
        ("member allocation --home new", "member keygen"),
    ],
)
def test_a_wrong_call_names_its_cause(cli, line, words):
    assert words in cli(line, 2).err

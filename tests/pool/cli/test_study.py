import csv
import json

import numpy as np
import pytest

from pool.inputs.datafolder import MemberData
from rules.rulebook.toml import parse_rulebook
from tests.pool.study.folders import HOURS, alike, noise_mw, series, wind, write_folder


@pytest.fixture
def data(tmp_path):
    write_folder(tmp_path / "data", {"north": wind(noise_mw(1)), "south": wind(noise_mw(2))})


def test_files_agree_with_the_json_across_a_clock_change(cli, data, tmp_path):
    printed = cli(
        "study data --method static --coverage 97.5 --kept-back 0 --timezone Europe/Berlin --out out --json"
    )
    result = json.loads(printed.out)
    assert result == json.loads((tmp_path / "out/study.json").read_text())
    rows = list(csv.DictReader((tmp_path / "out/requirements.csv").read_text().splitlines()))
    assert list(rows[0]) == ["time", "method", "member", "direction", "requirement_mw"]
    # Eight local days from 30 March, one of them short.
    assert len(rows) == (8 * 24 - 1) * 3 * 2
    assert rows[0]["time"] == "2024-03-29T23:00:00Z"
    upward = [row for row in rows if row["direction"] == "up" and row["time"] < "2024-04-06"]
    pooled_mw = np.mean([float(row["requirement_mw"]) for row in upward if row["member"] == "pool"])
    assert result["methods"]["static"]["held_mw"] == pytest.approx(pooled_mw)


def test_the_summary_compares_methods_and_rulebooks(cli, data, tmp_path):
    (tmp_path / "apart.toml").write_text('[[products]]\nname = "own"\nsigmas = 2\nshared = false\n')
    printed = cli(
        "study data --method static --rulebook apart.toml --rule equal-saving --reserve-price 5 --currency eur"
    ).out
    assert "With static at 97.5% and equal-saving, pooling cuts reserve" in printed
    assert next(line for line in printed.splitlines() if line.startswith("apart")).split()[3] == "0.0%"
    assert "At best they foresee" in printed
    assert "At 5 EUR per MW-hour" in printed
    assert "Pooled cost EUR" in printed
    assert "Rows of version 1 assume" in printed
    assert "Readings of 60 minutes (north, south) are too coarse" in printed


def test_version_1_gets_no_live_figure_and_is_told_why(cli, data, tmp_path):
    (tmp_path / "old.toml").write_text(
        'version = 1\n[[products]]\nname = "all"\nmethod = "static"\nsigmas = 2\n'
    )
    printed = cli("study data --rulebook old.toml --reserve-price 5 --json --out out")
    assert "`version = 2` gives them" in printed.err
    for text in (printed.out, (tmp_path / "out/members.csv").read_text()):
        assert not any(word in text for word in ("_live", '"live"', "moved", "kept_back"))
    assert "needs a rulebook" in cli("study data --rulebook old.toml --kept-back 10", status=2).err


def test_the_suggested_rulebook_has_the_least_share_and_founds_a_pool(cli, tmp_path):
    write_folder(tmp_path / "data", alike())
    found = json.loads(cli("study data --method static --kept-back 35 --out out --json").out)["methods"][
        "static"
    ]
    assert (
        found["rulebook"]["allocation"].items() >= {"rule": "equal-saving", "kept_back_percent": 35}.items()
    )
    for outcome in (found, found["down"]):
        assert outcome["moved_mwh"] == pytest.approx(
            sum(each["moved_mwh"] for each in outcome["members"].values())
        )
    last = list(csv.DictReader((tmp_path / "out/members.csv").read_text().splitlines()))[-1]
    assert list(last)[-4:] == [
        "accuracy_largest_exceedance_mw",
        "coverage_live",
        "unserved_live_mwh",
        "moved_mwh",
    ]
    assert float(last["unserved_live_mwh"]) == found["down"]["unserved_live_mwh"]
    suggested = parse_rulebook((tmp_path / "out/suggested-rulebook.toml").read_text())
    assert suggested.allocation.kept_back_percent == found["least_kept_back_percent"]
    cli("admin init --home home --timezone UTC --no-passphrase --rulebook out/suggested-rulebook.toml")


def test_data_of_zeros_gives_no_nan(cli, tmp_path):
    idle = MemberData({"wind": series(np.zeros(HOURS))}, {"wind": series(np.zeros(HOURS))})
    write_folder(tmp_path / "data", dict.fromkeys("abc", idle))
    printed = cli("study data --method all --reserve-price 1 --json").out
    result = json.loads(printed, parse_constant=pytest.fail)
    assert {each["held_mw"] for each in result["methods"].values()} == {0}
    assert result["errors"]["pool"]["skew"] is None
    assert "saves no reserve" in cli("study data --reserve-price 1").out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--coverage nan", "not a coverage"),
        ("--coverage 100", "not a coverage"),
        ("--method best", "choose from adaptive"),
        ("--wind-scale nan", "not a number"),
        ("--timezone Mars", "not a known zone"),
        ("--kept-back 101", "not a number from 0 to 100"),
        ("--to 2024-03-02", "before the first day"),
        ("--from 2030-01-01", "choose a --from"),
    ],
)
def test_a_wrong_call_is_explained_and_writes_nothing(cli, data, tmp_path, options, words):
    assert words in cli(f"study data --out out {options}", status=2).err
    assert not (tmp_path / "out").exists()

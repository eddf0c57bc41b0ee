from pathlib import Path

import pytest

from rules.messages.series import Actuals
from tests.harness import MONDAY, at
from tests.pool.administration.prices.markets import INDEX, shaped, write_prices
from tests.pool.cli.people import ADMIN
from tests.rules.book.live import VERSION_2
from tests.rules.book.stories import settle


@pytest.mark.parametrize("version", ["", VERSION_2])
def test_a_doubtful_file_is_warned_of_and_posted_only_without_strict_or_dry_run(people, version):
    run = people(version + INDEX)
    size = run.pool.book.size
    write_prices(Path("a.csv"), shaped(0, 1000))
    assert "Would post prices for 2025-06-02 (24 h, 30,010.45 to 49,954.08 USD/MWh" in run(
        ADMIN, "prices a.csv --dry-run"
    )
    assert "nothing was posted, because of the warnings" in run(ADMIN, "prices a.csv --strict", 1)
    assert run.pool.book.size == size
    result = run.json(ADMIN, "prices a.csv")
    assert result["posted"] == {str(MONDAY): size} and "945 times" in result["warnings"][0]
    assert run.json(ADMIN, "prices a.csv")["repeated"] == [str(MONDAY)] and run.pool.book.size == size + 1


def test_a_correction_of_a_settled_day_says_what_it_changes_and_adjusts_it(people):
    run = people(VERSION_2 + INDEX)
    write_prices(Path("a.csv"), shaped())
    assert "Warning" not in run(ADMIN, "prices a.csv --strict")
    run.pool.request("ash", 40)
    settle(run.pool, ash=400, birch=500, cedar=500)
    write_prices(Path("a.csv"), [-20], at("02 10:00"))
    told = run(ADMIN, "prices a.csv")
    assert "changes 1 h of prices already posted, most at 2025-06-02 10:00 UTC: from 38.09 to -20.00" in told
    assert "is already settled" in told and told.count("Warning") == 2
    assert run.pool.balances()["ash"] == 40 * 20


def test_a_dry_run_gets_the_refusal_that_posting_would(people):
    run = people()
    write_prices(Path("a.csv"), shaped())
    assert "Refused (no-index)" in run(ADMIN, "prices a.csv --dry-run", 1)


def test_the_watch_will_not_take_in_the_pools_own_files(people):
    run = people()
    assert "name a folder for prices alone" in run(ADMIN, f"watch {run.pool.home.folder}", 2)


def test_the_status_lists_who_owes_readings_and_which_prices_are_missing(people):
    run = people(VERSION_2 + INDEX)
    assert "Owing meter readings: nobody." in run(ADMIN, "status")
    run.pool.run_until("03 09:30")
    run.pool.actuals("birch", 500)
    run.pool["ash"].send(Actuals(MONDAY, 60, {"wind": (None, None, *[400_000] * 22)}))
    told = " ".join(run(ADMIN, "status").split())
    assert "Owing meter readings: ash, cedar." in told and "2025-06-02 lacks 24 h of prices" in told
    assert "ash 2025-06-02 2 h of wind 2025-06-05 00:00 UTC 38 h 30 min" in told
    assert run.json(ADMIN, "status")["readings_due"][1] == {
        "member": "cedar",
        "day": "2025-06-02",
        "missing_hours": {"wind": 24},
        "due": "2025-06-05T00:00:00Z",
    }

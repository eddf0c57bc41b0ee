from pathlib import Path

import pytest

from rules.calendar import DAY
from rules.rulebook.toml import parse_rulebook
from tests.harness import MONDAY, ONE_PRODUCT
from tests.pool.cli.people import ADMIN
from tests.rules.book.live import VERSION_2

# With a no-break space, a quote, a backslash and a line end in its text.
AWKWARD = r"""
[[products]]
name = "contingency"
kind = "contingency"
method = "wecc"
arrangement = "Réserve\u00a0\"Nord\" \\ group\nsecond line"

[price]
source = "time-of-use"
periods = [{ start = "22:00", end = "24:00", per_mwh = -12.50, days = ["sun"] }]
"""


@pytest.mark.parametrize("version", ["", VERSION_2])
def test_what_is_printed_is_an_amendment_that_changes_nothing(people, cli, version):
    run = people(version, products=ONE_PRODUCT + AWKWARD)
    printed = cli(f"member rulebook --home {run.pool.folder / 'ash'}").out
    assert parse_rulebook(printed) == run.pool.rulebook
    Path("same.toml").write_text(printed, encoding="utf-8")
    assert "it changes nothing" in run(ADMIN, "amend same.toml --dry-run")


def test_an_amendment_is_told_of_while_it_awaits_votes_and_the_old_rulebook_stays_at_hand(people):
    run = people()
    Path("new.toml").write_text(run(ADMIN, "rulebook").replace("\nper_mwh = 50", "\nper_mwh = 70"))
    motion = run.entry(ADMIN, "amend new.toml")
    for name in (ADMIN, "ash"):
        assert f"from {MONDAY + DAY} awaits the members' votes, as motion {motion}: 0 of 2" in run(
            name, "rulebook"
        )
    for name in ("ash", "birch"):
        run(name, f"approve {motion}")
    run.pool.run_until("03 01:00")
    now, then = run.json("ash", "rulebook"), run.json("ash", f"rulebook --day {MONDAY}")
    assert (now["rulebook"]["price"]["per_mwh"], now["motions"]) == (70, [])
    assert (then["rulebook"]["price"]["per_mwh"], then["first_day"]) == (50, str(MONDAY))

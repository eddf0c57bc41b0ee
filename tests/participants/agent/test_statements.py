import subprocess
import sys
from decimal import Decimal

import pytest

from participants.agent.journal import beancount_journal
from participants.agent.statements import explain_statement
from tests.harness import MONDAY
from tests.rules.book.stories import report, settle


@pytest.fixture
def explained(make_pool):
    """Ash asks for 150 MW and is dispatched 120, of which 100 arrive. Its readings come late."""
    pool = make_pool("[fee]\nper_day = 10\n")
    pool.open_first_day()
    pool.request("ash", 150, blocks=1)
    pool.run_until("02 11:00")
    report(pool, "birch", "birch", 40)
    settle(pool)
    pool.actuals("ash", 290)
    return explain_statement(pool["ash"], pool.rulebook, MONDAY, None)


def bean_check(path, journal):
    path.write_text(journal)
    command = [sys.executable, "-m", "beancount.scripts.check", "--no-cache", path]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


def test_a_line_keeps_requested_dispatched_and_delivered_apart(explained):
    fee, energy, *others = explained.lines
    assert (fee.item, fee.amount) == ("fee", -10)
    assert energy[4:9] == (Decimal("37.5"), 30, -25, 50, -1250)
    assert [(line.item, line.booking, line.amount) for line in others] == [
        ("leaning", "settled", -2400),
        ("leaning", "reversed", 2400),
    ]
    assert (explained.status, explained.total, explained.balance) == ("running", -1260, -1260)


def test_bean_check_accepts_the_journal_but_not_an_altered_amount(explained, tmp_path):
    journal = beancount_journal(explained, explained.timezone)
    checked = bean_check(tmp_path / "true.beancount", journal)
    assert (checked.returncode, checked.stderr) == (0, "")
    # Both legs, so that only the closing balance can tell.
    checked = bean_check(tmp_path / "altered.beancount", journal.replace("1250.00", "1250.01"))
    assert checked.returncode == 1
    assert "Balance failed" in checked.stderr

import subprocess
import sys
from decimal import Decimal

import pytest
from beancount import loader
from msgspec.structs import replace

from participants.agent.journal import beancount_journal
from participants.agent.statements import explain_statement
from rules.messages.money import Payment
from tests.harness import MONDAY
from tests.pool.console.stories import QUICK
from tests.rules.book.live import VERSION_2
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


def test_the_journal_follows_payments_to_what_is_still_unpaid(make_pool, tmp_path):
    pool = make_pool(VERSION_2 + QUICK)
    pool.open_first_day()
    pool.request("ash", 40)
    pool.run_until("06 09:00")
    slip = Payment("ash", MONDAY, False, 590_000, 'B "1" \\\n2025-01-01 close')
    pool.administrator.send(replace(slip, reverses=pool.administrator.send(slip)))
    pool.run_until("07 09:00")
    pool.administrator.send(Payment("ash", MONDAY, False, 59_000, "B-2"))
    journal = beancount_journal(explain_statement(pool["ash"], pool.rulebook, MONDAY, None), "UTC")
    entries, errors, _ = loader.load_string(journal)
    assert errors == []
    paid = [each.postings[1] for each in entries if "reference" in each.meta]
    assert [(each.account, each.units.number) for each in paid] == [
        ("Assets:Reservepool:Bank", amount) for amount in (-5900, 5900, -590)
    ]
    assert journal.endswith("2025-06-08 balance Assets:Reservepool:Period-2025-06-02 -5310.00 ~ 0 USD\n")
    assert bean_check(tmp_path / "paid.beancount", journal).returncode == 0

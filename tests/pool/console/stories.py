"""A pool that has seen a little of everything, with sums that can be checked by hand."""

from rules.messages.money import Compensation, Decision, Dispute, Payment
from tests.harness import MONDAY
from tests.rules.book.stories import report, settle

# Monday's statement is provisional on the 4th and final on the 6th.
QUICK = '[settlement]\nperiod = "day"\nmetering_days = 1\ndispute_days = 2\nrevision_days = 4\n'
HOSTILE = """=1+1"'><img src=x onerror=alert(1)></td><script>alert(2)</script>"""
# As hostile as the rule for names allows.
ODD_NAME = "O'Hare &lt &amp Söhne - " + "W" * 40


def eventful(pool, reason="it was not so"):
    """Ash asks for 130 MW for an hour, and gets 40 firm and 80 non-firm. It pays 50.00 per MWh and a fee."""
    borrower, first, second = pool.agents
    pool.open_first_day()
    pool.request(borrower, 130)
    pool.run_until("02 11:00")
    report(pool, first, first, 60)
    settle(pool, **{borrower: 310, first: 500, second: 520})
    case = pool[borrower].send(Dispute(MONDAY, reason, Compensation(second, 50_000))).index
    pool.administrator.send(Decision(case, True, reason, 20_000))
    pool[first].send(Dispute(MONDAY, reason))
    pool.run_until("06 09:00")
    pool.administrator.send(Payment(borrower, MONDAY, False, 100_000, reason[:64]))
    pool.witness(borrower, first)
    return pool

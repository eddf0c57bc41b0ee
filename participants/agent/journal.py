"""A statement and its payments as a Beancount journal, in the member's own books.

Each period has its own account with the pool, so journals of several periods can be joined.
"""

from datetime import date
from decimal import Decimal

from ledger.text import escaped
from participants.agent.statement_text import signed_lines, steps_in_one_line
from participants.agent.statements import Explained, Line
from participants.protocol.papers import Paid
from rules.calendar import DAY, day_of, utc_text
from rules.zones import Zone

BANK_ACCOUNT = "Assets:Reservepool:Bank"


def beancount_journal(statement: Explained, zone: Zone) -> str:
    account = f"Assets:Reservepool:Period-{statement.first_day}"
    booked = [line for line in statement.lines if line.amount]
    days = [day_of(line.time, zone) for line in booked]
    parts = [
        f"; {statement.member}, {statement.first_day} to {statement.last_day}: {statement.status}\n"
        'plugin "beancount.plugins.auto_accounts"\n'
        f"{min([statement.first_day, *days])} open {account} {statement.currency}\n",
        *(f"{day} {_transaction(statement, account, line)}" for day, line in zip(days, booked, strict=True)),
        _balance(statement, account, max([statement.last_day, *days]), statement.total),
        *(_payment(statement, account, each) for each in statement.payments),
    ]
    if statement.payments and statement.unpaid is not None:
        parts.append(_balance(statement, account, statement.payments[-1].day, statement.unpaid))
    return "\n".join(parts)


def _transaction(statement: Explained, account: str, line: Line) -> str:
    # A reversal goes back to the account that the amount first went to.
    earned = (line.amount > 0) != (line.booking == "reversed")
    other = f"{'Income' if earned else 'Expenses'}:Reservepool:{line.item.capitalize()}"
    flag = "*" if statement.status == "final" else "!"
    words = " ".join(filter(None, (line.item, line.direction, line.booking)))
    link = f" ^{statement.invoice.number}" if statement.invoice else ""
    return (
        f'{flag} "{words}"{link}\n'
        f'  time: "{utc_text(line.time)}"\n'
        f"  energy_mwh: {line.energy_mwh:f}\n"
        f"  price: {line.price}\n"
        f"  entry: {line.entry}\n"
        f'  rests_on: "{line.rests_on}"\n'
        f"  working: {_quoted(steps_in_one_line(line.working))}\n"
        f"  signed: {_quoted(steps_in_one_line(signed_lines(line)))}\n"
        f"  {account}  {line.amount} {statement.currency}\n"
        f"  {other}  {-line.amount} {statement.currency}\n"
    )


def _payment(statement: Explained, account: str, paid: Paid) -> str:
    words = "payment reversed" if paid.reverses else "payment"
    return (
        f'{paid.day} * "{words}" ^{paid.number}\n'
        f"  reference: {_quoted(paid.reference)}\n"
        f"  entry: {paid.entry}\n"
        f"  signed: {_quoted(f'Signed by {paid.signer}')}\n"
        f"  {account}  {paid.amount} {statement.currency}\n"
        f"  {BANK_ACCOUNT}  {-paid.amount} {statement.currency}\n"
    )


def _balance(statement: Explained, account: str, day: date, owed: Decimal) -> str:
    """At the end of that day."""
    return f"{day + DAY} balance {account} {owed} ~ 0 {statement.currency}\n"


def _quoted(text: str) -> str:
    return '"' + escaped(text).replace("\\", "\\\\").replace('"', '\\"') + '"'

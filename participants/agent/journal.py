"""A statement as a Beancount journal, in the member's own books.

Each period has its own account with the pool, so journals of several periods can be joined.
"""

from participants.agent.statements import Explained, Line
from rules.calendar import DAY, day_of, utc_text
from rules.zones import Zone


def beancount_journal(statement: Explained, zone: Zone) -> str:
    account = f"Assets:Reservepool:Period-{statement.first_day}"
    booked = [line for line in statement.lines if line.amount]
    days = [day_of(line.time, zone) for line in booked]
    parts = [
        f"; {statement.member}, {statement.first_day} to {statement.last_day}: {statement.status}\n"
        'plugin "beancount.plugins.auto_accounts"\n'
        f"{min([statement.first_day, *days])} open {account} {statement.currency}\n",
        *(f"{day} {_transaction(statement, account, line)}" for day, line in zip(days, booked, strict=True)),
        f"{max([statement.last_day, *days]) + DAY} balance {account} {statement.total} ~ 0 {statement.currency}\n",
    ]
    return "\n".join(parts)


def _transaction(statement: Explained, account: str, line: Line) -> str:
    # A reversal goes back to the account that the amount first went to.
    earned = (line.amount > 0) != (line.booking == "reversed")
    other = f"{'Income' if earned else 'Expenses'}:Reservepool:{line.item.capitalize()}"
    flag = "*" if statement.status == "final" else "!"
    words = " ".join(filter(None, (line.item, line.direction, line.booking)))
    return (
        f'{flag} "{words}"\n'
        f'  time: "{utc_text(line.time)}"\n'
        f"  energy_mwh: {line.energy_mwh:f}\n"
        f"  price: {line.price}\n"
        f"  entry: {line.entry}\n"
        f'  rests_on: "{line.rests_on}"\n'
        f"  {account}  {line.amount} {statement.currency}\n"
        f"  {other}  {-line.amount} {statement.currency}\n"
    )

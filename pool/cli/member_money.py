"""The member's commands for money."""

from datetime import date
from typing import Annotated

from pool.cli.arguments import day_option
from pool.cli.invocation import Invocation, command, group
from pool.cli.output import say, say_json, say_table
from rules.calendar import local_text

app = group()


@command(app)
def statement(
    call: Invocation,
    day: Annotated[date | None, day_option("--day", "Any day of the period; by default the latest.")] = None,
) -> None:
    """Show a statement, with each amount's block, quantity, price and entry."""
    from participants.agent.statements import explain_statement

    with call.agent() as agent:
        status = agent.status()
        explained = explain_statement(agent, status.rulebook, day, status.last_allocated)
    if call.as_json:
        say_json(explained)
        return
    currency, total = explained.currency, explained.total
    entry = "not issued yet" if explained.entry is None else f"entry {explained.entry}"
    say(f"{explained.member}, {explained.first_day} to {explained.last_day}: {explained.status}, {entry}\n")
    say_table(
        ["Time", "Item", "Direction", "MWh", f"{currency}/MWh", currency, "Entry", "Rests on"],
        [(local_text(line.time, agent.zone), *line[1:]) for line in explained.lines],
        text_columns=3,
    )
    say(
        f"\n{explained.member} {'owes' if total < 0 else 'is owed'} {abs(total):,} {currency} for this period."
    )

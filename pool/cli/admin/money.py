"""The administrator's commands for prices, disputes and payments."""

from pathlib import Path
from typing import Annotated

import typer

from participants.readers.options import ReadOptions
from pool.cli.admin.members import Member
from pool.cli.arguments import Reason, amount_option
from pool.cli.business import move
from pool.cli.invocation import Invocation, command, group
from pool.cli.member.files import OneDay
from pool.cli.member.money import Amount, Period, Reference
from pool.cli.output import notice, say, say_json, say_table
from pool.cli.reading import POWER_OPTIONS, read_index, reads_files
from rules.messages.message import ADMINISTRATOR
from rules.messages.money import Decision, Payment
from rules.units import amount

app = group()


@command(app, example="admin prices index.csv --tz Europe/Berlin")
@reads_files(*POWER_OPTIONS)
def prices(
    call: Invocation,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A time and a price per MWh on each row.")],
    options: ReadOptions,
    day: OneDay = None,
) -> None:
    """Post the price index for each open day in a file.

    Only a rulebook whose price is an index needs it. A late price adjusts a settled day.
    """
    series = read_index(file, options, None)
    with call.administrator() as administrator:
        posted, left_out = administrator.post_prices(series, day)
    if left_out:
        notice(
            f"Left out {len(left_out)} days that are not open for prices, between {left_out[0]} and {left_out[-1]}."
        )
    call.report(
        "\n".join(f"Posted prices for {each}: entry {index}." for each, index in posted.items()),
        posted=posted,
    )


@command(app, example='admin decide 57 --uphold --reason "The meter was faulty"')
def decide(
    call: Invocation,
    dispute: Annotated[
        int, typer.Argument(min=0, metavar="ENTRY", help="The dispute's entry, from `admin status`.")
    ],
    reason: Reason,
    upheld: Annotated[bool | None, typer.Option("--uphold/--reject", help="The decision.")] = None,
    amount_cents: Annotated[
        int | None, amount_option("--amount", "Uphold this part of a claim of compensation.")
    ] = None,
) -> None:
    """Decide a dispute. An upheld claim is put right by an adjustment."""
    if upheld is None:
        raise typer.BadParameter("give the decision: --uphold or --reject")
    with call.administrator() as administrator:
        done = f"{'Upheld' if upheld else 'Rejected'} dispute {dispute}"
        move(call, administrator, Decision(dispute, upheld, reason, amount_cents), done)


@command(app, example="admin received ash --statement 2026-03-02 --amount 1250.50 --reference B-1041")
def received(
    call: Invocation, member: Member, first_day: Period, amount_cents: Amount, reference: Reference
) -> None:
    """Record money that a member has paid in against a final statement.

    Money paid out is recorded by the member that receives it. For your own fee, name `administrator`.
    """
    with call.administrator() as administrator:
        index = administrator.send(
            Payment(member, first_day, member == ADMINISTRATOR, amount_cents, reference)
        )
    call.report(
        f"Recorded {amount(amount_cents):,} against {member}'s statement from {first_day}: entry {index}.",
        entry=index,
    )


@command(app)
def balances(call: Invocation) -> None:
    """Show every account, and the final statements that are still unpaid. Positive is owed to the holder."""
    from pool.coordination.status import account_of

    with call.administrator() as administrator, administrator.coordinator.viewing() as book:
        accounts = {name: account_of(book, name) for name in sorted(book.accounts)}
    if call.as_json:
        say_json({"accounts": accounts})
        return
    say_table(["Account", "Balance"], [(name, amount(each.balance_cents)) for name, each in accounts.items()])
    if unpaid := [
        (name, day, amount(cents))
        for name, each in accounts.items()
        for day, cents in each.unpaid_cents.items()
    ]:
        say()
        say_table(["Account", "Statement from", "Unpaid"], unpaid, text_columns=2)

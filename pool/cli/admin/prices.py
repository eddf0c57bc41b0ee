"""The administrator's commands for the price index."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from participants.errors import DoubtfulError, UsageError
from participants.readers.options import ReadOptions
from pool.cli.invocation import Invocation, command, group
from pool.cli.member.files import DryRun, OneDay, Strict
from pool.cli.member.service import OnEvent, SettleSeconds
from pool.cli.output import notice_lines, say_json, say_lines
from pool.cli.reading import POWER_OPTIONS, read_index, reads_files

app = group()


@command(app, example="admin prices index.csv --tz Europe/Berlin --dry-run")
@reads_files(*POWER_OPTIONS)
def prices(
    call: Invocation,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A time and a price per MWh on each row.")],
    options: ReadOptions,
    day: OneDay = None,
    dry_run: DryRun = False,
    strict: Strict = False,
) -> None:
    """Post the price index for each open day in a file.

    Only a rulebook whose price is an index needs it. It warns of what looks wrong beside the pool's earlier
    prices and its rulebook. A late price adjusts a settled day.
    """
    from pool.administration.prices.plan import posted_text

    series = read_index(file, options, None)
    with call.administrator() as administrator:
        plan = administrator.plan_prices(series, day)
        for text in (*plan.notices, *(f"Warning: {each}" for each in plan.warnings)):
            notice_lines(text)
        if strict and plan.warnings:
            raise DoubtfulError("nothing was posted, because of the warnings")
        entries = {}
        for each in plan.postings:
            entry = entries[each.prices.day] = each.held_in if dry_run else administrator.post_prices(each)
            if not call.as_json:
                say_lines(posted_text(each, entry))
    if call.as_json:
        repeated = [each.prices.day for each in plan.postings if each.held_in is not None]
        say_json({"posted": entries, "repeated": repeated, "dry_run": dry_run, "warnings": plan.warnings})


@command(app, example="admin watch drop --tz Europe/Berlin --on-event ./notify")
@reads_files(*POWER_OPTIONS)
def watch(
    call: Invocation,
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="Drop files in it, or in its prices folder.")
    ],
    options: ReadOptions,
    on_event: OnEvent = None,
    settle_seconds: SettleSeconds = 3,
) -> None:
    """Run unattended beside the daemon, and post the prices in each file that is dropped in a folder.

    It is always strict: a file that gives a warning is not posted, but moves to FOLDER/refused with the reason.
    If its prices are right, post it with `admin prices`. The others move to FOLDER/sent. It stops on SIGTERM.

    The events are posted, refused, prices-due, warning, unreachable and reachable.
    """
    from participants.locks import Lock
    from participants.output.logs import start_logging
    from participants.watch.events import Events
    from participants.watch.signals import stop_on_signals
    from pool.administration.prices.watch import PriceWatch

    start_logging(as_json=call.as_json)
    if call.home.resolve() in (folder.resolve(), (folder / "prices").resolve()):
        raise UsageError(
            f"{folder} would take in the pool's own keys and store; name a folder for prices alone"
        )
    # A wrong home or passphrase should stop it now, and not when the first file comes.
    with call.administrator() as administrator:
        rulebooks = administrator.rulebooks()
    if all(each.rulebook.price.source != "index" for each in (rulebooks.in_force, *rulebooks.later)):
        notice_lines(
            "Warning: the rulebook sets the price, so files will be refused until it names an index."
        )
    with closing(Lock(call.home / "watch.lock")) as lock, closing(Events(on_event)) as events:
        if not lock.take():
            raise UsageError(f"`admin watch` is already running for {call.home}")
        service = PriceWatch(call.administrator, folder, options, settle_seconds, events)
        stop_on_signals(service.stopping)
        call.report(f"Watching {folder} for prices.", folder=str(folder))
        service.run()

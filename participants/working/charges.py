"""The working of a charge: each block's fault, the hour's sum and rate, and each payee's share."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date, datetime

from participants.protocol.papers import Step, Working
from participants.working.faults import Faults
from participants.working.figures import BLOCK_HOURS, added, by_block, energy, figure, money, power, sum_step
from participants.working.prices import price_steps
from participants.working.version1 import Version1Faults
from rules.book.assessment import levies_on
from rules.book.state import Book
from rules.messages.computed import Transaction
from rules.settlement.charges import Cleared, Levied, Misreported, Undelivered

_HARMS: dict[type, str] = {Misreported: "stake in the report", Undelivered: "firm energy"}


def charges_worked(
    book: Book, day: date, cleared: Mapping[datetime, Cleared]
) -> Iterator[tuple[Transaction, Working]]:
    if not (levies := list(levies_on(book, day, cleared))):
        return
    faults = Version1Faults(book, day) if book.rulebook_on(day).version == 1 else Faults(book, day)
    for levied in levies:
        steps = defaultdict[datetime, list[Step]](list)
        for start, step in faults.steps(levied):
            steps[start].append(step)
        for start in {each.block.start for each in levied.faults}:
            steps[start] += price_steps(book, day, start)
        payees = [name for name in levied.transaction.energy_wh if name != levied.member]
        yield (
            levied.transaction,
            Working(
                (
                    *by_block(steps),
                    Step("For the hour:"),
                    *faults.allowance(levied),
                    _charged(levied),
                    _rate(levied),
                ),
                {name: tuple(_share(levied, name)) for name in payees},
            ),
        )


def _charged(levied: Levied) -> Step:
    at_fault = added(power(each.power_kw) for each in levied.faults)
    if levied.allowed_kw:
        at_fault = f"({at_fault} received − {power(levied.allowed_kw)} needed)"
    return sum_step(
        f"Charged to {levied.member}",
        f"{at_fault} × {BLOCK_HOURS} − {figure(levied.rules.tolerance_mwh)} MWh free",
        energy(-levied.transaction.energy_wh[levied.member]),
    )


def _rate(levied: Levied) -> Step:
    rules, faults = levied.rules, levied.faults
    prices = [money(abs(each.block.price_cents_per_mwh)) for each in faults]
    what, price = "Rate", f"{prices[0]} price"
    if len(set(prices)) > 1:
        weighted = added(
            f"{power(each.power_kw)} × {text}" for each, text in zip(faults, prices, strict=True)
        )
        what, price = (
            "Rate, on the mean price",
            f"{weighted} ÷ {power(sum(each.power_kw for each in faults))}",
        )
    if any(each.block.price_cents_per_mwh < 0 for each in faults):
        what += ", with a negative price counted as positive"
    return sum_step(
        what,
        f"max({figure(rules.minimum_per_mwh, 2)} minimum, {figure(rules.multiple)} × {price})",
        f"{money(levied.transaction.price_cents_per_mwh)} per MWh",
    )


def _share(levied: Levied, name: str) -> Iterator[Step]:
    energy_wh = levied.transaction.energy_wh
    borne = [(each, kw) for each in levied.faults if (kw := each.shares_kw().get(name))]
    all_kw = sum(each.power_kw for each in levied.faults)
    if sum(kw for _, kw in borne) == all_kw:
        yield Step(f"Only {name} was harmed, so it is paid for all of that")
        return
    steps = defaultdict[datetime, list[Step]](list)
    for fault, share_kw in borne:
        steps[fault.block.start].append(
            sum_step(
                f"Borne by {name}, by its {_HARMS.get(type(fault.cause), 'part of the harm')}",
                f"{power(fault.power_kw)} × {power(fault.harm_kw[name])} its own ÷ "
                f"{power(fault.all_harm_kw)} in all",
                power(share_kw),
            )
        )
    yield from by_block(steps)
    yield Step("For the hour:")
    yield sum_step(
        f"{name}'s share",
        f"{energy(-energy_wh[levied.member])} × {added(power(kw) for _, kw in borne)} borne by it ÷ "
        f"{power(all_kw)} by all",
        energy(energy_wh[name]),
    )

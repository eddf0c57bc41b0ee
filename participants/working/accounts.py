"""One account's working of a transaction. Its last sums are made from the signed transaction itself."""

from collections.abc import Iterator
from datetime import datetime

from participants.protocol.papers import Step, Working
from participants.working.figures import BLOCK_HOURS, energy, money, power, sum_step
from rules.calendar import BLOCK, WH_PER_KW_BLOCK
from rules.messages.computed import Transaction
from rules.settlement.transactions import undone_by
from rules.units import value_cents
from rules.zones import Zone, tzinfo_of

_LOST = Working((Step("The pool has no working of this amount; `reservepool audit explain` derives it"),))


def working_text(
    transaction: Transaction, working: Working | None, account: str, zone: Zone
) -> tuple[str, ...]:
    """A line for each step; one that ends in a colon is a heading. The last ends in the account's amount."""
    return tuple(
        _heading(step.start, step.blocks, zone) if step.start else step.text
        for step in _steps(transaction, working or _LOST, account)
    )


def _steps(transaction: Transaction, working: Working, account: str) -> Iterator[Step]:
    if transaction.reversal:
        where = f" in entry {working.booked_in}" if working.booked_in else ""
        yield Step(f"This reverses an amount that no longer holds. It was booked{where} as follows:")
        booked = undone_by(transaction)
        yield from _booked_steps(booked, working, account)
        cents = booked.postings_cents.get(account, 0)
        yield Step(f"So {account} {'gets back' if cents < 0 else 'gives back'} {money(abs(cents))}")
    else:
        yield from _booked_steps(transaction, working, account)


def _booked_steps(transaction: Transaction, working: Working, account: str) -> Iterator[Step]:
    yield from working.steps
    yield from working.by_account.get(account, ())
    energy_wh, cents = transaction.energy_wh.get(account, 0), transaction.postings_cents.get(account, 0)
    price_cents = transaction.price_cents_per_mwh
    # At a negative price, it is the giver of energy that pays.
    who = f"{account} {'pays' if (cents or energy_wh * price_cents) < 0 else 'receives'}"
    if not energy_wh:
        yield Step(f"{who} {money(abs(cents))}")
        return
    if transaction.item == "energy":
        way = "Exported" if energy_wh > 0 else "Imported"
        yield sum_step(
            way, f"{power(abs(energy_wh) // WH_PER_KW_BLOCK)} × {BLOCK_HOURS}", energy(abs(energy_wh))
        )
    plain_cents = abs(value_cents(energy_wh, price_cents))
    what = f"{who}, as the price is negative" if price_cents < 0 else who
    yield sum_step(what, f"{energy(abs(energy_wh))} × {money(abs(price_cents))}", money(plain_cents))
    if odd_cents := abs(cents) - plain_cents:
        yield sum_step(
            f"With the odd cent that makes payers and payees balance, {who}",
            f"{money(plain_cents)} {'+' if odd_cents > 0 else '−'} {money(abs(odd_cents))}",
            money(abs(cents)),
        )


def _heading(start: datetime, blocks: int, zone: Zone) -> str:
    first, end = (each.astimezone(tzinfo_of(zone)) for each in (start, start + blocks * BLOCK))
    return f"In {'each' if blocks > 1 else 'the'} block from {first:%H:%M} to {end:%H:%M %Z}:"

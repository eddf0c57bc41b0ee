"""Audit a demo's ledger, and tell a newcomer what happened in it."""

import shlex
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from ledger.bundle import open_bundle
from participants.auditor.audit import audit_bundle
from participants.auditor.totals import Totals
from pool.cli.output import say, say_json, say_table
from pool.demo.scenario import Scenario
from pool.inputs.largest_loss import loss_notes
from rules.book.state import Book
from rules.messages.computed import Item
from rules.names import POOL
from rules.units import WH_PER_MWH, amount


def show_summary(scenario: Scenario, folder: Path, as_json: bool) -> bool:
    """Every figure comes from the replay, not from the run. Returns whether it was clean."""
    bundle, totals = open_bundle(folder), Totals()
    result = audit_bundle(bundle, bundle.key, totals.observe)
    members = _members(totals, result.book)
    items = _items(totals)
    if as_json:
        say_json(
            {
                "entries": result.entries,
                "findings": result.findings,
                "bundle": str(folder),
                "members": members,
                "items": items,
            }
        )
        return not result.findings
    # A demo that is served stops short of its last day.
    scenario = replace(
        scenario, days=[day for day in scenario.days if day <= (result.book.last_allocated or day)]
    )
    _show_members(scenario, members)
    _show_money(scenario.rulebook.currency, result.book, items)
    for note in _notes(scenario, totals, members):
        say(note)
    for finding in result.findings:
        say(f"Entry {finding.index}: {finding.code}: {finding.detail}")
    say(
        f"The ledger's {result.entries:,} signed entries replay {'with findings' if result.findings else 'clean'}."
    )
    say("\nTry next:")
    say(f"  reservepool audit replay {shlex.quote(str(folder))} --out report")
    say("  reservepool demo --members 12 --serve")
    say("  reservepool admin init --help")
    return not result.findings


def _members(totals: Totals, book: Book) -> list[dict[str, Any]]:
    return [
        {
            "member": name,
            "standalone_mw": each.standalone_kwh / totals.hours / 1000,
            "held_mw": each.held_kwh / totals.hours / 1000,
            "max_obligation_mw": each.obligation_kwh / totals.hours / 1000,
            "received_mwh": each.received_wh / WH_PER_MWH,
            "supplied_mwh": each.supplied_wh / WH_PER_MWH,
            "unserved_mwh": each.unserved_wh / WH_PER_MWH,
            "balance": amount(book.accounts[name].balance_cents),
            "substitute_days": each.substitute_days,
            "fallback_days": each.fallback_days,
        }
        for name, each in totals.members.items()
    ]


def _items(totals: Totals) -> dict[Item, dict[str, Decimal]]:
    """What makes up the balances, by account. An item that came to nothing is left out."""
    return {
        item: {name: amount(cents) for name, cents in sorted(by_account.items())}
        for item, by_account in sorted(totals.postings_cents.items())
        if any(by_account.values())
    }


def _show_members(scenario: Scenario, members: list[dict[str, Any]]) -> None:
    rulebook, days = scenario.rulebook, scenario.days
    total = {"member": POOL} | {key: sum(each[key] for each in members) for key in list(members[0])[1:]}
    alone_mw, held_mw = (sum(each[key] for each in members) for key in ("standalone_mw", "held_mw"))
    say(f"{len(members)} members, {scenario.origin}; {days[0]} to {days[-1]}, {rulebook.timezone}.\n")
    saving = f": {1 - held_mw / alone_mw:.0%} less" if alone_mw else ""
    say(
        f"Alone they would hold {alone_mw:,.0f} MW of upward reserve on average. Pooled, {held_mw:,.0f} MW{saving}.\n"
    )
    say_table(
        ["Member", "Alone\nMW", "Pooled\nMW", "Obligation\nMW", "Received\nMWh", "Supplied\nMWh", "Unserved\nMWh",
         f"Balance\n{rulebook.currency}"],
        [list(each.values())[:8] for each in (*members, total)],
    )  # fmt: skip


def _show_money(currency: str, book: Book, items: dict[Item, dict[str, Decimal]]) -> None:
    balances = {name: amount(account.balance_cents) for name, account in sorted(book.accounts.items())}
    say("")
    if items.keys() - {"energy"}:
        say_table(
            ["Account", *(f"{item.capitalize()}\n{currency}" for item in items)],
            [[name, *(each.get(name, amount(0)) for each in items.values())] for name in balances],
        )
        say("")
    payers, payees = ([name for name, each in balances.items() if sign * each > 0] for sign in (-1, 1))
    paid = sum(balances[name] for name in payees)
    say(f"{_listed(payers)} will pay {paid:,} {currency} to {_listed(payees)}." if paid else "Nobody pays.")


def _notes(scenario: Scenario, totals: Totals, members: list[dict[str, Any]]) -> Iterator[str]:
    """What a reader must know before trusting the figures."""
    rulebook = scenario.rulebook
    if any(each.shared and each.kind == "load-following" for each in rulebook.products):
        yield "Members here request exactly what they lack; real ones must estimate it."
    else:
        yield "No load following is shared, so nobody requests energy, and no shortfall is counted as unserved."
    if rulebook.allocation.held == "anywhere":
        yield f"The costs behind offers and bids to hold reserve are made up from seed {scenario.seed}."
    yield from loss_notes([rulebook])
    if rulebook.price.source == "index":
        whole_days = sum(None not in each.cents_per_mwh for each in scenario.prices.values())
        fallback = f"; {rulebook.price.fallback_per_mwh} per MWh fills the gaps"
        yield (
            f"Posted prices, taken as {rulebook.currency}, cover {whole_days} of {len(scenario.days)} days in full"
            f"{fallback if whole_days < len(scenario.days) else ''}."
        )
    lacking = _listed([f"{product} lacked {missing}" for product, missing in sorted(totals.lacking)])
    for key, text in (
        ("substitute_days", "Days with a substitute for a missing forecast"),
        ("fallback_days", f"Days sized by percentage of capacity, as {lacking}"),
    ):
        if counted := [f"{each['member']} {each[key]}" for each in members if each[key]]:
            yield f"{text}: {_listed(counted)}."


def _listed(names: list[str]) -> str:
    if len(names) > 6:
        names = [*names[:5], f"{len(names) - 5} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))

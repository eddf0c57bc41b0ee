"""Audit a demo's ledger, and tell a newcomer what happened in it."""

import shlex
from pathlib import Path
from typing import Any

from ledger.bundle import open_bundle
from participants.auditor.audit import audit
from participants.auditor.totals import Totals
from pool.cli.output import say, say_json, say_table
from pool.demo.scenario import Scenario
from rules.book.state import Book
from rules.units import WH_PER_MWH, amount


def show_summary(scenario: Scenario, folder: Path, as_json: bool) -> bool:
    """Every figure comes from the replay, not from the run. Returns whether it was clean."""
    bundle, totals = open_bundle(folder), Totals()
    result = audit(bundle.lines(), bundle.note, bundle.key, totals.observe)
    members = _members(totals, result.book)
    if as_json:
        say_json(
            {
                "entries": result.entries,
                "findings": result.findings,
                "bundle": str(folder),
                "members": members,
            }
        )
        return not result.findings
    _show_members(scenario, members)
    for finding in result.findings:
        say(f"Entry {finding.index}: {finding.code}: {finding.detail}")
    say(
        f"The ledger's {result.entries:,} signed entries replay {'with findings' if result.findings else 'clean'}."
    )
    say("\nTry next:")
    say(f"  reservepool audit replay {shlex.quote(str(folder))} --out report")
    say("  reservepool demo --members 12 --days 30")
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


def _show_members(scenario: Scenario, members: list[dict[str, Any]]) -> None:
    rulebook, days = scenario.rulebook, scenario.days
    total = {"member": "pool"} | {key: sum(each[key] for each in members) for key in list(members[0])[1:]}
    alone_mw, held_mw = (sum(each[key] for each in members) for key in ("standalone_mw", "held_mw"))
    say(f"{len(members)} members, {scenario.origin}; {days[0]} to {days[-1]}, {rulebook.timezone}.\n")
    saving = f": {1 - held_mw / alone_mw:.0%} less" if alone_mw else ""
    say(
        f"Alone they would hold {alone_mw:,.0f} MW of upward reserve on average. Pooled, {held_mw:,.0f} MW{saving}.\n"
    )
    say_table(
        ["Member", "Alone\nMW", "Pooled\nMW", "Obligation\nMW", "Borrowed\nMWh", "Lent\nMWh", "Unserved\nMWh",
         f"Balance\n{rulebook.currency}"],
        [list(each.values())[:8] for each in (*members, total)],
    )  # fmt: skip
    payers, payees = ([each["member"] for each in members if sign * each["balance"] > 0] for sign in (-1, 1))
    if payers:
        paid = -sum(each["balance"] for each in members if each["balance"] < 0)
        say(f"\n{_listed(payers)} will pay {paid:,} {rulebook.currency} to {_listed(payees)}.")
    else:
        say("\nNobody needed more than its own reserve, so nobody pays.")
    say("Members here request exactly what they lack; real ones must estimate it.")
    for key, text in (
        ("substitute_days", "Days with a substitute for a missing forecast"),
        ("fallback_days", "Days sized by percentage of capacity, for lack of history or an input"),
    ):
        if counted := [f"{each['member']} {each[key]}" for each in members if each[key]]:
            say(f"{text}: {_listed(counted)}.")


def _listed(names: list[str]) -> str:
    if len(names) > 6:
        names = [*names[:5], f"{len(names) - 5} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))

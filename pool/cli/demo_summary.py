"""Audit a demo's ledger, and tell a newcomer what happened in it."""

import shlex
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from textwrap import fill
from typing import Any

from msgspec.structs import astuple, replace

from participants.auditor.totals import Totals
from pool.cli.output import say, say_json, say_table
from pool.demo.outcome import Outcome, Service
from pool.demo.scenario import Scenario
from pool.inputs.largest_loss import loss_notes
from rules.messages.computed import Item
from rules.names import POOL
from rules.units import WH_PER_MWH, amount

_WIDTH = 100
# Fewer days hold too few of the large errors that reserve is for.
_FAIR_SAMPLE_DAYS = 365


def show_summary(scenario: Scenario, days: list[date], folder: Path, as_json: bool) -> bool:
    """Of these days alone, though a served demo has gone past them. Returns whether the replay was clean."""
    scenario, outcome = replace(scenario, days=days), Outcome(folder, days)
    members, items, findings = _members(scenario, outcome), _items(outcome.totals), outcome.findings
    if as_json:
        say_json(
            {
                "entries": outcome.entries,
                "findings": findings,
                "bundle": str(folder),
                "members": members,
                "items": items,
            }
        )
        return not findings
    say(
        f"{len(members)} members, {scenario.origin}; {days[0]} to {days[-1]}, {scenario.rulebook.timezone}.\n"
    )
    _say_sentences(_headline(scenario, outcome))
    say("")
    _show_members(scenario.rulebook.currency, members, outcome)
    _show_money(scenario.rulebook.currency, outcome, items)
    _say_sentences(_notes(scenario, outcome.totals, members))
    for finding in findings:
        say(f"Entry {finding.index}: {finding.code}: {finding.detail}")
    say(f"The ledger's {outcome.entries:,} signed entries replay {'with findings' if findings else 'clean'}.")
    say("\nTry next:")
    say(f"  reservepool audit replay {shlex.quote(str(folder))} --out report")
    say("  reservepool demo --serve")
    say("  reservepool admin init --help")
    return not findings


def listed(names: Sequence[str]) -> str:
    if len(names) > 6:
        names = [*names[:5], f"{len(names) - 5} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _say_sentences(sentences: Iterator[str]) -> None:
    for sentence in sentences:
        say(fill(sentence, _WIDTH, break_on_hyphens=False))


def _members(scenario: Scenario, outcome: Outcome) -> list[dict[str, Any]]:
    hours, balances_cents = outcome.totals.hours, outcome.balances_cents()
    return [
        {
            "member": name,
            "standalone_mw": each.standalone_kwh / hours / 1000,
            "held_mw": each.held_kwh / hours / 1000,
            "max_obligation_mw": each.obligation_kwh / hours / 1000,
            "received_mwh": each.received_wh / WH_PER_MWH,
            "supplied_mwh": each.supplied_wh / WH_PER_MWH,
            "unserved_mwh": each.unserved_wh / WH_PER_MWH,
            "balance": amount(balances_cents[name]),
            "substitute_days": each.substitute_days,
            "fallback_days": each.fallback_days,
        }
        | (_without_foresight(outcome, name) if scenario.rulebook.version > 1 else {})
        for name, each in outcome.totals.members.items()
    ]


def _without_foresight(outcome: Outcome, name: str) -> dict[str, float | None]:
    """Upward, under the study's names. A member with no readings has no coverage."""
    service = _upward(outcome, name)
    return {
        "coverage_alone": service.covered_alone / service.blocks if service.blocks else None,
        "coverage_live": service.covered_pooled / service.blocks if service.blocks else None,
        "unserved_alone_mwh": service.unserved_alone_wh / WH_PER_MWH,
        "unserved_live_mwh": service.unserved_pooled_wh / WH_PER_MWH,
        "moved_mwh": outcome.moved_wh[name] / WH_PER_MWH,
    }


def _upward(outcome: Outcome, name: str) -> Service:
    return outcome.service["up"][name] if "up" in outcome.service else Service()


def _summed(services: Iterable[Service]) -> Service:
    return Service(*map(sum, zip(*map(astuple, services), strict=True)))


def _items(totals: Totals) -> dict[Item, dict[str, Decimal]]:
    """What makes up the balances, by account. An item that came to nothing is left out."""
    return {
        item: {name: amount(cents) for name, cents in sorted(by_account.items())}
        for item, by_account in sorted(totals.postings_cents.items())
        if any(by_account.values())
    }


def _headline(scenario: Scenario, outcome: Outcome) -> Iterator[str]:
    members, hours = outcome.totals.members.values(), outcome.totals.hours
    alone_mw = sum(each.standalone_kwh for each in members) / hours / 1000
    held_mw = sum(each.held_kwh for each in members) / hours / 1000
    saving = f": {1 - held_mw / alone_mw:.0%} less" if alone_mw else ""
    yield f"Alone they would hold {alone_mw:,.0f} MW of upward reserve on average. Pooled, {held_mw:,.0f} MW{saving}."
    if not scenario.moves_energy:
        yield "No load following is shared, so no energy moves, and each member covers its own errors as alone."
        return
    if scenario.rulebook.version == 1:
        yield "Under version 1 of the rules, members here request exactly what they will lack. Real ones cannot."
    else:
        yield "Nobody foresaw anything: each block was dispatched from telemetry sent before its cut-off."
    for direction, services in outcome.service.items():
        if (pool := _summed(services.values())).blocks:
            yield (
                f"By the meters, {'shortfalls' if direction == 'up' else 'surpluses'} were covered in "
                f"{_percent(pool.covered_pooled, pool)}% of blocks, against {_percent(pool.covered_alone, pool)}% "
                f"alone. {pool.unserved_pooled_wh / WH_PER_MWH:,.1f} MWh went "
                f"{'unserved' if direction == 'up' else 'unabsorbed'}, against "
                f"{pool.unserved_alone_wh / WH_PER_MWH:,.1f} MWh alone."
            )
    yield _energy_text(scenario.rulebook.currency, outcome)
    yield from _verdict(outcome, len(scenario.days))


def _energy_text(currency: str, outcome: Outcome) -> str:
    value_cents = outcome.turnover_cents["energy"]
    charges_cents = outcome.turnover_cents["leaning"] + outcome.turnover_cents["non-delivery"]
    share = f", {charges_cents / value_cents:.2%} of that" if value_cents else ""
    return (
        f"{outcome.moved_wh.total() / WH_PER_MWH:,.0f} MWh moved, worth {amount(value_cents):,} {currency}. "
        f"Charges came to {amount(charges_cents):,} {currency}{share}."
    )


def _verdict(outcome: Outcome, day_count: int) -> Iterator[str]:
    worse = [
        f"{listed(names)} did worse than alone on {'shortfalls' if direction == 'up' else 'surpluses'}."
        for direction, services in outcome.service.items()
        if (names := [name for name, each in services.items() if each.is_worse_than_alone])
    ]
    pool = _summed(each for services in outcome.service.values() for each in services.values())
    if not pool.blocks:
        yield "These days have no meter readings, so nothing shows how well members were served."
        return
    is_tested = pool.unserved_alone_wh or pool.unserved_pooled_wh
    yield from worse or [
        "No member did worse than alone." if is_tested else "No error went uncovered, alone or pooled."
    ]
    if day_count < _FAIR_SAMPLE_DAYS:
        yield "So short a run is a small sample of rare errors. `reservepool study` judges a pool on years of data."


def _percent(covered: int, service: Service) -> str | None:
    return f"{100 * covered / service.blocks:.2f}" if service.blocks else None


def _show_members(currency: str, members: list[dict[str, Any]], outcome: Outcome) -> None:
    """Coverage and unserved energy are upward, and by the meters."""
    services = {each["member"]: _upward(outcome, each["member"]) for each in members}
    services[POOL] = _summed(services.values())
    summed = ("standalone_mw", "held_mw", "received_mwh", "supplied_mwh", "balance")
    total = {"member": POOL} | {key: sum(each[key] for each in members) for key in summed}
    say_table(
        ["Member", "Reserve\nalone\nMW", "\npooled\nMW", "Covered\nalone\n%", "\npooled\n%",
         "Unserved\nalone\nMWh", "\npooled\nMWh", "Received\n\nMWh", "Supplied\n\nMWh", f"Balance\n\n{currency}"],
        [
            [
                each["member"], each["standalone_mw"], each["held_mw"],
                _percent(service.covered_alone, service), _percent(service.covered_pooled, service),
                service.unserved_alone_wh / WH_PER_MWH, service.unserved_pooled_wh / WH_PER_MWH,
                each["received_mwh"], each["supplied_mwh"], each["balance"],
            ]
            for each, service in zip((*members, total), services.values(), strict=True)
        ],
    )  # fmt: skip


def _show_money(currency: str, outcome: Outcome, items: dict[Item, dict[str, Decimal]]) -> None:
    balances_cents = dict.fromkeys(outcome.totals.members, 0) | outcome.balances_cents()
    balances = {name: amount(cents) for name, cents in sorted(balances_cents.items())}
    say("")
    if items.keys() - {"energy"}:
        say_table(
            ["Account", *(f"{item.capitalize()}\n{currency}" for item in items)],
            [[name, *(each.get(name, amount(0)) for each in items.values())] for name in balances],
        )
        say("")
    payers, payees = ([name for name, each in balances.items() if sign * each > 0] for sign in (-1, 1))
    paid = sum(balances[name] for name in payees)
    say(f"{listed(payers)} will pay {paid:,} {currency} to {listed(payees)}." if paid else "Nobody pays.")


def _notes(scenario: Scenario, totals: Totals, members: list[dict[str, Any]]) -> Iterator[str]:
    """What a reader must know before trusting the figures."""
    rulebook = scenario.rulebook
    if rulebook.ties:
        yield f"Energy flowed only along the rulebook's ties, of which there are {len(rulebook.ties)}."
    if scenario.limits:
        yield f"Import or export limits held for {listed(sorted(scenario.limits))}."
    if rulebook.allocation.held == "anywhere":
        yield f"The costs behind offers and bids to hold reserve are made up from seed {scenario.seed}."
    yield from loss_notes([rulebook])
    if rulebook.price.source == "index":
        whole_days = sum(
            day in scenario.days and None not in each.cents_per_mwh for day, each in scenario.prices.items()
        )
        fallback = f"; {rulebook.price.fallback_per_mwh} per MWh fills the gaps"
        yield (
            f"Posted prices, taken as {rulebook.currency}, cover {whole_days} of {len(scenario.days)} days in full"
            f"{fallback if whole_days < len(scenario.days) else ''}."
        )
    lacking = listed([f"{product} lacked {missing}" for product, missing in sorted(totals.lacking)])
    for key, text in (
        ("substitute_days", "Days with a substitute for a missing forecast"),
        ("fallback_days", f"Days sized by percentage of capacity, as {lacking}"),
    ):
        if counted := [f"{each['member']} {each[key]}" for each in members if each[key]]:
            yield f"{text}: {listed(counted)}."

"""Balances, statements and disputes, each amount leading to its entries."""

from collections import defaultdict
from datetime import date
from http import HTTPStatus

from participants.agent.agent import Logged
from participants.output.descriptions import claim_text
from pool.console.entries import entries_of, entry_at
from pool.console.visit import NoPageError, Page, Visit
from pool.coordination.invoices import numbers_of, unpaid_of
from pool.coordination.status import account_of
from rules.messages.computed import Statement
from rules.messages.message import CLEARING
from rules.messages.money import Decision, Dispute, Payment
from rules.record import Record

SHOWN = 60


def page(visit: Visit) -> Page:
    chosen = visit.party if visit.role == "member" and not visit.query.member else visit.query.member
    if chosen:
        visit.require_sight_of(chosen)
    with visit.coordinator.viewing() as book:
        accounts = {name: account_of(book, name) for name in sorted(book.accounts) if visit.may_see(name)}
        running = {
            (name, first_day): sum(bill.items_cents.values())
            for name in accounts
            for first_day, bill in book.accounts[name].bills.items()
            if bill.provisional_entry is None and chosen in (None, name)
        }
        unpaid = unpaid_of(book, [name for name in accounts if chosen in (None, name)], visit.now)
        open_disputes, motions = set(book.disputes), set(book.motions)
    if chosen and chosen not in accounts:
        raise NoPageError(HTTPStatus.NOT_FOUND, "The pool has no such account.")
    topics = [chosen] if chosen else []
    # A final statement replaces its provisional one.
    statements = {
        (each.body.member, each.body.first_day): each
        for each in reversed(entries_of(visit, Statement, topics, latest=2 * SHOWN))
    }
    with visit.coordinator.viewing() as book:
        numbers = {
            (name, day): numbers_of(book, name, [day])[day]
            for (name, day), each in statements.items()
            if each.body.status == "final"
        }
    values = {
        "unpaid": unpaid,
        "most": SHOWN,
        "numbers": numbers,
        "accounts": accounts,
        "chosen": chosen,
        "clearing": CLEARING,
        "running": running,
        "statements": sorted(
            statements.values(), key=lambda each: (date.max - each.body.first_day, each.body.member)
        )[:SHOWN],
        "payments": entries_of(visit, Payment, topics, latest=SHOWN),
        "disputes": _disputes(visit, open_disputes),
        "open_disputes": open_disputes,
        "decisions": _decisions(visit, motions),
        "claim_text": claim_text,
    }
    return Page("settlement.html", values)


def _disputes(visit: Visit, open_disputes: set[int]) -> list[Logged[Record] | Logged[Dispute]]:
    """Those still open, however old, and then the latest of the others."""
    oldest_open = [each for index in sorted(open_disputes)[:SHOWN] if (each := entry_at(visit, index))]
    latest = entries_of(visit, Dispute, latest=SHOWN)
    return [*oldest_open, *(each for each in latest if each.index not in open_disputes)]


def _decisions(visit: Visit, motions: set[int]) -> dict[int, list[Logged[Decision]]]:
    """By dispute. There are several where a decision lapsed as a motion; its entry does not tell which."""
    decisions = defaultdict(list)
    for each in reversed(entries_of(visit, Decision, latest=2 * SHOWN)):
        if each.index not in motions:
            decisions[each.body.dispute].append(each)
    return decisions

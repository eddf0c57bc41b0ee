"""One account's statement, and all of a period's: on the screen, to print, and as CSV."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from http import HTTPStatus
from typing import NamedTuple

from participants.agent import statement_text
from participants.agent.statement_csv import file_stem, lines_csv
from participants.agent.statements import Explained
from participants.errors import NothingYetError
from pool.console.visit import Download, NoPageError, Page, Visit
from pool.coordination.invoices import numbers_of
from pool.coordination.papers import Office
from pool.reports.statement import statements_page
from rules.zones import Zone

# The daemon that draws them also dispatches.
MAX_LINES_AT_ONCE = 30_000


class Row(NamedTuple):
    name: str
    # The number of a final statement.
    status: str
    total_cents: int
    due: date | None = None
    unpaid_cents: int | None = None


def page(visit: Visit) -> Page | Download:
    name = visit.query.member or visit.party
    visit.require_sight_of(name)
    with _or_not_found():
        statement = Office(visit.coordinator).draw(name, visit.query.day or visit.today, _zone(visit))
    if statement.entry is None and not statement.lines and not _is_billed(visit, statement):
        raise NoPageError(HTTPStatus.NOT_FOUND, "There is no statement for that account and period.")
    if visit.query.download:
        return _download(visit, [statement], file_stem(statement))
    return Page("statement.html", {"statement": statement, "words": statement_text})


def period_page(visit: Visit) -> Page | Download:
    office = Office(visit.coordinator)
    if visit.role == "member":
        raise NoPageError(HTTPStatus.FORBIDDEN, "This page is for the administrator and auditors.")
    with _or_not_found():
        first_day, names = office.holders(visit.query.day)
    if not visit.query.download:
        return Page(
            "statements.html", {"first_day": first_day, "rows": list(_register(visit, first_day, names))}
        )
    drawn, lines = [], 0
    for name in names:
        drawn.append(office.draw(name, first_day, _zone(visit)))
        if (lines := lines + len(drawn[-1].lines)) > MAX_LINES_AT_ONCE:
            raise NoPageError(
                HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
                f"These statements have over {MAX_LINES_AT_ONCE:,} lines. Download them one by one, "
                "or draw them all with `reservepool admin statements`.",
            )
    return _download(visit, drawn, f"statements-{first_day}")


def _register(visit: Visit, first_day: date, names: list[str]) -> Iterator[Row]:
    with visit.coordinator.viewing() as book:
        for name in names:
            account = book.accounts[name]
            if issued := account.stated.get(first_day):
                unpaid_cents = debt.amount_cents if (debt := account.unpaid.get(first_day)) else 0
                number = numbers_of(book, name, [first_day])[first_day]
                yield Row(name, number, issued.total_cents, issued.due, unpaid_cents)
            else:
                bill = account.bills[first_day]
                status = "running" if bill.provisional_entry is None else "provisional"
                yield Row(name, status, sum(bill.items_cents.values()))


def _is_billed(visit: Visit, statement: Explained) -> bool:
    with visit.coordinator.viewing() as book:
        return statement.first_day in book.accounts[statement.member].bills


def _zone(visit: Visit) -> Zone:
    return "UTC" if visit.query.download == "csv" else visit.zone


def _download(visit: Visit, statements: list[Explained], name: str) -> Download:
    if visit.query.download == "csv":
        return Download(lines_csv(statements), name)
    return Download(statements_page(statements, visit.zone))


@contextmanager
def _or_not_found() -> Iterator[None]:
    try:
        yield
    except NothingYetError:
        raise NoPageError(
            HTTPStatus.NOT_FOUND, "There is no statement for that account and period."
        ) from None

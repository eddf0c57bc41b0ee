"""Statements as CSV: a row for each amount, or a register with a row for each statement."""

from collections.abc import Iterable

from participants.agent.statement_text import signed_lines, steps_in_one_line
from participants.agent.statements import Explained, Line
from participants.output.spreadsheet import csv_text

_HEAD = ("member", "first_day", "status", "number", "issued", "due", "currency")


def lines_csv(statements: Iterable[Explained]) -> str:
    rows = (
        (*line[:-2], *map(steps_in_one_line, (line.working, signed_lines(line))), *_head(each))
        for each in statements
        for line in each.lines
    )
    return csv_text([(*Line._fields, *_HEAD), *rows])


def register_row(statement: Explained) -> tuple[object, ...]:
    invoice = statement.invoice
    return *_head(statement), statement.total, invoice and invoice.brought_forward, statement.unpaid


def register_csv(rows: Iterable[tuple[object, ...]]) -> str:
    return csv_text([(*_HEAD, "total", "brought_forward", "unpaid"), *rows])


def file_stem(statement: Explained) -> str:
    """Plain ASCII, so it is safe in a header."""
    return statement.invoice.number if statement.invoice else f"{statement.status}-{statement.first_day}"


def _head(statement: Explained) -> tuple[object, ...]:
    invoice = statement.invoice
    terms = (invoice.number, invoice.issued, invoice.due) if invoice else (None,) * 3
    return statement.member, statement.first_day, statement.status, *terms, statement.currency

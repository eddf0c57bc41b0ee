"""Write what a replay recomputes as CSV, while it runs, so that memory stays flat."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date, datetime
from pathlib import Path
from typing import TextIO

from ledger.files import draft_beside
from participants.auditor.signers import DelegateChanges, DelegateRow, SignerRow, signer_rows
from participants.output.rows import AllocationRow, DeploymentRow, allocation_rows, deployment_rows
from participants.output.spreadsheet import csv_text
from rules.book.accounts import transactions_in
from rules.book.deliveries import delivered_kw_in
from rules.book.pricing import block_price
from rules.book.state import Book, OperatingDay
from rules.calendar import BLOCK
from rules.messages.computed import Allocation, Dispatch
from rules.messages.message import Stamp
from rules.record import Record
from rules.rulebook.model import Rulebook
from rules.units import amount, mw
from rules.zones import Zone

# A column keeps its place for good, so those that a row has gained since come after the price.
_PRICE_AT = DeploymentRow._fields.index("missed") + 1
_COLUMNS = {
    "allocations": AllocationRow._fields,
    "deployments": (*DeploymentRow._fields[:_PRICE_AT], "price", *DeploymentRow._fields[_PRICE_AT:]),
    "schedules": ("time", "from", "to", "mw"),
    "postings": ("index", "account", "amount", "item", "time"),
    "signers": SignerRow._fields,
    "delegates": DelegateRow._fields,
}
# Without a delegate, each message is signed by its author's own key.
_ONLY_WITH_DELEGATES = ("signers", "delegates")


class Tables:
    def __init__(self, files: dict[str, TextIO]) -> None:
        self._files = files
        # A day's prices can be revised for as long as the book remembers it, so its rows wait.
        self._open_days: dict[date, tuple[Rulebook, OperatingDay]] = {}
        self._last_time: datetime | None = None
        self._zone: Zone = "UTC"
        self._delegates = DelegateChanges()
        # The tables for which this log has given no call so far.
        self.needless = {*_ONLY_WITH_DELEGATES, "schedules"}
        for name, columns in _COLUMNS.items():
            self._write(name, [columns])

    def observe(self, book: Book, stamp: Stamp, body: Record) -> None:
        self._last_time, self._zone = stamp.time, book.zone
        self._write("signers", signer_rows(stamp, body))
        if changes := list(self._delegates.rows(book, stamp, body)):
            self._write("delegates", changes)
            self.needless.difference_update(_ONLY_WITH_DELEGATES)
        if "schedules" in self.needless and any(each.rulebook.ties for each in book.adoptions):
            self.needless.remove("schedules")
        if isinstance(body, Allocation):
            self._write("allocations", allocation_rows(body, book.zone))
            self.close_days([day for day in self._open_days if day not in book.days])
            self._open_days[body.day] = book.rulebook_on(body.day), book.days[body.day]
        elif transactions := transactions_in(body, stamp):
            self._write(
                "postings",
                (
                    (stamp.index, account, amount(amount_cents), each.item, each.start)
                    for each in transactions
                    for account, amount_cents in each.postings_cents.items()
                ),
            )

    def close_days(self, days: Sequence[date] | None = None) -> None:
        for day in list(self._open_days) if days is None else days:
            rulebook, record = self._open_days.pop(day)
            for start, block in sorted(record.blocks.items()):
                if block.dispatch:
                    price = amount(block_price(rulebook, self._zone, record, start))
                    has_ended = self._last_time is not None and start + BLOCK <= self._last_time
                    rows = deployment_rows(block.dispatch, delivered_kw_in(block) if has_ended else None)
                    self._write("deployments", ((*row[:_PRICE_AT], price, *row[_PRICE_AT:]) for row in rows))
                    self._write("schedules", _tie_rows(block.dispatch))

    def _write(self, name: str, rows: Iterable[Sequence[object]]) -> None:
        self._files[name].write(csv_text(rows))


def _tie_rows(dispatch: Dispatch) -> Iterator[tuple[object, ...]]:
    for sender, taken_kw in sorted(dispatch.ties_kw.items()):
        for taker, power_kw in sorted(taken_kw.items()):
            yield dispatch.start, sender, taker, mw(power_kw)


@contextmanager
def writing_tables(folder: Path) -> Iterator[Tables]:
    """The files appear under their names only once they are whole."""
    folder.mkdir(parents=True, exist_ok=True)
    drafts = {name: draft_beside(folder / f"{name}.csv") for name in _COLUMNS}
    with ExitStack() as stack:
        for draft in drafts.values():
            stack.callback(draft.unlink, missing_ok=True)
        files: dict[str, TextIO] = {
            name: stack.enter_context(draft.open("w", encoding="utf-8", newline=""))
            for name, draft in drafts.items()
        }
        tables = Tables(files)
        yield tables
        tables.close_days()
        for name, draft in drafts.items():
            files[name].close()
            if name in tables.needless:
                (folder / f"{name}.csv").unlink(missing_ok=True)
            else:
                draft.replace(folder / f"{name}.csv")

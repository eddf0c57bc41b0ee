"""Who may see which entry. All parties see the whole log, except forecasts before their gate."""

from collections.abc import Iterable, Iterator
from datetime import date

from ledger import entry
from ledger.merkle import leaf_hash
from ledger.store import Row
from rules.book.state import Book
from rules.messages.message import ADMINISTRATOR


def sealed_days(book: Book) -> frozenset[str]:
    return frozenset(day.isoformat() for day in book.days if book.is_sealed(day))


def disclose(rows: Iterable[Row], sealed: frozenset[str], reader: str | None) -> Iterator[bytes]:
    """Each leaf, or its stub. `sealed` must come from a book at least as long as the rows."""
    for row in rows:
        labels = row.labels
        if (
            labels.kind == "forecast"
            and labels.topic in sealed
            and reader not in (labels.author, ADMINISTRATOR)
        ):
            seal = entry.Seal(date.fromisoformat(labels.topic), leaf_hash(row.leaf))
            yield entry.encode(entry.Stub(row.index, entry.decode(row.leaf).time, seal))
        else:
            yield row.leaf

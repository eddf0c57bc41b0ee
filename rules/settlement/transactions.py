"""Double-entry transactions. The total is rounded once and then split, so each sums to zero."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime

import msgspec

from rules.apportion import apportion
from rules.calendar import WH_PER_KW_BLOCK
from rules.errors import InvariantError
from rules.messages.computed import Item, Transaction
from rules.record import Direction
from rules.units import value_cents


def transfer(
    item: Item,
    start: datetime,
    direction: Direction | None,
    entries: Iterable[int],
    price_cents_per_mwh: int,
    *,
    payers_wh: Mapping[str, int],
    payees_wh: Mapping[str, int],
) -> Transaction:
    """Payers pay payees for the same energy. A negative price turns the money round."""
    total_wh = sum(payers_wh.values())
    if total_wh != sum(payees_wh.values()) or payers_wh.keys() & payees_wh.keys():
        raise InvariantError(f"{item} at {start} does not balance")
    total_cents = value_cents(total_wh, price_cents_per_mwh)
    energy_wh = {**{name: -each for name, each in payers_wh.items()}, **payees_wh}
    postings_cents = apportion(-total_cents, payers_wh) | apportion(total_cents, payees_wh)
    return Transaction(
        item=item,
        start=start,
        direction=direction,
        entries=tuple(sorted(set(entries))),
        price_cents_per_mwh=price_cents_per_mwh,
        energy_wh={name: each for name, each in sorted(energy_wh.items()) if each},
        postings_cents={name: each for name, each in sorted(postings_cents.items()) if each},
    )


def energy(
    start: datetime,
    direction: Direction,
    entries: Iterable[int],
    price_cents_per_mwh: int,
    *,
    received_kw: Mapping[str, int],
    supplied_kw: Mapping[str, int],
) -> Transaction:
    """Money follows energy: upward the requester buys it, downward the requester sells it."""
    requesters_wh = {name: power_kw * WH_PER_KW_BLOCK for name, power_kw in received_kw.items()}
    suppliers_wh = {name: power_kw * WH_PER_KW_BLOCK for name, power_kw in supplied_kw.items()}
    buyers_wh, sellers_wh = (
        (requesters_wh, suppliers_wh) if direction == "up" else (suppliers_wh, requesters_wh)
    )
    return transfer(
        "energy", start, direction, entries, price_cents_per_mwh, payers_wh=buyers_wh, payees_wh=sellers_wh
    )


def lump_sum(
    item: Item, start: datetime, entries: Iterable[int], payers_cents: Mapping[str, int], payee: str
) -> Transaction:
    """Money for no energy."""
    postings_cents = {name: -each for name, each in payers_cents.items()} | {
        payee: sum(payers_cents.values())
    }
    return Transaction(item, start, None, tuple(sorted(entries)), 0, {}, dict(sorted(postings_cents.items())))


def corrections(booked: Sequence[Transaction], right: Sequence[Transaction]) -> tuple[Transaction, ...]:
    """Reverse what is booked and not right, then book what is right and not booked."""
    return (*map(reversal_of, _beyond(booked, right)), *_beyond(right, booked))


def corrected(booked: Sequence[Transaction], made: Sequence[Transaction]) -> tuple[Transaction, ...]:
    """What stands booked once these corrections are made."""
    undone = [undone_by(each) for each in made if each.reversal]
    return (*_beyond(booked, undone), *(each for each in made if not each.reversal))


def _beyond(these: Sequence[Transaction], those: Sequence[Transaction]) -> Iterator[Transaction]:
    unmatched = Counter(map(substance_of, those))
    for transaction in these:
        unmatched[substance := substance_of(transaction)] -= 1
        if unmatched[substance] < 0:
            yield transaction


def substance_of(transaction: Transaction) -> bytes:
    """A new source for the same figures corrects nothing."""
    return msgspec.json.encode(msgspec.structs.replace(transaction, entries=()))


def reversal_of(transaction: Transaction) -> Transaction:
    return msgspec.structs.replace(
        transaction,
        energy_wh={name: -each for name, each in transaction.energy_wh.items()},
        postings_cents={name: -each for name, each in transaction.postings_cents.items()},
        reversal=True,
    )


def undone_by(reversal: Transaction) -> Transaction:
    return msgspec.structs.replace(reversal_of(reversal), reversal=False)

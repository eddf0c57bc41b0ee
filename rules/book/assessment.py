"""Every transaction that a day gives rise to, from all that the book knows of it now."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime

from rules.apportion import apportion
from rules.book import charging
from rules.book.deliveries import delivered_in, standing_reports
from rules.book.pricing import block_price
from rules.book.rooms import room_in, rooms_uncut
from rules.book.state import Block, Book, Case, OperatingDay
from rules.calendar import BLOCK, HOUR, WH_PER_KW_BLOCK, day_end, day_start, hour_starts
from rules.messages.computed import ProductAllocation, Transaction
from rules.messages.message import ADMINISTRATOR
from rules.messages.money import Compensation, Waiver
from rules.settlement.charges import Cleared, Levied
from rules.settlement.transactions import energy, lump_sum, transfer
from rules.units import cents_from_amount
from rules.version1 import assessment as version1

_WH_PER_KW_HOUR = 1000


def assess(book: Book, day: date) -> tuple[Transaction, ...]:
    cleared = cleared_on(book, day)
    return (
        *(each for block in cleared.values() for each in energy_in(block)),
        *(each.transaction for each in levies_on(book, day, cleared)),
        *(each for _, _, each in holdings_on(book, day)),
        *fees_on(book, day, cleared),
        *(
            compensation_for(book, case, claim)
            for case in book.days[day].upheld
            if isinstance(claim := case.dispute.claim, Compensation)
        ),
    )


def cleared_on(book: Book, day: date) -> dict[datetime, Cleared]:
    return {
        start: _cleared(book, day, start, block)
        for start, block in sorted(book.days[day].blocks.items())
        if block.dispatch and not block.dispatch.missed
    }


def levies_on(book: Book, day: date, cleared: Mapping[datetime, Cleared]) -> Iterator[Levied]:
    charges_on = version1.charges_on if book.rulebook_on(day).version == 1 else charging.charges_on
    return (
        each for each in charges_on(book, day, cleared) if not _is_waived(book.days[day], each.transaction)
    )


def _cleared(book: Book, day: date, start: datetime, block: Block) -> Cleared:
    record = book.days[day]
    priced = record.index_cents[start][1:] if start in record.index_cents else ()
    flows = block.dispatch.flows if block.dispatch else {}
    # Only a need moves firm energy, and most blocks have none.
    has_need = book.rulebook_on(day).version == 1 or any(each.requested_kw for each in flows.values())
    return Cleared(
        start=start,
        entries=(block.dispatch_entry, *priced, *(each.entry for each in standing_reports(block))),
        price_cents_per_mwh=block_price(book.rulebook_on(day), book.zone, record, start),
        room=room_in(book, start, block.excluded),
        rooms_uncut=rooms_uncut(book, start, block.excluded) if has_need else {},
        flows=flows,
        delivered=delivered_in(block),
    )


def energy_in(block: Cleared) -> Iterator[Transaction]:
    for direction, flowed in block.delivered.items():
        if any(flowed.supplied_kw.values()):
            yield energy(
                block.start,
                direction,
                block.entries,
                block.price_cents_per_mwh,
                received_kw=flowed.received_kw,
                supplied_kw=flowed.supplied_kw,
            )


def _is_waived(record: OperatingDay, charge: Transaction) -> bool:
    return any(
        isinstance(claim := case.dispute.claim, Waiver)
        and claim.charge == charge.item
        and claim.hour in (None, charge.start)
        and charge.energy_wh.get(case.member, 0) < 0
        for case in record.upheld
    )


def _binds(book: Book, day: date, hour: datetime) -> bool:
    """Whether members could know that hour's allocation before it began."""
    known_from = book.days[day].known_from
    return book.rulebook_on(day).version == 1 or (known_from is not None and known_from < hour)


def _could_supply(book: Book, name: str, day: date, hour: datetime) -> bool:
    """A member is left out of a dispatch if it has no key at the cut-off."""
    first, last = book.cutoff(hour), book.cutoff(hour + HOUR - BLOCK)
    return book.rulebook_on(day).version == 1 or not any(
        since <= last and (until is None or until > first) for since, until in book.members[name].keyless
    )


def holdings_on(book: Book, day: date) -> Iterator[tuple[ProductAllocation, int, Transaction]]:
    """Each with its product and hour."""
    for product in book.allocation(day).products:
        for hour, start in enumerate(hour_starts(day, book.zone) if product.traded_kw else ()):
            traded_wh = {name: kw[hour] * _WH_PER_KW_HOUR for name, kw in product.traded_kw.items()}
            sold_wh = {
                name: wh for name, wh in traded_wh.items() if wh > 0 and _could_supply(book, name, day, start)
            }
            bought_wh = {name: -wh for name, wh in traded_wh.items() if wh < 0}
            if sold_wh and _binds(book, day, start):
                holding = transfer(
                    "holding",
                    start,
                    product.direction,
                    [book.days[day].allocation_entry],
                    product.holding_cents_per_mwh[hour],
                    payers_wh={
                        name: wh for name, wh in apportion(sum(sold_wh.values()), bought_wh).items() if wh
                    },
                    payees_wh=sold_wh,
                )
                yield product, hour, holding


def fees_on(book: Book, day: date, cleared: Mapping[datetime, Cleared]) -> Iterator[Transaction]:
    fee, midnight = book.rulebook_on(day).fee, day_start(day, book.zone)
    if fee.per_day and _binds(book, day, day_end(day, book.zone) - HOUR):
        payers_cents = dict.fromkeys(book.allocation(day).forecast_kw, cents_from_amount(fee.per_day))
        yield lump_sum("fee", midnight, [book.days[day].allocation_entry], payers_cents, ADMINISTRATOR)
    met_kw = met_needs_kw(cleared) if fee.per_mwh else {}
    if payers_wh := {name: sum(blocks_kw) * WH_PER_KW_BLOCK for name, blocks_kw in met_kw.items()}:
        entries = [block.entries[0] for block in cleared.values()]
        payees_wh = {ADMINISTRATOR: sum(payers_wh.values())}
        yield transfer(
            "fee",
            midnight,
            None,
            entries,
            cents_from_amount(fee.per_mwh),
            payers_wh=payers_wh,
            payees_wh=payees_wh,
        )


def met_needs_kw(cleared: Mapping[datetime, Cleared]) -> dict[str, list[int]]:
    """By member, for each block in which any of its need was met. A margin beyond the need carries no fee."""
    met_kw: dict[str, list[int]] = {}
    for block in cleared.values():
        for direction, flowed in block.delivered.items():
            for name, need_kw in block.flows[direction].requested_kw.items():
                if kw := min(need_kw, flowed.received_kw[name]):
                    met_kw.setdefault(name, []).append(kw)
    return met_kw


def compensation_for(book: Book, case: Case, claim: Compensation) -> Transaction:
    midnight, entries = (
        day_start(case.dispute.day, book.zone),
        [case.entry, case.decision_entry or case.entry],
    )
    return lump_sum("compensation", midnight, entries, {claim.against: claim.amount_cents}, case.member)

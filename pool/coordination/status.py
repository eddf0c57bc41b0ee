"""Where the pool stands right now, as the API tells it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC, date, datetime
from functools import lru_cache

import msgspec

from ledger.store import Cosigned
from participants.auditor.promises import final_size
from participants.protocol.replies import (
    AccountStatus,
    AdvisedProduct,
    Advisory,
    Deliveries,
    MemberStatus,
    OpenDispute,
    OpenMotion,
    Status,
)
from participants.protocol.rulebooks import replaced_from
from pool.coordination import affairs
from pool.coordination.coordinator import Coordinator
from pool.coordination.duties import HeldUpError
from pool.coordination.live import live_status, unacknowledged_on
from rules.book import gate, motions
from rules.book.deliveries import delivered_kw_in
from rules.book.guards import require_active, require_open_gate, require_within_horizon
from rules.book.state import Account, Book
from rules.calendar import BLOCK, day_of
from rules.errors import RefusalError
from rules.messages.governance import Adoption
from rules.zones import RECORDED_AHEAD, RECORDED_BEFORE, Offsets, Zone, offsets_in, tzinfo_of


def status_of(coordinator: Coordinator, caller: str = "") -> Status:
    with suppress(HeldUpError):
        coordinator.catch_up()
    with coordinator.store.reading() as reader:
        cosigned = {each.witness: each for each in reader.cosignatures()}
    with coordinator.viewing() as book:
        return status_at(book, coordinator.now(book), cosigned, caller)


def status_at(book: Book, now: datetime, cosigned: Mapping[str, Cosigned], caller: str = "") -> Status:
    open_day = book.first_open_day(now)
    open_days = sorted(day for day in book.days if day >= open_day)
    today = day_of(now, book.zone)
    unsettled = sorted(day for day, each in book.days.items() if day < today and each.booking_entry is None)
    missing = {
        name: {day: hours for day in unsettled if (hours := affairs.missing_hours(book, name, day))}
        for name in book.members
    }
    members = {
        name: MemberStatus(
            first_day=member.first_day,
            last_day=member.last_day,
            terms=member.terms_on(open_day),
            forecast_days=tuple(day for day in open_days if name in book.days[day].forecast_entries),
            actuals_due={day: affairs.readings_due(book, day) for day in missing[name]},
            balance_cents=book.accounts[name].balance_cents,
            revoked=book.parties[name].revoked,
            witnessed_entries=cosigned[name].size if name in cosigned else 0,
            witnessed_time=cosigned[name].time if name in cosigned else None,
            missing_hours=missing[name],
            settled_unread=affairs.settled_unread(book, name, now) if name == caller else {},
        )
        for name, member in sorted(book.members.items())
    }
    return Status(
        time=now,
        entries=book.size,
        final_entries=final_size(book, {name: each.size for name, each in cosigned.items()}, now),
        rulebook=book.rulebook_on(open_day),
        open_day=open_day,
        gate=book.gate(open_day),
        last_allocated=book.last_allocated,
        members=members,
        disputes=tuple(OpenDispute(case.entry, case.member, case.dispute) for case in book.disputes.values()),
        motions=tuple(_open_motions(book, now)),
        live=live_status(book, now),
        roll_calls=affairs.open_roll_calls(book),
        set_aside=affairs.set_aside(book),
        outages=affairs.recent_outages(book, now),
        waiting_reports=affairs.waiting_reports(book, now),
        near_limits=affairs.near_limits(book, now),
        offsets=_offsets_of(book.zone, book.adoptions[0].first_day.year, now.year),
        delegates=affairs.delegates_status(book, caller, now),
    )


def account_of(book: Book, name: str) -> AccountStatus:
    account = book.accounts.get(name, Account())
    return AccountStatus(
        account.balance_cents,
        bills={day: tuple(bill.entries) for day, bill in account.bills.items()},
        unpaid_cents={day: debt.amount_cents for day, debt in account.unpaid.items()},
        payments={index: payment for index, (_, payment) in account.payments.items()},
    )


def advisory_for(book: Book, member: str, day: date, now: datetime) -> Advisory:
    require_open_gate(book, day, now, "an advisory allocation")
    require_within_horizon(book, day, now)
    require_active(book, member, day)
    advised = gate.advise(book, day, member)
    products = tuple(
        AdvisedProduct(
            each.product,
            each.direction,
            each.standalone_kw[member],
            each.requirement_kw[member],
            each.entitlement_kw[member],
            each.obligation_kw[member],
        )
        for each in advised.products
    )
    return Advisory(day, book.gate(day), member in advised.substitutes, advised.forecast_kw[member], products)


def deliveries_on(book: Book, day: date, now: datetime) -> Deliveries:
    record = book.days.get(day)
    if record is None:
        return Deliveries(None)
    return Deliveries(
        {start: delivered_kw_in(block) for start, block in record.blocks.items() if start + BLOCK <= now},
        tuple(unacknowledged_on(book, day)),
        affairs.given_up_on(book, day),
    )


def _open_motions(book: Book, now: datetime) -> Iterator[OpenMotion]:
    for index, motion in book.motions.items():
        try:
            body, needs = motions.standing(book, index, now)
        except RefusalError:
            continue
        approvals = tuple(name for name in motion.approvals if name in needs.voters)
        fields = msgspec.json.decode(msgspec.json.encode(body))
        yield OpenMotion(
            index,
            motion.kind,
            fields,
            motion.lapses,
            approvals,
            needs.needed,
            tuple(sorted(needs.voters)),
            tuple(name for name in motion.objections if name in needs.voters),
            replaced_from(book.adoptions, body.first_day) if isinstance(body, Adoption) else (),
        )


@lru_cache(maxsize=4)
def _offsets_of(zone: Zone, first_year: int, year: int) -> Offsets | None:
    """A version 1 pool tells those of its machine, since a member's machine may have others."""
    if not isinstance(zone, str):
        return zone
    since, until = datetime(first_year, 1, 1, tzinfo=UTC), datetime(year, 1, 1, tzinfo=UTC)
    return (
        None
        if zone == "UTC"
        else offsets_in(tzinfo_of(zone), since - RECORDED_BEFORE, until + RECORDED_AHEAD)
    )

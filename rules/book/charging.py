"""A day's charges: hold each member's word against its meter, and charge what it gained.

Energy dispatched from telemetry that the meter bears out is never charged, whatever the shortfall turned
out to be. A request or notice by hand is credited with the larger of the block's metered shortfall and the
one last metered at its cut-off, and with the tolerance on top.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime

from msgspec.structs import replace

from rules.book.meters import checked_deviations_kw, counted_resources, meter_minutes, metered_shortfalls_kw
from rules.book.stances import notices_of, reserves_of, stances_in
from rules.book.state import Block, Book
from rules.calendar import BLOCK, DAY, HOUR, MINUTE, day_start
from rules.messages.computed import Dispatch, Outlook, Transaction
from rules.messages.money import Charge, Strike
from rules.record import SIGNS, Direction
from rules.settlement.charges import Cleared, Fault, levy
from rules.settlement.delivery import subject_of
from rules.settlement.gains import Gain, gains
from rules.shortfall import Series
from rules.stances import Stance, stances_of, standalone_kw
from rules.telemetry.feed import Track, outlook_from


def charges_on(book: Book, day: date, cleared: dict[datetime, Cleared]) -> Iterator[Transaction]:
    record, rules, midnight = book.days[day], book.rulebook_on(day).charges, day_start(day, book.zone)
    meters = _Meters(book, day)
    faults: defaultdict[tuple[datetime, Direction, str, Charge], list[Fault]] = defaultdict(list)
    for start, block in cleared.items():
        hour = midnight + (start - midnight) // HOUR * HOUR
        for gain in (*_false_reports(record.blocks[start]), *meters.gains_in(start, block)):
            faults[hour, gain.direction, gain.member, gain.charge].append(
                (block, gain.power_kw, gain.harm_kw)
            )
    for (hour, direction, name, charge), found in sorted(faults.items()):
        read_in = [record.actuals_entries[name]] if name in record.actuals_entries else []
        rate = rules.leaning if charge == "leaning" else rules.non_delivery
        decided_in = [
            entry
            for case in record.upheld
            if charge == "false-report" and isinstance(claim := case.dispute.claim, Strike)
            for entry in (claim.entry, case.entry, case.decision_entry or case.entry)
        ]
        yield from levy(
            charge, rate, hour, direction, name, found, decided_in or [record.allocation_entry, *read_in]
        )


def _false_reports(block: Block) -> Iterator[Gain]:
    """A struck report costs its author the rate of non-delivery, on all that it said was missing."""
    for report in block.struck:
        if block.dispatch and (subject := subject_of(block.dispatch, report.delivery)):
            missing_kw = max(0, subject.dispatched_kw - report.delivery.power_kw)
            wronged_kw = subject.opposing_kw(report.author)
            yield Gain(report.author, subject.direction, "false-report", missing_kw, wronged_kw)


class _Meters:
    """One day's meter readings, each member's worked out when first needed."""

    def __init__(self, book: Book, day: date) -> None:
        self._book, self._day, self._midnight = book, day, day_start(day, book.zone)
        self._shortfalls_kw: dict[tuple[str, date], Series] = {}
        # Only of the members whose telemetry is not all borne out.
        self._corrected: dict[str, tuple[Track, Series]] = {}
        for name in book.allocation(day).forecast_kw:
            track = feed.tracks.get(day) if (feed := book.members[name].feed) else None
            if track and (checked_kw := checked_deviations_kw(book, name, day, track)) != track.slots_kw:
                self._corrected[name] = track, checked_kw

    def gains_in(self, start: datetime, cleared: Cleared) -> Iterator[Gain]:
        book, block = self._book, self._book.days[self._day].blocks[start]
        dispatch, is_doubted = block.dispatch, bool(cleared.rooms_uncut or block.reports)
        if dispatch is None or not (self._corrected or block.requests or block.own_use_kw or is_doubted):
            return
        declared = stances_in(book, start, block, dispatch.outlooks, dispatch.firm_only)
        metered = {
            name: fair
            for name, stances in declared.items()
            if (fair := self._as_metered(name, dispatch, block, stances)) != stances
        }
        if metered or is_doubted:
            yield from gains(
                cleared,
                declared,
                metered,
                block.untold,
                non_firm=book.rulebook_on(self._day).deployment.non_firm,
            )

    def _as_metered(
        self, name: str, dispatch: Dispatch, block: Block, stances: dict[Direction, Stance]
    ) -> dict[Direction, Stance]:
        notices, outlook = notices_of(block, name), dispatch.outlooks.get(name)
        reserves = {direction: each.reserve for direction, each in stances.items()}
        if notices.replace_outlook(outlook):
            credited_kw = {
                direction: self._credited_kw(name, dispatch.start, direction, block) for direction in stances
            }
            # Without its request, a member that offers nothing would have owed only firm energy.
            if not (notices.own_use_kw or name in block.offering or (outlook and outlook.state == "fresh")):
                notices = replace(notices, declining=frozenset(stances))
            notices, outlook = notices.credited(reserves, credited_kw), None
        elif outlook and outlook.is_used and name in self._corrected:
            outlook = self._outlook(name, dispatch.start, outlook)
        else:
            return stances
        return stances_of(reserves, outlook, notices, firm_only=name in dispatch.firm_only)

    def _outlook(self, name: str, start: datetime, told: Outlook) -> Outlook:
        book, (track, checked_kw) = self._book, self._corrected[name]
        alone_kw = standalone_kw(reserves_of(book, name, self._day, (start - self._midnight) // HOUR))
        metered = outlook_from(track, checked_kw, start, book.cutoff(start), told.age_minutes, alone_kw)
        if (metered.expected_kw, metered.spread_kw) == (told.expected_kw, told.spread_kw):
            return told
        # Where corrected readings meet uncorrected ones, there is a step that never happened.
        return replace(metered, state="fresh") if told.state == "fresh" else metered

    def _credited_kw(self, name: str, start: datetime, direction: Direction, block: Block) -> int:
        charges = self._book.rulebook_on(self._day).charges
        rules = charges.leaning if name in block.requests else charges.non_delivery
        cutoff = self._book.cutoff(start) - self._midnight
        resources = counted_resources(self._book, name, self._day)
        step = meter_minutes(self._book, name, self._day, resources)[max(0, cutoff // HOUR)] * MINUTE
        read_for = cutoff // step * step
        blocks = (start - self._midnight) // BLOCK, read_for // BLOCK - 1
        error_kw = max(0, *(SIGNS[direction] * self._shortfall_kw(name, each) for each in blocks))
        return error_kw + int(error_kw * rules.tolerance_percent / 100)

    def _shortfall_kw(self, name: str, block: int) -> int:
        """Zero without a reading. A block below zero is of the evening before."""
        key = name, self._day - DAY * (block < 0)
        if key not in self._shortfalls_kw:
            self._shortfalls_kw[key] = metered_shortfalls_kw(self._book, *key)
        return (self._shortfalls_kw[key][block] or 0) if self._shortfalls_kw[key] else 0

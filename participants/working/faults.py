"""What a member did in each block that it is charged for, from the figures that the charge was computed on."""

from collections.abc import Iterator
from datetime import date, datetime

from participants.protocol.papers import Step
from participants.working.evidence import (
    ERRORS,
    deviation_step,
    meter_step,
    signed,
    undelivered_steps,
    with_tolerance,
)
from participants.working.figures import figure, percent, power, sum_step
from rules.book.charging import Meters
from rules.book.meters import actuals_of, telemetry_strays
from rules.book.rooms import cuts_in
from rules.book.stances import notices_of
from rules.book.state import Book
from rules.calendar import DAY, SLOT_MINUTES, day_start, slot_at
from rules.messages.computed import Outlook
from rules.record import SIGNS, Direction
from rules.settlement.charges import ByCut, ByWord, Fault, Levied, Misreported, Undelivered
from rules.stances import Stance
from rules.telemetry.course import mean_kw


class Faults:
    def __init__(self, book: Book, day: date) -> None:
        self._book, self._day, self._meters = book, day, Meters(book, day)

    def steps(self, levied: Levied) -> Iterator[tuple[datetime, Step]]:
        for fault in levied.faults:
            yield from ((fault.block.start, step) for step in self._of(levied, fault))

    def allowance(self, levied: Levied) -> Iterator[Step]:
        """Each block's fault is already net of the need."""
        return iter(())

    def _of(self, levied: Levied, fault: Fault) -> Iterator[Step]:
        name, direction, result = levied.member, levied.direction, power(fault.power_kw)
        match fault.cause:
            case ByWord() as word:
                declared, metered = self._stances(name, fault.block.start, direction)
                yield from self._word_against_meter(name, fault.block.start, direction, declared, metered)
                yield from _gain_steps(levied, fault, word, metered.need_kw)
            case ByCut(real_kw, fair_kw):
                yield from cut_steps(self._book, name, fault.block.start)
                what = f"supply that {name} escaped"
                terms = f"{power(-fair_kw)} without the cut − {power(-real_kw)} with it"
                if real_kw > 0:
                    what = f"energy that {name} kept from others"
                    terms = f"{power(real_kw)} received with the cut − {signed(fair_kw)} without it"
                yield sum_step(f"Firm {what}, by clearing the block again", terms, result)
            case Undelivered() as failure:
                yield from undelivered_steps(self._book, name, fault.block, direction, failure)
                failed = power(failure.failed_kw)
                if failure.failed_kw > failure.firm_kw:
                    failed = f"min({failed}, {power(failure.firm_kw)})"
                yield sum_step(
                    "As far as its recipients' meters and word show a need",
                    f"{failed} × {power(fault.all_harm_kw)} needed ÷ "
                    f"{power(failure.firm_kw)} of firm energy due to them",
                    result,
                )
            case Misreported(entry, dispatched_kw, said_kw):
                yield sum_step(
                    f"Said to be missing by {name}'s report in entry {entry}, which a dispute struck",
                    f"{power(dispatched_kw)} dispatched − {power(said_kw)} reported",
                    result,
                )

    def _stances(self, name: str, start: datetime, direction: Direction) -> Iterator[Stance]:
        """By its word, and by its meter."""
        dispatch = self._book.days[self._day].blocks[start].dispatch
        assert dispatch
        return (each[name][direction] for each in self._meters.stances_in(dispatch))

    def _word_against_meter(
        self, name: str, start: datetime, direction: Direction, declared: Stance, metered: Stance
    ) -> Iterator[Step]:
        block = self._book.days[self._day].blocks[start]
        assert block.dispatch
        outlook = block.dispatch.outlooks.get(name)
        if outlook and not notices_of(block, name).replace_outlook(outlook):
            yield from self._telemetry_steps(name, start, direction, outlook)
            for source, stance in (("its telemetry", declared), ("the meter's readings instead", metered)):
                yield Step(
                    f"From {source}, the pool expects a {ERRORS[direction]} of {power(stance.error_kw)}, "
                    f"with a spread of {power(stance.spread_kw)}"
                )
            error = f"{signed(metered.error_kw)} expected"
        else:
            credit = self._meters.credit(name, start, direction)
            yield _stated_step(name, declared, direction)
            for when, (number, shortfall_kw) in zip(
                ("", " last metered at the cut-off"), credit.shortfalls_kw, strict=True
            ):
                what, day = f"Its {ERRORS[direction]}{when}", self._day - DAY * (number < 0)
                yield meter_step(what, self._book, name, day, number, direction, shortfall_kw)
            errors = ", ".join(power(SIGNS[direction] * (kw or 0)) for _, kw in credit.shortfalls_kw)
            yield sum_step(
                "Credited", f"max(0, {errors}) × {with_tolerance(credit.rules)}", power(credit.power_kw)
            )
            error = f"min({power(max(0, declared.error_kw))} stated, {power(credit.power_kw)} credited)"
        reserve = metered.reserve
        yield sum_step(
            "Its need", f"max(0, {error} − {power(reserve.own_kw)} own reserve)", power(metered.need_kw)
        )
        yield Step(
            f"Its entitlement is {power(reserve.entitlement_kw)}, and its obligation {power(reserve.obligation_kw)}"
        )

    def _telemetry_steps(
        self, name: str, start: datetime, direction: Direction, told: Outlook
    ) -> Iterator[Step]:
        """The newest readings that the outlook had and the meter does not bear out."""
        midnight_slot, rules = (
            slot_at(day_start(self._day, self._book.zone)),
            self._book.rulebook_on(self._day),
        )
        read_until = slot_at(self._book.cutoff(start)) - told.age_minutes // SLOT_MINUTES - midnight_slot
        feed = self._book.members[name].feed
        assert feed
        track = feed.tracks[self._day]
        *_, stray = (
            each for each in telemetry_strays(self._book, name, self._day, track) if each.slot < read_until
        )
        before_minutes = (slot_at(start) - midnight_slot - stray.slot) * SLOT_MINUTES
        yield Step(
            f"The meter does not bear out {name}'s telemetry, last in the {stray.slots * SLOT_MINUTES} minutes "
            f"that began {before_minutes} minutes before the block"
        )
        forecast_kw, error = (
            mean_kw(track.course.output, stray.slot, stray.slots),
            ERRORS[direction].capitalize(),
        )
        what = f"{error} against the smoothed forecast" + ", in output less load" * (
            "load" in track.course.resources
        )
        yield deviation_step(what, forecast_kw, stray.told_kw, direction, "by telemetry")
        if actuals_of(self._book, name, self._day - DAY * (stray.slot < 0)):
            yield deviation_step(f"{error} by the meter", forecast_kw, stray.metered_kw, direction, "metered")
        else:
            yield Step(f"{error} by the meter, as there was no reading: 0 MW")
        high_kw, low_kw = sorted(
            (SIGNS[direction] * kw for kw in (stray.told_kw, stray.metered_kw)), reverse=True
        )
        yield sum_step("They differ by", f"{power(high_kw)} − {signed(low_kw)}", power(high_kw - low_kw))
        leaning = rules.charges.leaning
        tolerance = (
            f"{figure(leaning.tolerance_mwh)} MW + {percent(leaning.tolerance_percent)} × "
            f"max({power(abs(stray.metered_kw))} metered, {power(stray.standalone_kw)} stand-alone requirement)"
        )
        if stray.unread_slots:
            tolerance += f" + {power(stray.standalone_kw)} × {stray.unread_slots} ÷ {stray.slots} not read"
        yield sum_step("That is beyond the tolerance", tolerance, power(stray.tolerance_kw))


def cut_steps(book: Book, name: str, start: datetime) -> Iterator[Step]:
    cuts = cuts_in(book, start)
    made = [("its limits", cuts.limits[name])] if name in cuts.limits else []
    for what, cut in (
        *made,
        *((f"its tie to {other}", each) for other, each in cuts.ties.get(name, {}).items()),
    ):
        limits = [
            f"{power(kw)} of {way}"
            for way, kw in (("import", cut.import_limit_kw), ("export", cut.export_limit_kw))
            if kw is not None
        ]
        yield Step(f"After the gate, {name} had cut {what} to {' and '.join(limits)}")


def _stated_step(name: str, declared: Stance, direction: Direction) -> Step:
    if declared.need_kw:
        return sum_step(
            f"The {ERRORS[direction]} that {name} stated by its request",
            f"{power(declared.reserve.own_kw)} own reserve + {power(declared.need_kw)} requested",
            power(declared.error_kw),
        )
    return Step(f"By hand, {name} stated a {ERRORS[direction]} of {power(max(0, declared.error_kw))}")


def _gain_steps(levied: Levied, fault: Fault, word: ByWord, need_kw: int) -> Iterator[Step]:
    name, direction = levied.member, levied.direction
    dispatched_kw = SIGNS[direction] * sum(
        SIGNS[each] * (flows.received_kw(name) - flows.supplied_kw(name))
        for each, flows in fault.block.flows.items()
    )
    yield Step(f"On its word, {name} was dispatched to {_told(dispatched_kw)}")
    if word.real_kw != dispatched_kw:
        yield Step(f"Had the others kept to their meters, its word would have had it {_told(word.real_kw)}")
    yield Step(f"Cleared again on its meter, the block has it {_told(word.fair_kw)}")
    step_kw = fault.block.room.increment_kw
    if word.fair_kw > 0 and 0 < abs(word.fair_kw - need_kw) < step_kw:
        yield Step(
            f"That is its need of {power(need_kw)}, as power is scheduled in whole steps of {power(step_kw)}"
        )
    if levied.transaction.item == "leaning":
        undelivered = f" − {power(word.undelivered_kw)} not delivered" * bool(word.undelivered_kw)
        gained = (
            f"{power(word.real_kw)} on its word{undelivered} − {power(max(0, word.fair_kw))} on its meter"
        )
        yield sum_step("Leaning", gained, power(fault.power_kw))
    else:
        escaped = f"{power(-word.fair_kw)} on its meter − {power(max(0, -word.real_kw))} on its word"
        yield sum_step("Supply escaped", escaped, power(fault.power_kw))


def _told(power_kw: int) -> str:
    return f"{'receive' if power_kw >= 0 else 'supply'} {power(abs(power_kw))}"

"""What a member did in each block that it is charged for, under version 1. That judges a whole hour at once."""

from collections.abc import Iterator
from datetime import date, datetime

from participants.protocol.papers import Step
from participants.working.evidence import ERRORS, meter_step, signed, undelivered_steps, with_tolerance
from participants.working.faults import cut_steps
from participants.working.figures import added, power, sum_step
from participants.working.trades import delivery_steps
from rules.book.state import Book
from rules.calendar import BLOCK, day_start
from rules.settlement.charges import Fault, Levied, Undelivered
from rules.version1.charges import Escaped, Meter, Received
from rules.version1.meters import Meters


class Version1Faults:
    def __init__(self, book: Book, day: date) -> None:
        self._book, self._day, self._meters = book, day, Meters(book, day)

    def steps(self, levied: Levied) -> Iterator[tuple[datetime, Step]]:
        if meter := _meter_of(levied):
            yield from self._meter_steps(levied, meter)
        for fault in levied.faults:
            yield from ((fault.block.start, step) for step in self._of(levied, fault))

    def allowance(self, levied: Levied) -> Iterator[Step]:
        if levied.allowed_kw and (meter := _meter_of(levied)):
            needs = added(map(power, meter.needs_kw(levied.rules)))
            yield sum_step("Needed, over its four blocks", needs, power(levied.allowed_kw))

    def _meter_steps(self, levied: Levied, meter: Meter) -> Iterator[tuple[datetime, Step]]:
        name, direction, rules, hour = levied.member, levied.direction, levied.rules, levied.transaction.start
        first = (hour - day_start(self._day, self._book.zone)) // BLOCK
        for place, error_kw in enumerate(meter.shortfalls_kw):
            start, read_kw = hour + place * BLOCK, self._meters.shortfalls_kw(name)[first + place]
            what = f"{name}'s {ERRORS[direction]}"
            yield start, meter_step(what, self._book, name, self._day, first + place, direction, read_kw)
            credited = power(meter.credited_kw(rules)[place])
            yield (
                start,
                sum_step("Credited", f"max(0, {signed(error_kw)}) × {with_tolerance(rules)}", credited),
            )
            if levied.transaction.item == "leaning":
                need = f"max(0, {credited} − {power(meter.held_kw)} own reserve)"
                yield start, sum_step("Its need", need, power(meter.needs_kw(rules)[place]))
            else:
                in_use = power(meter.claimed_kw[place])
                yield (
                    start,
                    Step(f"It said that it was using {in_use} of its own reserve of {power(meter.held_kw)}"),
                )

    def _of(self, levied: Levied, fault: Fault) -> Iterator[Step]:
        name, direction, block = levied.member, levied.direction, fault.block
        match fault.cause:
            case Received():
                flows = block.flows[direction]
                requested, dispatched = power(flows.requested_kw[name]), power(flows.received_kw(name))
                yield Step(f"It requested {requested}, and was dispatched {dispatched}")
                yield from delivery_steps(name, flows, block.delivered[direction])
            case Undelivered() as failure:
                yield from undelivered_steps(self._book, name, block, direction, failure)
            case Escaped(meter, in_use_kw, fair_use_kw, real_kw, fair_kw):
                if fair_use_kw is not None:
                    credited, claimed = (
                        power(sum(each)) for each in (meter.credited_kw(levied.rules), meter.claimed_kw)
                    )
                    yield sum_step(
                        "Own use that the hour's meter bears out, by the sums of its four blocks",
                        f"{power(in_use_kw)} × {credited} credited ÷ {claimed} said to be in use",
                        power(fair_use_kw),
                    )
                if name in block.rooms_uncut:
                    yield from cut_steps(self._book, name, block.start)
                yield Step(
                    f"Cleared again on its meter and its limits at the gate, it supplies {power(fair_kw)} firm"
                )
                yield sum_step(
                    f"Firm supply that {name} escaped, as far as others were harmed",
                    f"min({power(fair_kw)} − {power(real_kw)} dispatched, {power(fault.all_harm_kw)} of harm)",
                    power(fault.power_kw),
                )


def _meter_of(levied: Levied) -> Meter | None:
    """If the charge turns on it."""
    for fault in levied.faults:
        match fault.cause:
            case Received(meter) | Escaped(meter, fair_use_kw=int()):
                return meter
    return None

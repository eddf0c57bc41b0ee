"""Energy counts as delivered as dispatched, unless its supplier or a recipient reports otherwise.

A supplier's word against itself counts at once. A recipient's waits for the supplier to answer, which it
does by asking for the report to be struck. The report counts once that time has passed in silence, or the
dispute is rejected.
"""

from collections.abc import Iterator
from datetime import date, datetime

from rules.book.guards import deadline_text, require_blocks
from rules.book.state import Block, Book, OperatingDay, Report
from rules.calendar import BLOCK, DAY, day_of, utc_text
from rules.errors import RefusalError
from rules.messages.message import Stamp
from rules.messages.money import Strike
from rules.messages.operation import Delivery
from rules.record import Direction
from rules.settlement.delivery import Delivered, delivered

# Who reported, on which supplier, in which direction.
_Source = tuple[str, str, Direction]


def take_delivery(book: Book, delivery: Delivery, stamp: Stamp) -> None:
    require_blocks(delivery)
    first_day = day_of(delivery.start, book.zone)
    if stamp.time >= (deadline := book.metering_deadline(first_day)):
        raise RefusalError(
            "reports-closed",
            f"deliveries of {first_day} could be reported until {deadline_text(book, deadline)}; raise a dispute",
        )
    concerned = []
    for start in delivery.starts():
        record = book.days.get(day_of(start, book.zone))
        block = record.blocks.get(start) if record and record.booking_entry is None else None
        if record and block and _concerns(block, delivery, stamp.author):
            if stamp.time < start + BLOCK:
                raise RefusalError("not-yet-metered", f"the block at {utc_text(start)} has not ended")
            if _source(stamp.author, delivery) in _struck_sources(block):
                raise RefusalError(
                    "report-struck",
                    f"a dispute has struck {stamp.author}'s report on the block at {utc_text(start)}, "
                    "so it takes no other; raise a dispute",
                )
            concerned.append((day_of(start, book.zone), block))
    if not concerned:
        raise RefusalError(
            "not-dispatched",
            f"in these blocks {delivery.supplier} was dispatched no {delivery.direction}ward energy "
            f"that {stamp.author} supplied or received",
        )
    for day, block in concerned:
        answer_days = delivery.supplier != stamp.author and book.rulebook_on(day).settlement.answer_days
        answer_by = stamp.time + answer_days * DAY if answer_days else None
        block.reports.append(Report(stamp.index, stamp.author, delivery, answer_by))


def rule_on_report(record: OperatingDay, entry: int, *, struck: bool) -> None:
    """A strike takes the reporter's later word too, or sending it again would undo the decision."""
    for block, report in _reports(record):
        if report.entry == entry:
            report.answer_by = None
            if struck and _source(report.author, report.delivery) not in _struck_sources(block):
                block.struck.append(report)


def close_answers(book: Book, day: date, time: datetime) -> Report | None:
    """Let the reports count whose time has passed in silence. Returns the next that will, if any."""
    contested = {
        case.dispute.claim.entry for case in book.disputes.values() if isinstance(case.dispute.claim, Strike)
    }
    waiting = []
    for _, report in _reports(book.days[day]):
        if report.answer_by and report.entry not in contested:
            report.answer_by = book.allowing_for_outages(report.answer_by)
            if report.answer_by <= time:
                report.answer_by = None
            else:
                waiting.append(report)
    return min(waiting, key=lambda report: report.entry, default=None)


def standing_reports(block: Block) -> list[Report]:
    """Each reporter's latest word that counts, unless a dispute has struck it."""
    latest = {_source(each.author, each.delivery): each for each in block.reports if each.answer_by is None}
    struck = _struck_sources(block)
    return [report for source, report in latest.items() if source not in struck]


def delivered_in(block: Block) -> dict[Direction, Delivered]:
    """Where reports differ, the lowest holds until a dispute strikes it."""
    lowest_last = sorted(standing_reports(block), key=lambda report: -report.delivery.power_kw)
    said = [report.delivery for report in lowest_last]
    return {
        direction: delivered(
            flows, {each.supplier: each.power_kw for each in said if each.direction == direction}
        )
        for direction, flows in (block.dispatch.flows if block.dispatch else {}).items()
    }


def delivered_kw_in(block: Block) -> dict[Direction, dict[str, int]]:
    """To each recipient and by each supplier."""
    return {direction: each.received_kw | each.supplied_kw for direction, each in delivered_in(block).items()}


def _source(author: str, delivery: Delivery) -> _Source:
    return author, delivery.supplier, delivery.direction


def _struck_sources(block: Block) -> set[_Source]:
    return {_source(report.author, report.delivery) for report in block.struck}


def _reports(record: OperatingDay) -> Iterator[tuple[Block, Report]]:
    return ((block, report) for block in record.blocks.values() for report in block.reports)


def _concerns(block: Block, delivery: Delivery, author: str) -> bool:
    flows = block.dispatch.flows.get(delivery.direction) if block.dispatch else None
    if flows is None or not flows.supplied_kw(delivery.supplier):
        return False
    return author == delivery.supplier or flows.received_kw(author) > 0

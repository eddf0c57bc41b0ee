"""Energy counts as delivered as dispatched, unless its supplier or a recipient reports otherwise.

A supplier's word against itself counts at once. Any other, and any on a tie, waits for the other side to answer,
which it does by asking for the report to be struck. That holds up all of its author's reports on that supplier or tie
and day. A report counts once its time has passed in silence, or the dispute is rejected.
"""

from collections.abc import Iterator
from datetime import date, datetime

from msgspec import UNSET

from rules.book.guards import deadline_text, require_blocks, require_version_2
from rules.book.pricing import block_price
from rules.book.state import Block, Book, OperatingDay, Report
from rules.calendar import BLOCK, DAY, day_of, utc_text
from rules.errors import RefusalError
from rules.messages.message import Stamp
from rules.messages.money import Strike
from rules.messages.operation import Delivery
from rules.record import SIGNS, Direction
from rules.settlement.delivery import Delivered, Subject, delivered_under, subject_of

# Who reported, on which supplier, to whom if it is on a tie, and in which direction.
_Source = tuple[str, str, str, Direction]


def take_delivery(book: Book, delivery: Delivery, stamp: Stamp) -> None:
    if delivery.to is not UNSET:
        require_version_2(book, "a delivery report on a tie")
        if delivery.direction != "up":
            raise RefusalError(
                "bad-direction", "a report on a tie goes from its sending end, so its direction is up"
            )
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
            concerned.append((day_of(start, book.zone), start, block))
    if not concerned and delivery.to:
        raise RefusalError(
            "not-dispatched",
            f"in these blocks nothing was scheduled from {delivery.supplier} to {delivery.to} "
            f"on a tie of which {stamp.author} is an end",
        )
    if not concerned:
        raise RefusalError(
            "not-dispatched",
            f"in these blocks {delivery.supplier} was dispatched no {delivery.direction}ward energy "
            f"that {stamp.author} supplied or received",
        )
    for day, start, block in concerned:
        block.reports.append(report := Report(stamp.index, stamp.author, delivery))
        _await_answer(book, day, start, report, stamp.time)


def await_answers_at_new_prices(book: Book, day: date, time: datetime) -> None:
    for start, block in book.days[day].blocks.items():
        for report in block.reports:
            _await_answer(book, day, start, report, time)


def _await_answer(book: Book, day: date, start: datetime, report: Report, time: datetime) -> None:
    rulebook, said = book.rulebook_on(day), report.delivery
    if report.has_waited or not (answer_days := rulebook.settlement.answer_days):
        return
    if said.supplier == report.author and not said.to:
        # Downward, or at a negative price, it is the supplier that pays for what it delivers.
        earned_cents = SIGNS[said.direction] * block_price(rulebook, book.zone, book.days[day], start)
        if earned_cents >= 0:
            return
    report.answer_by, report.has_waited = time + answer_days * DAY, True


def reports_in(record: OperatingDay, entry: int) -> list[tuple[Block, Report]]:
    return [(block, report) for block, report in _reports(record) if report.entry == entry]


def staked_in(block: Block, report: Report) -> set[str]:
    """Those whose energy the report is about."""
    subject = _subject(block, report.delivery)
    return {*subject.supplied_kw, *subject.received_kw} if subject else set()


def opposing_in(block: Block, report: Report) -> list[str]:
    """Those who should answer the report."""
    subject = _subject(block, report.delivery)
    return subject.answering(report.author) if subject else []


def contests_on(book: Book, day: date) -> dict[int, int]:
    """For each report that is held up, by entry: the dispute that does so."""
    struck_by = {
        case.dispute.claim.entry: case.entry
        for case in book.disputes.values()
        if isinstance(case.dispute.claim, Strike) and case.dispute.day == day
    }
    sources = {each.entry: _source(each.author, each.delivery) for _, each in _reports(book.days[day])}
    disputes = {sources[entry]: dispute for entry, dispute in struck_by.items()}
    return {entry: disputes[source] for entry, source in sources.items() if source in disputes}


def rule_on_report(book: Book, day: date, entry: int, time: datetime, *, struck: bool) -> None:
    """A strike takes the reporter's later word on those blocks too, or sending it again would undo the decision.

    For its word on other blocks, the time to answer begins again.
    """
    record = book.days[day]
    source = next(_source(each.author, each.delivery) for _, each in _reports(record) if each.entry == entry)
    for block in record.blocks.values():
        own = [each for each in block.reports if _source(each.author, each.delivery) == source]
        ruled_on = next((each for each in own if each.entry == entry), None)
        if ruled_on and struck and source not in _struck_sources(block):
            block.struck.append(ruled_on)
        for report in own:
            if report is ruled_on or source in _struck_sources(block):
                report.answer_by = None
            elif report.answer_by:
                report.answer_by = time + (book.rulebook_on(day).settlement.answer_days or 0) * DAY


def close_answers(book: Book, day: date, time: datetime) -> None:
    """Let the reports count whose time has passed in silence."""
    for report in _unanswered(book, day):
        answer_by = book.allowing_for_outages(report.answer_by or time)
        report.answer_by = answer_by if time < answer_by else None


def next_to_count(book: Book, day: date) -> Report | None:
    return min(_unanswered(book, day), key=lambda report: (report.answer_by, report.entry), default=None)


def _unanswered(book: Book, day: date) -> list[Report]:
    contested = contests_on(book, day)
    return [each for _, each in _reports(book.days[day]) if each.answer_by and each.entry not in contested]


def standing_reports(block: Block) -> list[Report]:
    """Each reporter's latest word that counts, unless a dispute has struck it."""
    latest = {_source(each.author, each.delivery): each for each in block.reports if each.answer_by is None}
    struck = _struck_sources(block)
    return [report for source, report in latest.items() if source not in struck]


def delivered_in(block: Block) -> dict[Direction, Delivered]:
    reports = (each.delivery for each in standing_reports(block))
    return delivered_under(block.dispatch, reports) if block.dispatch else {}


def delivered_kw_in(block: Block) -> dict[Direction, dict[str, int]]:
    """To each recipient and by each supplier."""
    return {direction: each.received_kw | each.supplied_kw for direction, each in delivered_in(block).items()}


def _source(author: str, delivery: Delivery) -> _Source:
    return author, delivery.supplier, delivery.to or "", delivery.direction


def _struck_sources(block: Block) -> set[_Source]:
    return {_source(report.author, report.delivery) for report in block.struck}


def _reports(record: OperatingDay) -> Iterator[tuple[Block, Report]]:
    return ((block, report) for block in record.blocks.values() for report in block.reports)


def _concerns(block: Block, delivery: Delivery, author: str) -> bool:
    subject = _subject(block, delivery)
    return subject is not None and author in subject.witnesses


def _subject(block: Block, delivery: Delivery) -> Subject | None:
    return subject_of(block.dispatch, delivery) if block.dispatch else None

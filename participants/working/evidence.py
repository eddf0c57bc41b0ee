"""Steps that the charges of both versions share: what the meter read, and what was not delivered."""

from collections.abc import Iterator
from datetime import date

from participants.protocol.papers import Step
from participants.working.figures import figure, power, sum_step
from participants.working.trades import report_step
from rules.book.deliveries import standing_reports
from rules.book.meters import net_forecast_kw
from rules.book.state import Book
from rules.calendar import BLOCKS_PER_HOUR, day_of
from rules.record import SIGNS, Direction
from rules.rulebook.model import ChargeRules
from rules.settlement.charges import Cleared, Undelivered

ERRORS: dict[Direction, str] = {"up": "shortfall", "down": "surplus"}


def meter_step(
    what: str, book: Book, name: str, day: date, block: int, direction: Direction, shortfall_kw: int | None
) -> Step:
    """Blocks count from the day's start, or if negative back from its end."""
    if shortfall_kw is None:
        return Step(f"{what}, as there was no meter reading: 0 MW")
    forecast_kw = net_forecast_kw(book, name, day)[block // BLOCKS_PER_HOUR]
    if name in book.allocation(day).load_kw:
        what += ", in output less load"
    return deviation_step(what, forecast_kw, shortfall_kw, direction, "metered")


def deviation_step(what: str, forecast_kw: int, shortfall_kw: int, direction: Direction, source: str) -> Step:
    terms = f"{signed(forecast_kw)} forecast", f"{signed(forecast_kw - shortfall_kw)} {source}"
    return sum_step(what, " − ".join(terms[:: SIGNS[direction]]), power(SIGNS[direction] * shortfall_kw))


def signed(power_kw: int) -> str:
    """As an operand."""
    return f"({power(power_kw)})" if power_kw < 0 else power(power_kw)


def with_tolerance(rules: ChargeRules) -> str:
    return f"(100% + {figure(rules.tolerance_percent)}% tolerance)"


def undelivered_steps(
    book: Book, name: str, block: Cleared, direction: Direction, cause: Undelivered
) -> Iterator[Step]:
    flows, delivered = block.flows[direction], block.delivered[direction]
    yield from map(
        report_step, standing_reports(book.days[day_of(block.start, book.zone)].blocks[block.start])
    )
    lost = f"{power(flows.supplied_kw(name))} dispatched − {power(delivered.supplied_kw[name])} delivered"
    if elsewhere_kw := flows.supplied_kw(name) - delivered.supplied_kw[name] - delivered.lost_kw[name]:
        lost += f" − {power(elsewhere_kw)} lost on others' ties"
    yield sum_step(
        f"Firm energy that {name} did not deliver",
        f"{lost} − {power(flows.supplied_non_firm_kw.get(name, 0))} non-firm",
        power(cause.failed_kw),
    )

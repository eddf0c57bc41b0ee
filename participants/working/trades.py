"""The working of what members trade: energy, and reserve held for one another."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime

from participants.protocol.papers import Step, Working
from participants.working.figures import added, energy, money, power, sum_step
from participants.working.prices import price_steps
from rules.book.assessment import energy_in, holdings_on
from rules.book.deliveries import standing_reports
from rules.book.state import Book, OperatingDay, Report
from rules.messages.computed import Flows, ProductAllocation, Transaction
from rules.settlement.charges import Cleared
from rules.settlement.delivery import Delivered


def energy_worked(
    book: Book, day: date, cleared: Mapping[datetime, Cleared]
) -> Iterator[tuple[Transaction, Working]]:
    for start, block in cleared.items():
        reports = standing_reports(book.days[day].blocks[start])
        for transaction in energy_in(block):
            by_account = {
                name: (*map(report_step, reports), *steps)
                for direction, flows in block.flows.items()
                if reports and direction == transaction.direction
                for name in transaction.energy_wh
                if (steps := tuple(delivery_steps(name, flows, block.delivered[direction])))
            }
            yield transaction, Working(tuple(price_steps(book, day, start)), by_account)


def report_step(report: Report) -> Step:
    said = report.delivery
    flowed = f"{power(said.power_kw)} flowed from {said.supplier} to {said.to}" if said.to else ""
    what = flowed or f"{said.supplier} delivered {power(said.power_kw)}"
    return Step(f"In entry {report.entry}, {report.author} reported that {what}")


def delivery_steps(name: str, flows: Flows, delivered: Delivered) -> Iterator[Step]:
    """From what was dispatched to what flowed. There are none if that is the same."""
    dispatched_kw = flows.received_kw(name) + flows.supplied_kw(name)
    flowed_kw = (delivered.received_kw | delivered.supplied_kw).get(name, 0)
    if flowed_kw == dispatched_kw:
        return
    losses = [each for each in delivered.losses if name in each.members and each.power_kw]
    if not losses:
        yield Step(f"So {name} delivered {power(flowed_kw)} of the {power(dispatched_kw)} dispatched")
        return
    if not losses[0].path:
        yield from _missing_steps(flows, delivered)
    for each in losses:
        what, missing = (
            f"of {'firm' if each.is_firm else 'non-firm'} energy",
            f"{power(each.missing_kw)} missing",
        )
        if each.path:
            what = f"on the schedule from {' to '.join(each.path)}"
            short = f"{power(each.scheduled_kw)} scheduled − {power(each.reported_kw)} reported"
            others_kw = each.scheduled_kw - each.reported_kw - each.missing_kw
            missing = f"({short}{f' − {power(others_kw)} lost on other schedules' * bool(others_kw)})"
        yield sum_step(
            f"{name}'s loss {what}",
            f"{missing} × {power(each.part_kw)} its own ÷ {power(each.whole_kw)} in all",
            power(each.power_kw),
        )
    lost = " − ".join(power(each.power_kw) for each in losses)
    yield sum_step("Delivered", f"{power(dispatched_kw)} dispatched − {lost}", power(flowed_kw))


def _missing_steps(flows: Flows, delivered: Delivered) -> Iterator[Step]:
    missing_kw = sum(delivered.lost_kw.values())
    each_supplier = (
        f"{power(flows.supplied_kw(name))} dispatched − {power(delivered.supplied_kw[name])} delivered"
        for name in delivered.lost_kw
    )
    yield sum_step("Missing", " + ".join(each_supplier), power(missing_kw))
    if firm_kw := sum(each.power_kw for each in delivered.losses if each.is_firm):
        yield sum_step(
            "Firm energy missing, as a supplier's non-firm is lost first",
            f"{power(missing_kw)} − {power(missing_kw - firm_kw)} non-firm",
            power(firm_kw),
        )


def holding_worked(book: Book, day: date) -> Iterator[tuple[Transaction, Working]]:
    for product, hour, transaction in holdings_on(book, day):
        traded_kw = {name: kw[hour] for name, kw in product.traded_kw.items() if kw[hour]}
        by_account = {name: (_held_step(name, traded_kw, transaction),) for name in transaction.energy_wh}
        price = _holding_price_step(book.days[day], product, traded_kw, transaction.price_cents_per_mwh)
        yield transaction, Working((price,), by_account)


def _holding_price_step(
    record: OperatingDay, product: ProductAllocation, traded_kw: Mapping[str, int], price_cents: int
) -> Step:
    prices_cents = {
        name: order.price_cents_per_mwh
        for name in traded_kw
        for order in record.orders[name]
        if (order.product, order.direction) == (product.product, product.direction)
    }
    offer_cents = max(cents for name, cents in prices_cents.items() if traded_kw[name] > 0)
    bid_cents = min(cents for name, cents in prices_cents.items() if traded_kw[name] < 0)
    return sum_step(
        f"Price of holding {product.product}, rounded down",
        f"({money(offer_cents)} last offer taken + {money(bid_cents)} last bid taken) ÷ 2",
        f"{money(price_cents)} per MW and hour",
    )


def _held_step(name: str, traded_kw: Mapping[str, int], transaction: Transaction) -> Step:
    own_kw, held = traded_kw[name], energy(abs(transaction.energy_wh[name]))
    if own_kw > 0:
        return sum_step(f"Held by {name} for others", f"{power(own_kw)} × 1 h", held)
    sold_kw = [kw for other, kw in traded_kw.items() if kw > 0 and other in transaction.energy_wh]
    bought_kw = -sum(kw for kw in traded_kw.values() if kw < 0)
    if sum(sold_kw) == bought_kw:
        return sum_step(f"Held by others for {name}", f"{power(-own_kw)} × 1 h", held)
    return sum_step(
        f"Held for {name} by the sellers that had a key, and so could supply",
        f"{power(-own_kw)} × {added(map(power, sold_kw))} held ÷ {power(bought_kw)} bought in all × 1 h",
        held,
    )

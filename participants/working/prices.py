"""How a block's price was formed."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal

from participants.protocol.papers import Step
from participants.working.figures import figure, money, percent, power, sum_step
from rules.book.pricing import block_formation, scarcity_in
from rules.book.state import Book
from rules.rulebook.model import PriceRules
from rules.settlement.price import Formation
from rules.units import cents_from_amount


def price_steps(book: Book, day: date, start: datetime) -> Iterator[Step]:
    rulebook, record = book.rulebook_on(day), book.days[day]
    rules, formed = rulebook.price, block_formation(rulebook, book.zone, record, start)
    source = _source_text(rules, formed, record.index_cents.get(start, (None, None))[1])
    terms = [base := figure(formed.source_per_mwh, 2)]
    if rules.adder_per_mwh:
        terms.append(f"{figure(rules.adder_per_mwh, 2)} adder")
    if scarce := scarcity_in(rulebook, book.zone, record, start):
        yield sum_step(
            f"The scarcity step applies, as needs called on {power(scarce.called_kw)}, and it starts at",
            f"{percent(rules.scarcity_percent)} × {power(scarce.held_kw)} held",
            f"{figure(rules.scarcity_percent * scarce.held_kw / Decimal(100_000))} MW",
        )
        terms.append(f"{figure(rules.scarcity_per_mwh, 2)} scarcity step")
    formula, price = " + ".join(terms), money(cents_from_amount(formed.per_mwh))
    if formed.per_mwh != formed.unbounded_per_mwh:
        bound, name = ("min", "cap") if formed.per_mwh < formed.unbounded_per_mwh else ("max", "floor")
        formula = f"{bound}({formula}, {figure(formed.per_mwh, 2)} {name})"
    if formula == base:
        yield Step(f"{source}: {price} per MWh")
    else:
        yield sum_step(source, formula, f"{price} per MWh")


def _source_text(rules: PriceRules, formed: Formation, index_entry: int | None) -> str:
    if rules.source == "index":
        return (
            f"Price by the index in entry {index_entry}"
            if index_entry
            else "Fallback price, for want of an index"
        )
    if formed.period:
        return f"Price for {formed.period.start:%H:%M} to {formed.period.end:%H:%M}"
    return "Price outside the rulebook's periods" if rules.periods else "Fixed price"

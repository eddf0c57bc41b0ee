"""The working of the administrator's fees, and of compensation."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime

from participants.protocol.papers import Step, Working
from participants.working.figures import BLOCK_HOURS, added, energy, money, power, sum_step
from rules.book.assessment import compensation_for, fees_on, met_needs_kw
from rules.book.state import Book
from rules.messages.computed import Transaction
from rules.messages.message import ADMINISTRATOR
from rules.messages.money import Compensation
from rules.settlement.charges import Cleared


def fees_worked(
    book: Book, day: date, cleared: Mapping[datetime, Cleared]
) -> Iterator[tuple[Transaction, Working]]:
    for fee in fees_on(book, day, cleared):
        yield fee, _on_energy(fee, cleared) if fee.energy_wh else _by_the_day(fee)


def compensations_worked(book: Book, day: date) -> Iterator[tuple[Transaction, Working]]:
    for case in book.days[day].upheld:
        if isinstance(claim := case.dispute.claim, Compensation):
            award = f"{money(claim.amount_cents)} from {claim.against}"
            steps = (
                Step(f"In entry {case.entry}, {case.member} disputed {day}, saying '{case.dispute.reason}'"),
                Step(f"The decision in entry {case.decision_entry} awards it {award}"),
            )
            yield compensation_for(book, case, claim), Working(steps)


def _by_the_day(fee: Transaction) -> Working:
    all_cents, members = fee.postings_cents[ADMINISTRATOR], len(fee.postings_cents) - 1
    each = money(all_cents // members)
    return Working(
        (Step(f"The rulebook's fee is {each} for each member and day"),),
        {ADMINISTRATOR: (sum_step("From all members", f"{members} × {each}", money(all_cents)),)},
    )


def _on_energy(fee: Transaction, cleared: Mapping[datetime, Cleared]) -> Working:
    payers_wh = {name: -wh for name, wh in fee.energy_wh.items() if wh < 0}
    by_account = {
        name: sum_step(
            f"Energy that met {name}'s need, block by block",
            f"{added(map(power, blocks_kw))} × {BLOCK_HOURS}",
            energy(payers_wh[name]),
        )
        for name, blocks_kw in met_needs_kw(cleared).items()
    }
    by_account[ADMINISTRATOR] = sum_step(
        f"Energy that met the needs of {', '.join(payers_wh)}",
        " + ".join(map(energy, payers_wh.values())),
        energy(fee.energy_wh[ADMINISTRATOR]),
    )
    rate = Step(f"The rulebook's fee is {money(fee.price_cents_per_mwh)} per MWh of need met")
    return Working((rate,), {name: (step,) for name, step in by_account.items()})

"""Draw statements from the coordinator's own store, as the console and the administrator do."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from functools import cache

from participants.agent.agent import Logged
from participants.agent.statements import Explained, draw_statement, has_line
from participants.errors import NothingYetError
from participants.protocol.papers import Addressee, Invoice, Paid, Papers, Signed, Unpaid, Working
from participants.protocol.replies import AccountStatus
from participants.working.bookings import Booking, Workings, with_reversals
from pool.coordination.coordinator import Coordinator
from pool.coordination.invoices import numbers_of, unpaid_of
from pool.coordination.records import recorded, recorded_at
from pool.coordination.signers import Signers
from pool.coordination.status import account_of
from rules.book.accounts import period_of, transactions_in
from rules.book.state import Account, Book
from rules.calendar import day_of, days_from
from rules.errors import InvariantError
from rules.messages.computed import Adjustment, Dispatch, Settlement, Statement
from rules.messages.message import ADMINISTRATOR, Stamp
from rules.messages.money import Details, Payment
from rules.units import amount
from rules.zones import Zone


class Office:
    """It remembers the days that it has read, so make one for each job."""

    def __init__(self, coordinator: Coordinator) -> None:
        self._coordinator, self._store = coordinator, coordinator.store
        self.booking, self.workings = cache(self._booking), cache(self._workings)
        self._dispatches = cache(self._read_dispatches)
        self._signers = Signers(self._store, self._dispatches)

    def draw(self, name: str, day: date | None, zone: Zone | None = None) -> Explained:
        """The statement of the period that holds `day`; by default the latest."""
        with self._coordinator.viewing() as book:
            if name not in book.accounts:
                raise NothingYetError(f"the pool has no account {name!r}; `admin balances` lists them")
            rulebook, last_allocated, zone = (
                book.adoptions[0].rulebook,
                book.last_allocated,
                zone or book.zone,
            )
        return draw_statement(self, name, rulebook, day, last_allocated, zone)

    def holders(self, day: date | None) -> tuple[date, list[str]]:
        """A period's first day, by default of the latest with final statements, and who has a statement for it."""
        with self._coordinator.viewing() as book:
            accounts = sorted(book.accounts.items())
            day = (
                day
                or max((each for _, account in accounts for each in account.stated), default=None)
                or min((each for _, account in accounts for each in account.bills), default=None)
            )
            if day is None:
                raise NothingYetError("there is no statement yet: the pool has not settled a day")
            first_day, _ = period_of(book, day)
            names = [name for name, each in accounts if first_day in each.stated or first_day in each.bills]
        if not names:
            raise NothingYetError(f"nobody has a statement for {day}")
        return first_day, names

    def statements(self, name: str) -> list[Logged[Statement]]:
        return recorded(self._store, Statement, [name])

    def dispatches(self, day: date) -> list[Dispatch]:
        return [each.body for each in self._dispatches(day)]

    def account(self, name: str) -> AccountStatus:
        with self._coordinator.viewing() as book:
            return account_of(book, name)

    def unpaid(self, name: str) -> tuple[Unpaid, ...]:
        with self._coordinator.viewing() as book:
            return unpaid_of(book, [name], self._coordinator.now(book))

    def papers(self, name: str, day: date) -> Papers:
        with self._coordinator.viewing() as book:
            size, zone, numbers = book.size, book.zone, numbers_of(book, name)
            first_day, last_day = period_of(book, day)
            account, pool = book.accounts.get(name, Account()), book.rulebook_on(last_day).name
            issued, bill = account.stated.get(first_day), account.bills.get(first_day)
            entries, closing = tuple(bill.entries if bill else ()), _disputes_close(book)
        finals = [each for each in self.statements(name) if each.body.status == "final" and each.index < size]
        payments = recorded(self._store, Payment, [name], stop=size)
        paid = [_paid(each, numbers, zone) for each in payments]
        invoice, earlier = None, finals
        if issued:
            final, earlier = finals[issued.serial - 1], finals[: issued.serial - 1]
            entries, size, closing = final.body.entries, final.index, {}
            with self._coordinator.viewing() as book:
                is_agreed = book.rulebook_at(final.time).version > 1
            invoice = _invoice(final, earlier, paid, numbers, issued.due, zone, is_term_agreed=is_agreed)
        days = {*days_from(first_day, last_day), *(self.booking(index).day for index in entries)}
        last_invoice, last_credit_note = (
            max((each.index for each in earlier if each.body.total_cents * sign > 0), default=0)
            for sign in (-1, 1)
        )
        now = (self._addressee(each, None, size) for each in (ADMINISTRATOR, name))
        return Papers(
            pool=pool,
            issuer=self._addressee(ADMINISTRATOR, size, last_invoice),
            recipient=self._addressee(name, size, last_credit_note),
            invoice=invoice,
            later_accounts={each.name: each for each in now if each.is_new_account},
            disputes_close={each: closing[each] for each in sorted(days & closing.keys())},
            payments=tuple(each for each in paid if each.number == numbers.get(first_day)),
            workings={index: dict(self._own_workings(name, index)) for index in entries},
            signed={index: dict(self._own_signed(name, index)) for index in entries},
        )

    def _addressee(self, name: str, size: int | None, previous: int) -> Addressee:
        """By the details that it had signed when the log had this size, compared with those at the `previous`."""
        latest, before = (
            recorded(self._store, Details, author=name, stop=each, latest=1) for each in (size, previous)
        )
        if not latest:
            return Addressee(name)
        now, then = latest[0].body, before[0].body if before else Details()
        is_new = bool(previous) and (now.bank, now.account) != (then.bank, then.account)
        return Addressee(name, now, latest[0].index, is_new)

    def _own_workings(self, name: str, index: int) -> Iterator[tuple[int, Working]]:
        pairs = zip(self.booking(index).transactions, self.workings(index), strict=True)
        for place, (transaction, working) in enumerate(pairs):
            if working and has_line(name, transaction):
                own = {name: working.by_account[name]} if name in working.by_account else {}
                yield place, Working(working.steps, own, working.booked_in)

    def _own_signed(self, name: str, index: int) -> Iterator[tuple[int, tuple[Signed, ...]]]:
        booking = self.booking(index)
        for place, transaction in enumerate(booking.transactions):
            if has_line(name, transaction):
                yield place, self._signers.of(name, index, booking, transaction)

    def _workings(self, index: int) -> Workings:
        booking = self.booking(index)
        return with_reversals(booking, self._annex(index), self._before(booking))

    def _before(self, booking: Booking) -> Iterator[tuple[int, Booking, Workings]]:
        indexes = []
        while isinstance(booking, Adjustment):
            indexes.append(booking.corrects)
            booking = self.booking(booking.corrects)
        for index in reversed(indexes):
            yield index, self.booking(index), self._annex(index)

    def _annex(self, index: int) -> Workings:
        return self._coordinator.annexes.workings(self._store, index)

    def _booking(self, index: int) -> Booking:
        logged = recorded_at(self._store, index)
        if logged is None or not isinstance(logged.body, Settlement | Adjustment):
            raise InvariantError(f"entry {index} is no settlement or adjustment")
        return logged.body

    def _read_dispatches(self, day: date) -> list[Logged[Dispatch]]:
        return recorded(self._store, Dispatch, [day])


def _disputes_close(book: Book) -> dict[date, datetime]:
    return {day: record.disputes_close for day, record in book.days.items() if record.disputes_close}


def _paid(logged: Logged[Payment], numbers: dict[date, str], zone: Zone) -> Paid:
    payment = logged.body
    (transaction,) = transactions_in(payment, Stamp(logged.index, logged.time, logged.author))
    return Paid(
        logged.index,
        day_of(logged.time, zone),
        numbers[payment.first_day],
        payment.reference,
        amount(transaction.postings_cents[payment.member]),
        payment.reverses or None,
        logged.author,
        logged.delegate,
    )


def _invoice(
    final: Logged[Statement],
    earlier: Sequence[Logged[Statement]],
    paid: Sequence[Paid],
    numbers: dict[date, str],
    due: date,
    zone: Zone,
    *,
    is_term_agreed: bool,
) -> Invoice:
    """Balances count final statements and payments, and nothing that is still running or provisional."""
    previous = earlier[-1].index if earlier else 0
    previous_balance = sum(
        (each.amount for each in paid if each.entry < previous),
        amount(sum(each.body.total_cents for each in earlier)),
    )
    since = tuple(each for each in paid if previous < each.entry < final.index)
    brought_forward = sum((each.amount for each in since), previous_balance)
    return Invoice(
        kind="credit note" if final.body.total_cents > 0 else "invoice",
        number=numbers[final.body.first_day],
        entry=final.index,
        issued=day_of(final.time, zone),
        due=due,
        is_term_agreed=is_term_agreed,
        previous_number=numbers[earlier[-1].body.first_day] if earlier else None,
        previous_balance=previous_balance,
        payments_since=since,
        brought_forward=brought_forward,
        carried_forward=brought_forward + amount(final.body.total_cents),
    )

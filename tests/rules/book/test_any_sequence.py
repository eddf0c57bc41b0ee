"""Whatever is sent, in whatever order, the books balance and the log replays."""

import os
import tempfile
from collections import Counter
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import event, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from msgspec.structs import replace

from ledger.keys import SigningKey
from participants.protocol.messages import read_message, sign_message
from pool.coordination import coordinator, snapshot
from pool.coordination.records import recorded
from rules.book import settling
from rules.book.zoning import first_free_day
from rules.calendar import BLOCK, DAY, HOUR, MINUTE, block_after, day_of, day_start, hours_in
from rules.errors import RefusalError
from rules.messages.computed import Adjustment, Dispatch, Settlement, Statement
from rules.messages.governance import (
    Adoption,
    Approval,
    DelegateRevocation,
    Delegation,
    Departure,
    Enrolment,
    Objection,
    Postponement,
    Revocation,
    RollCall,
    Terms,
    TermsChange,
    Withdrawal,
    ZoneChange,
)
from rules.messages.message import ADMINISTRATOR, CLEARING, KINDS
from rules.messages.money import Compensation, Decision, Dispute, Payment, Prices, Strike, Waiver
from rules.messages.operation import Decline, Delivery, LimitCut, OwnUse, Request, TieCut
from rules.messages.series import Actuals, Forecast, Order, Telemetry
from rules.messages.service import Failure
from rules.record import DIRECTIONS
from rules.rulebook.toml import parse_rulebook
from rules.scopes import SCOPE_OF_KIND, SCOPES
from rules.zones import Offset, Offsets
from tests.harness import MEMBERS, MONDAY, WIND_ONLY, SmallPool, pooled_percent
from tests.rules.book.live import last_dispatch
from tests.rules.book.stories import BOTH_WAYS, tie

RULES = """
timezone = "Europe/Berlin"
allocation = { held = "anywhere" }
price = { source = "index", scarcity_per_mwh = 99.99, floor_per_mwh = -70 }
fee = { per_day = 3.33, per_mwh = 0.07 }
settlement = { period = "day", metering_days = 1, dispute_days = 1, revision_days = 4 }
"""
# The clocks go back on the second day.
FIRST_DAY = MONDAY.replace(month=10, day=25)

names = st.sampled_from(MEMBERS)
directions = st.sampled_from(DIRECTIONS)
powers_kw = st.sampled_from([33_333, 0, 1, 7001, 60_000, 150_000])
limits_kw = st.none() | powers_kw
outputs_kw = st.sampled_from([500_000, 0, 399_999, 650_001])
days_ago = st.sampled_from([1, 0, 2, 3, 5])
call_lists = st.lists(st.tuples(names, st.sampled_from([Request, OwnUse]), directions, powers_kw), max_size=5)
tellings = st.fixed_dictionaries(
    {"ash": st.tuples(outputs_kw, powers_kw)},
    optional={name: st.tuples(outputs_kw, powers_kw) for name in MEMBERS[1:]},
)
picks = st.integers(0, 7)


def pick(choices, number):
    return list(choices)[number % len(choices)]


class AnySequence(RuleBasedStateMachine):
    version, ties = 1, ""
    # The one day whose settlement is made to fail.
    failing_day = None

    def __init__(self):
        super().__init__()
        self.patch, self.folder = pytest.MonkeyPatch(), tempfile.TemporaryDirectory()
        pooled_percent(self.patch, 60)
        self.patch.setattr(coordinator, "sleep", lambda seconds: None)
        rules = f"version = {self.version}{RULES}"
        self.pool = SmallPool(
            Path(self.folder.name), rules, products=BOTH_WAYS + self.ties, first_day=FIRST_DAY
        )
        self.newcomer = self.pool.identity("oak").key
        self.paid_cents, self.reports, self.payments = Counter(), [0], []
        # By member: the delegate that signs whatever is not for its own key alone.
        self.delegates = {}

    def send(self, author, body):
        before = self.state()
        try:
            if author == ADMINISTRATOR:
                index = self.pool.administrator.send(body)
            else:
                index = self.pool.coordinator.submit(self.signed(author, body)).index
        except RefusalError:
            event(f"{type(body).__name__} refused")
            assert self.state() == before
            return None
        event(f"{type(body).__name__} taken")
        return index

    def signed(self, author, body):
        if author not in self.delegates or not SCOPE_OF_KIND[KINDS[type(body)]]:
            return self.pool.signed(author, body)
        event("signed by a delegate")
        message = read_message(self.pool.signed(author, body, delegate="deputy"))
        return sign_message(message, self.delegates[author])

    def state(self):
        return snapshot.freeze(self.pool.book, b"", self.pool.coordinator.key)

    def day(self, ago):
        day = day_of(self.pool.clock(), self.pool.book.zone) - ago * DAY
        return day, hours_in(day, self.pool.book.zone)

    def soon(self):
        return block_after(self.pool.clock() + 2 * BLOCK)

    @initialize(calls=call_lists, told=tellings, days=st.sampled_from([2, 0, 3]))
    def begin_with_something_to_dispute(self, calls, told, days):
        self.delegate("birch", SCOPES, None, new_key=True)
        self.forecast("ash", 500_000, "bid", 7001, "up", FIRST_DAY)
        self.forecast("birch", 650_001, "offer", 33_333, "up", FIRST_DAY)
        self.forecast("cedar", 399_999, "offer", 1, "up", FIRST_DAY)
        self.pool.run_until(day_start(FIRST_DAY, self.pool.book.zone))
        self.request_or_use([("ash", Request, "up", 70_001), *calls])
        self.send_telemetry(told, 15, acknowledging=True)
        self.time_passes(1, down=False)
        self.report("ash", "birch", 7001, 0)
        self.time_passes(24 * days, down=False)

    @rule(hours=st.sampled_from([2, 1, 11, 24, 49]), down=st.booleans())
    def time_passes(self, hours, down):
        until = self.pool.clock() + hours * HOUR
        if down:
            self.pool.clock.time, self.pool.coordinator.was_away = until, True
            self.resume()
        else:
            self.pool.run_until(until)

    @rule(minutes=st.sampled_from([25, 10, 29, 300]), by_command=st.booleans())
    def go_down_over_a_cutoff(self, minutes, by_command):
        self.request_or_use([("birch", Request, "up", 7001)])
        self.pool.clock.time += minutes * MINUTE
        if by_command:
            self.pool.coordinator.is_serving = False
            with suppress(RefusalError):
                self.pool.administrator.send(Prices(self.day(0)[0], 60, (3333,) * self.day(0)[1]))
            self.pool.coordinator.is_serving = True
        self.resume()

    def resume(self):
        """Version 1 holds everything up until a block that is too near has begun."""
        self.pool.coordinator.tick()
        while self.pool.book.agenda.due_by(self.pool.clock()):
            self.pool.clock.time += MINUTE
            self.pool.coordinator.tick()

    @precondition(lambda self: self.pool.book.version > 1 and not self.failing_day)
    @rule()
    def a_days_settlement_fails(self):
        self.failing_day = self.pool.book.last_allocated

        def assess(book, day, real=settling.assess):
            return 1 / 0 if day == self.failing_day else real(book, day)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(settling, "assess", assess)
            self.time_passes(73, down=False)

    @rule()
    def restart(self):
        self.pool.coordinator.save_snapshot()
        self.pool.restart()

    @rule(
        name=names, output_kw=outputs_kw, side=st.sampled_from(["bid", "offer"]), kw=powers_kw, way=directions
    )
    def forecast(self, name, output_kw, side, kw, way, day=None):
        day = day or self.pool.book.first_open_day(self.pool.clock())
        hours = hours_in(day, self.pool.book.zone)
        order = Order(side, "spinning", way, (kw,) * hours, 333 if side == "offer" else 1000)
        self.send(name, Forecast(day, {"wind": (output_kw,) * hours}, orders=(order,)))

    @rule(
        calls=st.lists(
            st.tuples(names, st.sampled_from([Request, OwnUse]), directions, powers_kw), max_size=4
        )
    )
    def request_or_use(self, calls):
        for name, kind, direction, power_kw in calls:
            self.send(name, kind(self.soon(), 5, direction, power_kw))

    @rule(
        told=tellings,
        step=st.sampled_from([15, 5, 60]),
        acknowledging=st.booleans(),
    )
    def send_telemetry(self, told, step, acknowledging):
        """For an hour: each member's output, and how far it swings."""
        for block in range(4):
            self.pool.run_until(block_after(self.pool.clock()))
            now = self.pool.clock()
            start = now - (now.minute % step + 2 * step) * MINUTE
            for name, (output_kw, swing_kw) in told.items():
                power_kw = {"wind": (output_kw, output_kw + swing_kw * block // 4)}
                self.send(
                    name, Telemetry(start, step, power_kw, {}, last_dispatch(self.pool) * acknowledging)
                )

    @rule()
    def adopt_version_2(self):
        rulebook = parse_rulebook(f"version = 2{RULES}{BOTH_WAYS}")
        self.send(ADMINISTRATOR, Adoption(self.pool.book.first_open_day(self.pool.clock()), rulebook))
        self.approve(-1)

    @rule(
        name=names,
        scopes=st.sampled_from([SCOPES, ("desk",), ("schedule", "settle")]),
        hours=st.sampled_from([None, 2, 50]),
        new_key=st.booleans(),
    )
    def delegate(self, name, scopes, hours, new_key):
        key = SigningKey.generate() if new_key or name not in self.delegates else self.delegates[name]
        if self.send(
            name, Delegation("deputy", key.public, scopes, hours and self.pool.clock() + hours * HOUR)
        ):
            self.delegates[name] = key

    @rule(name=names, goes_on=st.booleans())
    def revoke_delegate(self, name, goes_on):
        if self.send(name, DelegateRevocation("deputy", "left")):
            assert self.send(name, Dispute(self.day(1)[0], "by a revoked key")) is None
            if not goes_on:
                del self.delegates[name]

    @rule(name=names, direction=directions, declined=st.booleans())
    def decline(self, name, direction, declined):
        self.send(name, Decline(self.soon(), 5, direction, declined))

    @rule(name=names, import_kw=limits_kw, export_kw=limits_kw, blocks=st.sampled_from([3, 200]))
    def cut(self, name, import_kw, export_kw, blocks):
        self.send(name, LimitCut(self.soon(), blocks, import_kw, export_kw, "a line is out"))

    @rule(name=names, other=names, import_kw=limits_kw, export_kw=limits_kw, blocks=st.sampled_from([3, 200]))
    def cut_a_tie(self, name, other, import_kw, export_kw, blocks):
        self.send(
            name, TieCut(self.soon(), blocks, other, (import_kw,) * blocks, (export_kw,) * blocks, "out")
        )

    @rule(power_kw=powers_kw, number=picks)
    def report_on_a_tie(self, power_kw, number):
        if dispatches := [each for each in self.pool.computed(Dispatch) if each.ties_kw][-5:]:
            dispatch = pick(dispatches, number)
            ends = pick(dispatch.schedules, number).path[:2]
            body = Delivery(dispatch.start, 2, "up", ends[0], power_kw // 3, ends[1])
            self.reports.insert(0, self.send(pick(ends, number // 2), body) or self.reports[0])

    @rule(name=names, supplier=names, power_kw=powers_kw, number=picks)
    def report(self, name, supplier, power_kw, number):
        if dispatches := [each for each in self.pool.computed(Dispatch) if each.flows][-5:]:
            dispatch = pick(dispatches, number)
            body = Delivery(dispatch.start, 2, pick(dispatch.flows, number), supplier, power_kw // 3)
            self.reports.insert(0, self.send(name, body) or self.reports[0])

    @rule(name=names, ago=days_ago, output_kw=outputs_kw, step=st.sampled_from([60, 15]))
    def meter(self, name, ago, output_kw, step):
        day, hours = self.day(ago)
        self.send(name, Actuals(day, step, {"wind": (output_kw,) * (hours * 60 // step)}))

    @rule(ago=days_ago, cents=st.sampled_from([3333, 0, -9001, None]))
    def post_prices(self, ago, cents):
        day, hours = self.day(ago)
        self.send(ADMINISTRATOR, Prices(day, 60, (cents,) * hours))

    @rule(name=names, ago=days_ago, number=picks, against=st.sampled_from([*MEMBERS, ADMINISTRATOR]))
    def dispute(self, name, ago, number, against):
        claims = [
            Waiver("leaning"),
            Waiver("non-delivery"),
            Strike(self.reports[0]),
            Compensation(against, 101),
            Waiver("false-report"),
            None,
        ]
        self.send(name, Dispute(self.day(ago)[0], "it was not so", pick(claims, number)))
        if number % 3:
            self.decide(-1, rejected=False)

    @rule(number=picks, rejected=st.booleans())
    def decide(self, number, rejected):
        self.send(ADMINISTRATOR, Decision(pick(self.pool.book.disputes or [0], number), not rejected, "so"))

    @rule(number=picks, against=names)
    def award(self, number, against):
        self.send(
            ADMINISTRATOR, Decision(pick(self.pool.book.disputes or [0], number), True, "so", 77, against)
        )

    @rule(name=names, other=names, number=picks)
    def govern(self, name, other, number):
        book = self.pool.book
        entry = pick([*book.motions, *(call.entry for call in book.roll_calls.values())] or [0], number)
        acts = [
            (name, Objection(entry, "no")),
            (ADMINISTRATOR, Withdrawal(entry)),
            (name, RollCall(other, "silent")),
            (ADMINISTRATOR, Departure(other, book.first_open_day(self.pool.clock()), "unpaid")),
            ("cedar", Revocation("cedar", "stolen")),
        ]
        self.send(*pick(acts, number))

    @rule(number=picks)
    def approve(self, number):
        motion = pick(self.pool.book.motions or [0], number)
        for name in MEMBERS:
            self.send(name, Approval(motion))

    @rule(name=names, halves=st.sampled_from([2, 1, 3]))
    def pay(self, name, halves):
        for day, debt in list(self.pool.book.accounts[name].unpaid.items())[:1]:
            cents = max(1, abs(debt.amount_cents) * halves // 2)
            payment = Payment(name, day, debt.amount_cents > 0, cents, str(self.pool.book.size))
            if entry := self.record(payment):
                self.payments.append(replace(payment, reverses=entry))

    @rule(number=picks)
    def reverse_a_payment(self, number):
        if self.payments:
            self.record(pick(self.payments, number))

    def record(self, payment):
        if entry := self.send(payment.member if payment.paid_out else ADMINISTRATOR, payment):
            is_debit = payment.paid_out != bool(payment.reverses)
            self.paid_cents[payment.member] += -payment.amount_cents if is_debit else payment.amount_cents
        return entry

    @rule(name=names, import_kw=limits_kw, export_kw=limits_kw, number=picks)
    def change_the_pool(self, name, import_kw, export_kw, number):
        day = self.pool.book.first_open_day(self.pool.clock())
        changes = [
            (name, TermsChange(name, day, Terms(0, 700_001, import_kw, export_kw))),
            (ADMINISTRATOR, Postponement(day, self.pool.book.gate(day) + 3 * HOUR, "a storm")),
            (ADMINISTRATOR, Enrolment("oak", self.newcomer, WIND_ONLY, day, administers=True)),
            (name, Departure(name, day, "merged")),
        ]
        self.send(*pick(changes, number))

    @rule(hours_ahead=st.sampled_from([2, 1, 0]))
    def change_the_law_on_clocks(self, hours_ahead):
        offsets = Offsets("Europe/Berlin", (Offset(block_after(self.pool.clock()), 60 * hours_ahead, "LAW"),))
        self.send(ADMINISTRATOR, ZoneChange(first_free_day(self.pool.book, self.pool.clock()), offsets))
        self.approve(-1)

    @invariant()
    def accounts_sum_to_zero_and_each_is_its_bills_and_debts(self):
        accounts = self.pool.book.accounts
        assert sum(each.balance_cents for each in accounts.values()) == 0
        for name in accounts.keys() - {CLEARING}:
            billed_cents = sum(sum(bill.items_cents.values()) for bill in accounts[name].bills.values())
            unpaid_cents = sum(debt.amount_cents for debt in accounts[name].unpaid.values())
            assert accounts[name].balance_cents == billed_cents + unpaid_cents

    def teardown(self):
        try:
            self.pool.run_until(self.pool.clock() + 3 * DAY)
            self.check_flows()
            self.check_notice()
            self.check_money()
            assert self.pool.findings() == []
            failed = {each.body.task for each in recorded(self.pool.coordinator.store, Failure)}
            assert failed <= {f"settlement of {self.failing_day}"}
        finally:
            self.pool.close()
            self.patch.undo()
            self.folder.cleanup()

    def check_flows(self):
        for flows in (each for dispatch in self.pool.computed(Dispatch) for each in dispatch.flows.values()):
            assert sum(flows.received_kw(name) - flows.supplied_kw(name) for name in flows.members()) == 0
            for name, requested_kw in flows.requested_kw.items():
                assert max(0, requested_kw - flows.received_kw(name)) == flows.unserved_kw.get(name, 0)

    def check_notice(self):
        for each in self.pool["ash"].computed(Dispatch):
            assert each.body.missed or each.time <= each.body.start - 10 * MINUTE
            assert not any(each.body.interchange_kw(name) for name in each.body.excluded)

    def check_money(self):
        """From the log: each booking is on one final statement or open bill, and those make the balance."""
        bookings = {
            each.index: each.body.transactions
            for kind in (Settlement, Adjustment)
            for each in self.pool["ash"].computed(kind)
        }
        for each in (each for transactions in bookings.values() for each in transactions):
            event(f"{each.item} {'reversed' if each.reversal else 'booked'}")
            assert sum(each.energy_wh.values()) == sum(each.postings_cents.values()) == 0

        def posted_cents(name, entries):
            return sum(each.postings_cents.get(name, 0) for entry in entries for each in bookings[entry])

        finals = [each for each in self.pool.computed(Statement) if each.status == "final"]
        for each in finals:
            assert each.total_cents == posted_cents(each.member, each.entries)
        for name, account in self.pool.book.accounts.items():
            stated_cents = sum(each.total_cents for each in finals if each.member == name)
            open_cents = sum(posted_cents(name, bill.entries) for bill in account.bills.values())
            assert stated_cents + open_cents == posted_cents(name, bookings)
            if name != CLEARING:
                assert account.balance_cents == stated_cents + open_cents + self.paid_cents[name]


class AnySequenceUnderVersion2(AnySequence):
    # Until an amendment takes them away.
    version, ties = 2, tie("ash", "birch", 45.5, 70) + tie("birch", "cedar", 80) + tie("ash", "cedar", 9)


TestFromVersion1, TestVersion2 = AnySequence.TestCase, AnySequenceUnderVersion2.TestCase
TestFromVersion1.settings = TestVersion2.settings = settings(
    max_examples=int(os.environ.get("TEST_SEQUENCES", 8)), stateful_step_count=50
)

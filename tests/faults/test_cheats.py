"""A coordinator with valid keys, the administrator's too, tries one cheat in each test. Someone names it."""

from datetime import timedelta

import pytest
from msgspec.structs import replace

from ledger import cosignature, receipt
from ledger import note as notes
from ledger.keys import SigningKey
from ledger.merkle import EMPTY_ROOT
from participants.agent.home import read_settings
from participants.agent.verifying import verify
from participants.agent.witness import witness
from participants.auditor.audit import audit
from participants.auditor.promises import Promise
from participants.errors import MisconductError, UntrustworthyError
from participants.protocol.consents import Proposal, consent_to
from participants.protocol.heads import Evidence, judge
from participants.protocol.log_keys import witness_name
from participants.protocol.replies import Accepted
from rules.calendar import DAY
from rules.messages.governance import Adoption, Approval, Enrolment, KeyChange, Nomination, Succession
from rules.messages.message import ADMINISTRATOR
from rules.messages.operation import Request
from rules.messages.series import Forecast
from tests.dishonest import Forgery
from tests.harness import MONDAY, WIND_ONLY, at

DAILY = '[settlement]\nperiod = "day"\nmetering_days = 1\n'
FORECAST = Forecast(MONDAY, {"wind": (1000,) * 24})
NEW_KEYS = SigningKey.generate(), SigningKey.generate()


@pytest.fixture
def settled(make_pool):
    """A day with a statement. Ash drew 30 MW for an hour without being short, so it is charged for leaning."""
    pool = make_pool(DAILY)
    pool.open_first_day()
    pool.request("ash", 30)
    pool.run_until("03 01:00")
    pool.actuals("ash", 500)
    pool.run_until("04 13:00")
    return Forgery(pool)


@pytest.fixture
def running(pool):
    """The first gate has closed, so the members govern."""
    pool.open_first_day()
    return Forgery(pool)


def with_less_for_ash(table, by_kw):
    def change(allocation):
        (product,) = allocation.products
        was = getattr(product, table)
        now = was | {"ash": tuple(power_kw - by_kw for power_kw in was["ash"])}
        return replace(allocation, products=(replace(product, **{table: now}),))

    return change


def as_administrator(forgery, body, key=None):
    return forgery.as_coordinator(body, ADMINISTRATOR, key or forgery.pool.administrator.key)


def stopped(forgery, name):
    """Shown the forgery, the member's agent stops. Returns what another member makes of its evidence."""
    with pytest.raises(MisconductError):
        witness(forgery.shown_to(name))
    evidence = read_settings(forgery.pool[name].home.evidence_file, Evidence)
    proven, verdict = judge(evidence, forgery.pool["cedar"].keys)
    assert proven
    return verdict


def succession(forgery, consents, *, root=None, voids=False, member=None):
    """Enter one. `consents` has the key that signs in each party's name."""
    root = root or audit(forgery.lines(), forgery.note(), forgery.pool.log_key).root
    nomination = Nomination(len(forgery.entries), root, *(key.public for key in NEW_KEYS), member, "a cheat")
    proposal = Proposal(1, forgery.pool.log_key.name, nomination)
    signed = {name: consent_to(proposal, name, key).signature for name, key in consents.items()}
    return forgery.append(as_administrator(forgery, Succession(nomination, signed, voids), NEW_KEYS[0]))


def test_the_control_an_honest_log_passes_every_check_below(settled):
    witness(settled.shown_to("ash"))
    assert settled.found("ash", "birch", "cedar") == verify(settled.shown_to("birch"))[0].findings == []
    succession(settled, {ADMINISTRATOR: settled.pool.administrator.key})
    settled.key = NEW_KEYS[1]
    assert settled.found("ash") == []


class TestFigures:
    def test_shaving_one_kilowatt_off_a_requirement(self, running):
        index = running.rewrite("allocation", with_less_for_ash("requirement_kw", 1))
        (finding,) = verify(running.shown_to("birch"))[0].findings
        assert (finding.index, finding.code) == (index, "wrong-allocation")
        assert "products[0].requirement_kw.ash[0] is 59999, should be 60000" in finding.detail

    def test_sizing_beyond_the_tolerance(self, running):
        index = running.rewrite("allocation", with_less_for_ash("standalone_kw", 50))
        assert running.found() == [(index, "wrong-allocation")]

    def test_dispatching_a_favourite_to_supply_nothing(self, settled):
        def spare_birch(dispatch):
            flows = replace(dispatch.flows["up"], supplied_firm_kw={"cedar": 30_000})
            return replace(dispatch, flows={"up": flows})

        index = settled.rewrite("dispatch", spare_birch)
        assert settled.found() == [(index, "wrong-dispatch")]

    def test_calling_a_block_missed_while_up(self, settled):
        index = settled.rewrite("dispatch", lambda dispatch: replace(dispatch, missed=True, flows={}))
        assert settled.found() == [(index, "wrong-dispatch")]

    def test_settling_at_another_price(self, settled):
        def dearer(day):
            booked = tuple(replace(each, price_cents_per_mwh=5100) for each in day.transactions)
            return replace(day, transactions=booked)

        index = settled.rewrite("settlement", dearer)
        assert settled.found() == [(index, "wrong-settlement")]

    def test_waiving_a_favourites_leaning_charge(self, settled):
        def waived(day):
            return replace(
                day, transactions=tuple(each for each in day.transactions if each.item != "leaning")
            )

        index = settled.rewrite("settlement", waived)
        assert settled.found() == [(index, "wrong-settlement")]

    def test_skimming_a_cent_off_a_statement(self, settled):
        index = settled.rewrite("statement", lambda each: replace(each, total_cents=each.total_cents - 1), 1)
        (finding,) = verify(settled.shown_to("birch"))[0].findings
        assert (finding.index, finding.code) == (index, "wrong-statement")


class TestTiming:
    @pytest.mark.parametrize("kind", ["allocation", "dispatch", "settlement", "statement"])
    def test_skipping_work_that_is_due(self, settled, kind):
        settled.drop(kind)
        first = next(each for each in settled.findings() if each.code == "missing-entry")
        assert first.detail.startswith(f"the {kind} of 2025-06-02")

    def test_booking_a_settlement_twice(self, settled):
        index = settled.append(settled.entries[settled.position("settlement")].envelope)
        assert settled.found() == [(index, "not-due")]

    def test_closing_the_gate_early(self, running):
        running.entries[-1] = replace(running.entries[-1], time=at("01 07:00"))
        assert running.found() == [(running.position("allocation"), "not-due")]

    def test_letting_a_forecast_in_after_the_gate(self, running):
        index = running.append(running.pool.signed("ash", FORECAST))
        assert running.found() == [(index, "gate-closed")]

    def test_dating_an_entry_before_the_one_above_it(self, running):
        request = running.pool.signed("ash", Request(at("02 10:00"), 1, "up", 1000))
        index = running.insert(len(running.entries), request, running.entries[-1].time - timedelta(seconds=1))
        assert running.found() == [(index, "wrong-time")]

    def test_backdating_a_request_past_its_cut_off(self, running):
        pool = running.pool
        pool.clock.time = at("02 09:50")
        pool.witness("birch")
        forgery = Forgery(pool)
        late = pool.signed("ash", Request(at("02 10:00"), 1, "up", 1000), sent=at("02 09:39"))
        index = forgery.insert(len(forgery.entries), late, at("02 09:39"))
        assert (forgery.found(), forgery.found("birch")) == ([], [(index, "backdated")])

    def test_sitting_on_an_allocation_while_answering(self, running):
        index = running.drop("allocation")
        running.pool.clock.time += timedelta(minutes=5)
        witness(running.shown_to("ash"))
        assert running.found("ash") == [(index, "missing-entry")]


class TestMessages:
    def test_altering_a_members_meter_readings(self, settled):
        index = settled.rewrite("actuals", lambda each: replace(each, power_kw={"wind": (0,) * 24}))
        assert settled.found()[0] == (index, "bad-signature")

    def test_forging_a_request(self, running):
        index = running.append(running.as_coordinator(Request(at("02 10:00"), 1, "up", 1000), "ash"))
        assert running.found() == [(index, "bad-signature")]

    def test_replaying_a_forecast_over_its_revision(self, pool):
        first = pool.forecast("ash").index
        pool.forecast("ash", 400)
        forgery = Forgery(pool)
        index = forgery.append(forgery.entries[first].envelope)
        assert forgery.found() == [(index, "id-reused")]

    def test_entering_a_message_meant_for_another_pool(self, pool):
        forgery = Forgery(pool)
        index = forgery.append(pool.signed("ash", FORECAST, pool="reservepool/another/0"))
        assert forgery.found() == [(index, "wrong-pool")]

    def test_entering_a_message_held_back_for_over_a_week(self, pool):
        forgery = Forgery(pool)
        index = forgery.append(pool.signed("ash", FORECAST, sent=pool.clock() - 8 * DAY))
        assert forgery.found() == [(index, "wrong-clock")]

    def test_dropping_an_acknowledged_forecast(self, pool):
        index = pool.forecast("ash").index
        pool.forecast("birch")
        forgery = Forgery(pool)
        forgery.drop("forecast")
        assert forgery.found() == []
        assert (index, "dropped") in forgery.found("ash")

    def test_swapping_a_forecast_and_its_revision(self, pool):
        pool.forecast("ash")
        index = pool.forecast("ash", 400).index
        forgery = Forgery(pool)
        forgery.entries[-2:] = forgery.entries[:-3:-1]
        assert forgery.found() == []
        assert (index, "dropped") in forgery.found("ash")

    def test_passing_a_request_off_as_a_sealed_forecast(self, settled):
        index = settled.position("request")
        settled.seal(index, MONDAY)
        assert (index, "withheld") in settled.found()

    def test_keeping_an_entry_sealed_by_naming_ever_later_days(self, pool):
        index = pool.forecast("ash", day=MONDAY + DAY).index
        pool.forecast("ash", 400, day=MONDAY + DAY)
        pool.run_until("11 00:00")
        forgery = Forgery(pool)
        forgery.seal(index, MONDAY + 11 * DAY)
        assert forgery.found() == [(index, "withheld")]

    def test_answering_with_the_receipt_of_another_message(self, pool):
        other = pool.coordinator.submit(pool.signed("birch", FORECAST))
        agent = Forgery(pool).shown_to("ash", {"/v1/messages": Accepted(other.index, receipt.encode(other))})
        with pytest.raises(UntrustworthyError, match="for another message"):
            agent.send(FORECAST)

    def test_acknowledging_a_message_that_is_in_no_tree(self, pool):
        agent, forgery = pool["ash"], Forgery(pool)
        index = agent.send(FORECAST).index
        leaf = Forgery(pool).lines()[index]
        bare = receipt.encode(receipt.Receipt(leaf, index - 1, (), forgery.note()))
        with pytest.raises(UntrustworthyError, match="receipt does not verify"):
            forgery.shown_to("ash", {"/v1/messages": Accepted(index, bare)}).send(FORECAST)


class TestHistory:
    def test_rolling_back_to_before_a_receipt(self, pool):
        forgery = Forgery(pool)
        pool.forecast("ash")
        assert "rolled back" in stopped(forgery, "ash")

    def test_forking_at_the_same_size(self, pool):
        forgery = Forgery(pool)
        pool.forecast("birch")
        pool.witness("ash")
        forgery.append(pool.signed("birch", FORECAST))
        assert "forked" in stopped(forgery, "ash")

    def test_rewriting_the_past_under_a_longer_log(self, pool):
        pool.witness("ash")
        forgery = Forgery(pool)
        forgery.entries[2:4] = forgery.entries[3:1:-1]
        forgery.append(pool.signed("birch", FORECAST))
        assert "rewritten" in stopped(forgery, "ash")

    def test_showing_each_member_a_log_of_its_own(self, pool):
        views = {"ash": Forgery(pool), "birch": Forgery(pool)}
        for name, view in views.items():
            view.append(pool.signed(name, FORECAST))
            witness(view.shown_to(name))
        assert views["ash"].found("ash") == []
        assert {code for _, code in views["ash"].found("ash", "birch")} == {"forked"}

    def test_giving_the_auditor_a_log_without_its_tail(self, settled):
        settled.pool.witness("birch")
        settled.cut(settled.position("settlement"))
        assert settled.found() == []
        assert {code for _, code in settled.found("birch")} == {"rolled-back"}

    def test_serving_other_entries_than_those_cosigned(self, pool):
        honest = Forgery(pool)
        forgery = Forgery(pool)
        forgery.entries[2:4] = forgery.entries[3:1:-1]
        forgery.head = honest.head
        assert [each.code for each in verify(forgery.shown_to("ash"))[0].findings] == ["wrong-root"]

    def test_freezing_a_member_with_a_stale_answer(self, pool):
        forgery = Forgery(pool)
        stale = forgery.head(0, EMPTY_ROOT.hex(), "an earlier nonce")
        with pytest.raises(UntrustworthyError, match="earlier question"):
            witness(forgery.shown_to("ash", {"/v1/checkpoint": stale}))

    def test_signing_with_a_key_that_the_log_never_took(self, pool):
        forgery = Forgery(pool)
        forgery.key = SigningKey.generate()
        with pytest.raises(UntrustworthyError, match="does not vouch"):
            witness(forgery.shown_to("ash"))

    def test_forging_a_cosignature_to_look_final(self, pool):
        pool.witness("ash")
        (real,) = pool.export().cosigned
        forgery, name = Forgery(pool), witness_name(pool.log_key.name, "ash")
        forgery.append(pool.signed("birch", FORECAST))
        ours = notes.parse(forgery.note())
        lifted = cosignature.line_by(notes.parse(real), name, pool["ash"].connection.key.public)
        note = notes.encode(notes.Note(ours.text, (*ours.signatures, lifted)))
        result = audit(forgery.lines(), note, pool.log_key, promises=[Promise("ash's", real)])
        assert [each.code for each in result.findings] == ["bad-cosignature"]
        assert result.witnessed["ash"].size == result.entries - 1


class TestGovernance:
    def test_seating_a_puppet_without_the_quorum(self, running):
        key = SigningKey.generate()
        running.append(as_administrator(running, Enrolment("puppet", key.public, WIND_ONLY, MONDAY + DAY)))
        index = running.append(running.as_coordinator(replace(FORECAST, day=MONDAY + DAY), "puppet", key))
        assert running.found() == [(index, "unknown-author")]

    def test_allocating_by_an_amendment_that_lacks_its_quorum(self, pool):
        pool.open_first_day()
        (product,) = pool.rulebook.products
        amended = replace(
            pool.rulebook, products=(replace(product, capacity_percent=product.capacity_percent * 2),)
        )
        pool.carry(Adoption(MONDAY + DAY, amended), "ash", "birch")
        pool.run_until("02 13:00")
        forgery = Forgery(pool)
        forgery.drop("approval")
        assert forgery.found() == [(forgery.position("allocation", 1), "wrong-allocation")]

    def test_counting_one_approval_twice(self, running):
        motion = running.append(as_administrator(running, Adoption(MONDAY + DAY, running.pool.rulebook)))
        running.append(running.pool.signed("ash", Approval(motion)))
        index = running.append(running.pool.signed("ash", Approval(motion)))
        assert running.found() == [(index, "already-approved")]

    def test_taking_a_members_key_by_recovering_it_alone(self, pool):
        forgery, key = Forgery(pool), SigningKey.generate()
        forgery.append(as_administrator(forgery, KeyChange("ash", key.public)))
        index = forgery.append(forgery.as_coordinator(FORECAST, "ash", key))
        assert forgery.found() == [(index, "bad-signature")]

    def test_governing_with_the_coordinators_key(self, pool):
        forgery = Forgery(pool)
        index = forgery.append(forgery.as_coordinator(Adoption(MONDAY, pool.rulebook)))
        assert forgery.found() == [(index, "wrong-role")]

    def test_forging_members_consents_to_a_successor(self, running):
        index = succession(running, {"ash": running.key, "birch": running.key})
        assert running.found() == [(index, "bad-signature")]

    def test_using_consents_that_were_given_to_another_log(self, running):
        keys = {name: running.pool[name].connection.key for name in ("ash", "birch")}
        index = succession(running, keys, root=bytes(32))
        assert running.found() == [(index, "wrong-log")]

    def test_voiding_the_forecasts_by_handing_over_to_itself(self, running):
        index = succession(running, {ADMINISTRATOR: running.pool.administrator.key}, voids=True)
        assert running.found() == [(index, "no-quorum")]

    def test_shedding_its_second_signature_by_handing_over_to_itself(self, pool):
        pool.administrator.send(
            Enrolment("dale", pool.identity("dale").key, WIND_ONLY, MONDAY, administers=True)
        )
        forgery = Forgery(pool)
        index = succession(forgery, {ADMINISTRATOR: pool.administrator.key})
        assert forgery.found() == [(index, "no-quorum")]

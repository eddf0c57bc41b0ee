"""A delegate's agent does the member's work while the member's own key is away."""

import pytest

from participants.agent.verifying import verify
from participants.agent.witness import resume
from participants.auditor.promises import read_promises
from participants.errors import UnreachableError, UntrustworthyError
from participants.protocol.signer import Signer
from pool.administration import succession
from pool.administration.home import PoolHome
from pool.administration.restoring import back_up, restore
from pool.doctor.affairs import affairs_checks
from rules.calendar import DAY
from rules.messages.governance import Delegation
from rules.messages.money import Dispute
from tests.harness import MONDAY, at
from tests.participants.watch.test_service import day_file
from tests.participants.watch.test_telemetry import Desk, kinds
from tests.rules.book.live import VERSION_2, last_dispatch


@pytest.fixture
def pool(make_pool):
    return make_pool(VERSION_2)


def test_delegates_alone_make_the_log_final_and_a_member_counts_once(pool):
    for member, name, scope in (
        ("ash", "ann", "desk"),
        ("ash", "amy", "schedule"),
        ("birch", "bob", "view"),
        ("birch", "ben", "settle"),
        ("birch", "bea", "schedule"),
        ("cedar", "cy", "desk"),
    ):
        pool.delegate(member, name, scope)
    pool.witness("ash", "ann", "amy", "bob", "ben")
    status = pool["bob"].status()
    assert (status.final_entries, status.members["birch"].witnessed_entries) == (0, 0)
    pool.witness("bea", "cy")
    result, _ = verify(pool["bob"])
    assert result.findings == []
    assert result.final_entries == pool["bob"].status().final_entries == pool.book.size


def test_what_is_out_of_scope_is_never_signed_and_wider_scopes_are_taken_up(pool, refused, monkeypatch):
    ann = pool.delegate("ash", "ann", "view")

    def unreachable(*_, **__):
        raise UnreachableError("down")

    with monkeypatch.context() as patch, refused("out-of-scope", "needs the scope schedule"):
        patch.setattr(ann.connection, "get", unreachable)
        pool.forecast("ann")
    assert not ann.home.sent_folder.exists()
    pool["ash"].send(Delegation("ann", ann.connection.key.public, ("schedule",)))
    pool.forecast("ann")
    assert ann.home.signer() == Signer("ash", "ann", ("schedule",))


def test_a_scope_taken_away_unannounced_leaves_a_signed_refusal(pool, refused):
    ann = pool.delegate("ash", "ann", "schedule")
    pool["ash"].send(Delegation("ann", ann.connection.key.public, ("view",)))
    with refused("out-of-scope"):
        pool.forecast("ann")
    assert len(list((ann.home.folder / "refusals").iterdir())) == 1


def test_saying_it_again_after_a_colleague_changed_it_is_a_new_message(pool):
    pool.delegate("ash", "ann", "schedule", "desk", "settle")
    first = pool.forecast("ann", 500)
    pool.forecast("birch", 400)
    pool.forecast("ash", 400, MONDAY + DAY)
    assert pool.forecast("ann", 500).index == first.index
    pool.forecast("ash", 400)
    pool.forecast("ann", 500)
    pool.run_until(pool.book.gate(MONDAY))
    assert pool.book.allocation(MONDAY).forecast_kw["ash"][0] == 500_000
    pool.request("ash", 30)
    pool.request("ann", 0)
    assert [pool.request("ash", 30).repeated for _ in range(2)] == [False, True]
    pool.run_until("03 06:00")
    pool["ann"].send(Dispute(MONDAY, "too dear"))
    pool["ash"].send(Dispute(MONDAY, "too late"))
    assert pool["ann"].send(Dispute(MONDAY, "too dear")).repeated


@pytest.mark.parametrize(("scope", "acknowledges"), [("desk", True), ("schedule", False)])
def test_a_watch_writes_out_dispatches_and_only_a_desks_acknowledges(pool, tmp_path, scope, acknowledges):
    pool.delegate("birch", "bob", scope)
    pool.open_first_day()
    pool.request("ash", 30, blocks=1)
    desk = Desk(pool, "bob", tmp_path)
    assert kinds(desk.turn("02 09:41") + desk.turn("02 09:50")) == ["dispatch"]
    assert desk.instruction("1000") == -15
    assert pool.book.members["birch"].acknowledged == last_dispatch(pool) * acknowledges


def test_a_file_waits_while_its_delegate_is_expired(pool, tmp_path):
    pool.delegate("ash", "ann", "schedule", expires=at("01 07:00"))
    desk = Desk(pool, "ann", tmp_path)
    day_file(desk.folder / "forecast/monday.csv")
    pool.run_until("01 07:00")
    for chore in (desk.watch.collect_files, desk.watch.collect_files, desk.watch.send_files):
        desk.watch.do(chore)
    assert (kinds(desk.events), "ann expired at" in desk.events[0][1]) == (["unreachable"], True)
    pool.delegate("ash", "ann", "schedule")
    desk.watch.send_files()
    assert pool["ash"].status().members["ash"].forecast_days == (MONDAY,)


def test_the_watch_and_the_doctor_tell_of_an_expiry_a_week_ahead(pool, tmp_path):
    pool.delegate("ash", "ann", "desk", expires=pool.clock() + 7.1 * DAY)
    desk = Desk(pool, "ann", tmp_path)
    assert desk.turn() == []
    assert [each.verdict for each in affairs_checks(pool.book, pool.clock())] == ["ok"]
    ((event, detail),) = desk.turn("01 09:00")
    assert (event, "ash's delegate ann EXPIRES at 2025-06-08 08:24" in detail) == ("delegate", True)
    assert [each.detail for each in affairs_checks(pool.book, pool.clock())] == [detail]


def test_a_restore_takes_delegates_receipts_and_cosignatures_and_asks_for_those_it_lacks(pool):
    back_up(pool.home, pool.coordinator, pool.folder / "backup")
    for member, name, scope in (
        ("ash", "ann", "schedule"),
        ("birch", "bob", "desk"),
        ("birch", "ben", "view"),
    ):
        pool.delegate(member, name, scope)
    pool.forecast("cedar")
    pool.forecast("ann")
    pool.witness("ann", "bob", "cedar")
    pool.home, held = (
        PoolHome(pool.folder / "new"),
        [pool.folder / name for name in pool.agents if name != "ben"],
    )
    assert restore(pool.home, pool.folder / "backup", None, held, str, accept_loss=False).unheard == [
        "bob for birch"
    ]
    pool.restart()
    assert pool["ben"].status().final_entries == pool.book.size
    assert pool.forecast("ann").repeated


def test_only_the_member_consents_to_a_successor_and_its_delegates_carry_on(pool, refused):
    ann = pool.delegate("ash", "ann", "schedule")
    bundle, heir = pool.export(), PoolHome(pool.folder / "heir")
    proposal = succession.nominate(heir, bundle, pool.log_key, None, "gone", None)

    def consent(name, **more):
        agent = pool[name]
        return succession.member_consent(
            agent.home, agent.connection.key, proposal, bundle, accept_loss=False, **more
        )

    with refused("out-of-scope"):
        consent("ann")
    consents, unheard = zip(*map(consent, ("ash", "birch", "cedar")), strict=True)
    assert unheard == (["ann"], [], [])
    pool.forecast("ann")
    with pytest.raises(UntrustworthyError, match="signed by ann"):
        consent("ash", delegated=read_promises([ann.home.folder]))
    succession.take_over(heir, bundle, consents, None, str, pool.clock())
    pool.home = heir
    pool.restart()
    resume(pool["ann"], accept_loss=True)
    pool.forecast("ann")
    assert pool.findings() == []

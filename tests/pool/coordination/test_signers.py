"""Ash and cedar keep their own keys in a safe. Birch signs everything with its own."""

import csv

import pytest

from participants.agent.journal import beancount_journal
from participants.agent.statement_csv import lines_csv
from participants.agent.statement_text import signed_lines
from participants.agent.statements import explain_statement
from pool.coordination.papers import Office
from pool.reports.statement import statements_page
from rules.calendar import DAY
from rules.messages.governance import DelegateRevocation
from rules.messages.money import Compensation, Payment, Strike, Waiver
from rules.messages.operation import LimitCut, OwnUse
from tests.harness import MONDAY, at
from tests.pool.console.stories import QUICK
from tests.pool.console.visiting import Visitor, words
from tests.rules.book.live import VERSION_2, live, steady
from tests.rules.book.stories import TEN, cut, dispute, report, uphold


@pytest.fixture
def pool(make_pool):
    pool = make_pool(VERSION_2 + QUICK + "[fee]\nper_day = 10\nper_mwh = 1\n")
    pool.delegate("ash", "scada", "schedule", "desk")
    pool.delegate("ash", "operator", "desk")
    pool.delegate("ash", "books", "settle")
    pool.delegate("cedar", "control", "desk", "settle")
    return pool


def open_day(pool):
    """Gives the entry of ash's forecast."""
    entry, *_ = [pool.forecast(name).index for name in ("scada", "birch", "cedar")]
    pool.run_until("01 13:00")
    return entry


def signed(pool, name, label, time="02 10:00"):
    """Of the last such line."""
    lines = Office(pool.coordinator).draw(name, MONDAY).lines
    return signed_lines([each for each in lines if (each.label, each.time) == (label, at(time))][-1])


def test_each_amount_names_the_messages_that_stood_and_their_signers(pool):
    forecast = open_day(pool)
    pool.request("ash", 10)
    whole_hour = pool.request("operator", 40).index
    last_block = pool.request("scada", 39, "02 10:45", blocks=1).index
    cut(pool, "control", export_mw=5)
    cut_in = pool.book.size - 1
    pool.run_until("03 01:00")
    pool["ash"].send(DelegateRevocation("operator", "has left"))
    readings = pool.actuals("scada", 420).index
    pool.run_until("04 01:00")
    by_operator = f"Signed by operator for ash: request in entry {whole_hour}"
    by_scada = f"Signed by scada for ash: forecast in entry {forecast}"
    assert signed(pool, "ash", "energy up") == [by_scada, by_operator]
    assert signed(pool, "ash", "energy up", "02 10:45") == [f"{by_scada}, request in entry {last_block}"]
    assert signed(pool, "birch", "energy up") == [f"Signed by birch: forecast in entry {forecast + 1}"]
    # A payee sees the word of the member that is charged.
    leaning = [f"{by_scada}, request in entry {last_block}, meter readings in entry {readings}", by_operator]
    assert signed(pool, "ash", "leaning up") == signed(pool, "birch", "leaning up") == leaning
    assert signed(pool, "birch", "non-delivery up") == [
        f"Signed by cedar: forecast in entry {forecast + 2}",
        f"Signed by control for cedar: cut in entry {cut_in}",
    ]
    by_day, on_energy = (
        each for each in Office(pool.coordinator).draw("ash", MONDAY).lines if each.item == "fee"
    )
    assert (signed_lines(by_day), signed_lines(on_energy)[-1]) == ([], by_operator)

    drawn = explain_statement(pool["books"], pool.rulebook, MONDAY, None)
    for form in (
        next(
            row["signed"]
            for row in csv.DictReader(lines_csv([drawn]).splitlines())
            if row["item"] == "energy"
        ),
        beancount_journal(drawn, "UTC"),
        words(statements_page([drawn], "UTC")),
        Visitor(pool, "ash").open("statement?day=2025-06-02").text,
    ):
        assert by_operator in form


def test_a_cut_before_the_gate_counts_and_so_does_each_sender_of_telemetry(pool):
    whole_day = pool["operator"].send(LimitCut(at("02 00:00"), 96, 900_000, None, "line work")).index
    open_day(pool)
    pool["operator"].send(OwnUse(at("02 12:00"), 1, "up", 0))
    pool.run_until("02 08:00")
    live(pool, "02 08:20", operator=steady(400))
    by_operator = pool.book.size - 1
    live(pool, "02 09:50", scada=steady(400))
    pool.run_until("04 01:00")
    lines = Office(pool.coordinator).draw("ash", MONDAY).lines
    (line,) = (each for each in lines if (each.item, each.time) == ("energy", TEN))
    entries = {(each.delegate, each.kind): each.entries for each in line.signed}
    (by_scada,) = entries.pop(("scada", "telemetry"))
    assert int(line.rests_on) - 1 == by_scada
    del entries["scada", "forecast"]
    assert entries == {("operator", "limit-cut"): (whole_day,), ("operator", "telemetry"): (by_operator,)}


def test_a_reversal_names_what_undid_it_and_a_payment_who_recorded_it(pool):
    open_day(pool)
    pool.request("operator", 40)
    pool.run_until("02 12:00")
    reported = report(pool, "operator", "cedar", 5)
    pool.run_until("05 01:00")
    uphold(pool, struck := dispute(pool, "control", Strike(reported)))
    uphold(pool, waived := dispute(pool, "books", Waiver("leaning")))
    uphold(pool, claimed := dispute(pool, "control", Compensation("birch", 100)))
    pool.run_until("07 01:00")
    by_control = f"Signed by control for cedar: dispute in entry {struck}"
    assert signed(pool, "cedar", "energy up reversed")[-1] == by_control
    assert signed(pool, "ash", "false-report up rebooked") == [
        f"Signed by operator for ash: delivery report in entry {reported}",
        by_control,
    ]
    assert (
        signed(pool, "birch", "leaning up reversed")[-1]
        == f"Signed by books for ash: dispute in entry {waived}"
    )
    assert signed(pool, "birch", "compensation rebooked", "02 00:00") == [
        f"Signed by control for cedar: dispute in entry {claimed}"
    ]
    pool["control"].send(Payment("cedar", MONDAY, True, 100, "B-1"))
    pool.run_until("08 01:00")
    office = Office(pool.coordinator)
    assert 'signed: "Signed by control for cedar"' in beancount_journal(office.draw("cedar", MONDAY), "UTC")
    later = statements_page([office.draw("cedar", MONDAY + 2 * DAY)], "UTC")
    assert "B-1 (signed by control for cedar)" in words(later)
    cedar = Visitor(pool, "cedar")
    for page in ("statement?day=2025-06-02", "settlement"):
        assert cedar.open(page).table("Payments")[0][1] == "control for cedar"

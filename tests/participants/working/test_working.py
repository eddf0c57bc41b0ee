from collections import Counter

from participants.agent.statements import explain_statement
from participants.auditor.tracing import trace
from pool.coordination.papers import Office
from rules.messages.money import Prices
from rules.messages.operation import OwnUse, TieCut
from tests.harness import MONDAY, ONE_PRODUCT, at
from tests.participants.working.calculator import redo
from tests.participants.working.days import busy_day
from tests.rules.book.live import VERSION_2, live, meter, steady
from tests.rules.book.stories import INDEX, TEN, own_use, report, settle, tie

# Words that each kind of step has. The busy days must between them meet them all.
KINDS_OF_STEP = (
    *("the index in entry", "Fallback price", "Price for 09:30", "Price outside", " adder", " cap)"),
    *(" floor)", "scarcity step applies", "price is negative", "on the mean price", "odd cent"),
    *("This reverses", "loss of firm", "loss of non-firm", "loss on the schedule", "last offer taken"),
    *("sellers that had a key", "need, block by block", "From all members", "awards it"),
    *("no meter reading", "'s share:", "Its surplus", "Leaning:", "Supply escaped:"),
    *("beyond the tolerance", "without the cut", "struck", "did not deliver"),
    *("over its four blocks", "hour's meter bears out", "as far as others were harmed"),
)


def working_of(pool, name, item):
    (line,) = (each for each in Office(pool.coordinator).draw(name, MONDAY).lines if each.item == item)
    return line.working


def test_every_amount_of_every_account_can_be_redone_from_what_it_shows(make_pool):
    steps, sides = [], Counter()
    for seed, version, ties in ((0, 1, False), (7, 2, False), (2, 2, True)):
        pool = busy_day(make_pool, seed, version, ties=ties)
        for name in pool.book.accounts:
            for line in Office(pool.coordinator).draw(name, MONDAY).lines:
                redo(line, name)
                steps += line.working
                sides[version, line.item, line.amount > 0] += 1
    text = "\n".join(steps)
    assert [words for words in KINDS_OF_STEP if words not in text] == []
    # Each item for payer and payee. Version 1 has no charge for a false report.
    assert len(sides) == 2 * (6 + 7)
    # The agent, the store and a replay all give the same.
    asked = explain_statement(pool["ash"], pool.rulebook, MONDAY, None)
    assert asked == Office(pool.coordinator).draw("ash", MONDAY)
    entry = next(line.entry for line in asked.lines if line.booking == "reversed")
    _, traced = trace(pool.export(), pool.log_key, entry, "ash")
    shown = [line.working for line in asked.lines if line.entry == entry and line.amount]
    assert sorted(each.working["ash"] for each in traced) == sorted(shown)


def test_the_day_by_hand_reads_as_the_rules_tell_it(make_pool):
    pool = make_pool(VERSION_2 + INDEX)
    pool.open_first_day()
    prices = pool.administrator.send(Prices(MONDAY, 60, (8000,) * 24))
    for name in ("birch", "cedar"):
        own_use(pool, name, 0)
    pool["ash"].send(OwnUse(at("02 09:00"), 4, "up", 0))
    pool.request("ash", 60)
    pool.run_until("02 11:00")
    report(pool, "cedar", "cedar", 14)
    settle(pool, ash=420)
    assert working_of(pool, "ash", "leaning") == (
        "In each block from 10:00 to 11:00 UTC:",
        "The shortfall that ash stated by its request: 60 MW own reserve + 60 MW requested = 120 MW",
        "Its shortfall: 500 MW forecast − 420 MW metered = 80 MW",
        "Its shortfall last metered at the cut-off: 500 MW forecast − 420 MW metered = 80 MW",
        "Credited: max(0, 80 MW, 80 MW) × (100% + 10% tolerance) = 88 MW",
        "Its need: max(0, min(120 MW stated, 88 MW credited) − 60 MW own reserve) = 28 MW",
        "Its entitlement is 40 MW, and its obligation 40 MW",
        "On its word, ash was dispatched to receive 60 MW",
        "Cleared again on its meter, the block has it receive 28 MW",
        "Leaning: 60 MW on its word − 16 MW not delivered − 28 MW on its meter = 16 MW",
        f"Price by the index in entry {prices}: 80.00 per MWh",
        "For the hour:",
        "Charged to ash: 4 × 16 MW × 0.25 h − 1 MWh free = 15 MWh",
        "Rate: max(100.00 minimum, 2 × 80.00 price) = 160.00 per MWh",
        "ash pays: 15 MWh × 160.00 = 2,400.00",
    )
    results = [step.rpartition(" = ")[2] for step in working_of(pool, "ash", "non-delivery") if " = " in step]
    assert results == ["6 MW", "4.2 MW", "3.2 MWh", "160.00 per MWh", "512.00"]


def test_false_telemetry_is_shown_beside_the_meter(make_pool):
    pool = make_pool(VERSION_2)
    pool.open_first_day()
    pool.run_until("02 08:00")
    live(pool, "02 10:30", ash=steady(400), birch=steady(500), cedar=steady(500))
    meter(pool, ash=steady(490), birch=steady(500), cedar=steady(500))
    pool.run_until("05 00:00")
    *_, line = (each for each in Office(pool.coordinator).draw("ash", MONDAY).lines if each.item == "leaning")
    assert line.working[2:6] == (
        "Shortfall against the smoothed forecast: 500 MW forecast − 400.001 MW by telemetry = 99.999 MW",
        "Shortfall by the meter: 500 MW forecast − 490.001 MW metered = 9.999 MW",
        "They differ by: 99.999 MW − 9.999 MW = 90 MW",
        "That is beyond the tolerance: 1 MW + 10% × max(9.999 MW metered, 100 MW stand-alone requirement) = 11 MW",
    )


def test_version_1_judges_the_hour_as_a_whole(pool):
    pool.open_first_day()
    pool.request("ash", 100, blocks=2)
    settle(pool, ash=430)
    working = working_of(pool, "ash", "leaning")
    assert working[1] == "ash's shortfall: 500 MW forecast − 430 MW metered = 70 MW"
    assert working[3] == "Its need: max(0, 77 MW − 60 MW own reserve) = 17 MW"
    assert (
        working[-3] == "Charged to ash: (2 × 100 MW received − 68 MW needed) × 0.25 h − 1 MWh free = 32 MWh"
    )


def test_whole_steps_are_explained_and_each_fee_has_its_own_subtotal(make_pool):
    pool = make_pool(VERSION_2 + "[fee]\nper_day = 10\nper_mwh = 0.5\n")
    pool.open_first_day()
    pool.request("ash", 40)
    settle(pool, ash=423)
    working = working_of(pool, "ash", "leaning")
    assert working[8:10] == (
        "Cleared again on its meter, the block has it receive 25 MW",
        "That is its need of 24.7 MW, as power is scheduled in whole steps of 1 MW",
    )
    *_, by_day, on_energy = Office(pool.coordinator).draw("ash", MONDAY).subtotals
    assert by_day == ("Administrator's fee", False, 0, -10)
    assert on_energy == ("Administrator's fee on energy", False, -40, -20)


def test_a_tie_that_was_cut_after_the_gate_is_named(make_pool):
    pool = make_pool(VERSION_2, products=ONE_PRODUCT + tie("ash", "birch", 500) + tie("ash", "cedar", 500))
    pool.open_first_day()
    pool["cedar"].send(TieCut(TEN, 4, "ash", (None,) * 4, (5000,) * 4, "a line is out"))
    pool.request("ash", 40)
    settle(pool, ash=400)
    (line,) = (each for each in Office(pool.coordinator).draw("cedar", MONDAY).lines if each.amount < 0)
    redo(line, "cedar")
    assert line.working[1:3] == (
        "After the gate, cedar had cut its tie to ash to 5 MW of export",
        "Firm supply that cedar escaped, by clearing the block again: 20 MW without the cut − 5 MW with it = 15 MW",
    )
    assert [each.kind for each in line.signed] == ["forecast", "tie-cut"]

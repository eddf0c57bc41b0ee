"""The pages of a pool on a chain of ties, ash to birch to cedar."""

from msgspec.structs import replace

from pool.console.reasons import reasons_for
from pool.pages.rendering import render
from rules.messages.computed import Allocation, Dispatch
from rules.messages.operation import TieCut
from rules.messages.series import Telemetry
from rules.schedule import open_room
from tests.harness import MONDAY, ONE_PRODUCT
from tests.pool.console.visiting import Visitor, words
from tests.rules.book.live import VERSION_2, last_dispatch
from tests.rules.book.stories import TEN, tie
from tests.rules.test_reach import ONE, allocated, rulebook_of
from tests.tied import CHAIN, through_birch


def test_today_and_the_dispatch_show_each_tie_against_the_room_that_it_had(make_pool):
    pool = make_pool(VERSION_2, products=ONE_PRODUCT + tie("ash", "birch", 100) + tie("birch", "cedar", 100))
    pool.open_first_day()
    pool["ash"].send(TieCut(TEN, 4, "birch", (24_000,) * 4, (None,) * 4, "a line is out"))
    pool.request("ash", 40)
    visitor = Visitor(pool)
    assert "Ties in the block" not in visitor.open("").text
    pool.run_until("02 09:00")
    assert visitor.open("").table("Ties")[0] == ["ash", "birch", "–", "0.0", "100.0", "100.0"]
    assert "<svg" in visitor.open("?chart=ties").markup
    pool.run_until("02 10:05")
    index = next(each.index for each in pool["ash"].computed(Dispatch) if each.body.start == TEN)
    for screen in map(visitor.open, ("", f"entry?index={index}")):
        assert screen.table("Ties") == [
            ["birch", "ash", "full , reduced", "24.0", "24.0", "100.0"],
            ["cedar", "birch", "–", "12.0", "100.0", "100.0"],
        ]
        picture = next(each for each in screen.links if "chart=ties&format=wide" in each)
        assert "24 MW, full" in visitor.open(picture).text
    assert ["birch", "ash", "24.0", "24.0", "1.0"] in visitor.download(f"entry?index={index}", "ties")


def test_a_member_that_only_passes_energy_on_shows_as_having_acknowledged(make_pool):
    pool = make_pool(VERSION_2, products=CHAIN)
    pool.open_first_day()
    through_birch(pool, 40)
    pool.run_until("02 09:45")
    visitor, index = Visitor(pool), last_dispatch(pool)
    assert visitor.open(f"entry?index={index}").table("Members in the block")[1][2] == "no"
    pool["birch"].send(Telemetry(pool.clock(), 15, {}, acknowledged=index))
    assert visitor.open(f"entry?index={index}").table("Members in the block")[1][2] == "yes"


def test_the_reasons_say_whom_the_ties_raise_and_whom_that_relieves():
    """By forecast, b and c would hold all of their 100 MW, and a 131.7 of its 300. But its tie carries only 10."""
    rulebook = rulebook_of(ONE + tie("a", "b", 10) + tie("b", "c", 500), "forecast-share")
    standalone_kw = {"a": 300_000, "b": 100_000, "c": 100_000}
    (product,) = allocated(open_room(rulebook, "abc", {}), standalone_kw, rulebook=rulebook)
    allocation = Allocation(MONDAY, {}, {}, {"a": (1000,), "b": (2000,), "c": (3000,)}, (product,))

    def told(name, product):
        why = reasons_for(name, 0, allocation, product, rulebook.products[0], rulebook)
        return words(render("console/reasons.html", name=name, why=why))

    assert "The ties and limits, as they stood at the gate, raise that to 290.0 MW." in told("a", product)
    assert "Other members hold 158.3 MW more than their parts, and this one's falls to 70.7 MW." in told(
        "b", product
    )
    assert "neither draws nor owes" in told("c", replace(product, lacking={"c": "history"}))


def test_in_a_pool_that_is_split_nobody_is_shown_supplying_across_the_gap(make_pool):
    ties = tie("ash", "birch", 100) + tie("birch", "cedar", 100) + tie("cedar", "oak", 100)
    pool = make_pool(VERSION_2, members=("ash", "birch", "cedar", "oak"), products=ONE_PRODUCT + ties)
    pool.open_first_day()
    pool["birch"].send(TieCut(TEN, 4, "cedar", (0,) * 4, (0,) * 4, "a line is out"))
    pool.request("ash", 10)
    pool.request("oak", 6)
    pool.run_until("02 11:00")
    assert Visitor(pool).open("deployment").table("Who supplied whom, upward") == [
        ["ash", "10.0", "0.0", "10.0", "–"],
        ["oak", "6.0", "0.0", "–", "6.0"],
    ]

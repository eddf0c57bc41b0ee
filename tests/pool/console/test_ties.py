"""The pages of a pool on a chain of ties, ash to birch to cedar."""

from rules.messages.computed import Dispatch
from rules.messages.operation import TieCut
from tests.harness import ONE_PRODUCT
from tests.pool.console.visiting import Visitor
from tests.rules.book.live import VERSION_2
from tests.rules.book.stories import TEN, tie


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


def test_the_reasons_say_whom_the_ties_raise_and_whom_that_relieves(make_pool):
    """By forecast, ash would hold a small part. Its tie lets it save only 10 MW."""
    rules = 'version = 2\nallocation = { kept_back_percent = 0, rule = "forecast-share" }\n'
    pool = make_pool(rules, products=ONE_PRODUCT + tie("ash", "birch", 10) + tie("birch", "cedar", 100))
    for name, forecast_mw in (("ash", 100), ("birch", 500), ("cedar", 500)):
        pool.forecast(name, forecast_mw)
    pool.run_until("02 10:00")
    ash, birch = (Visitor(pool, name).open("member").text for name in ("ash", "birch"))
    assert "The ties and limits, as they stood at the gate, raise that to 90.0 MW." in ash
    assert "Other members hold 73.6 MW more than their parts, and this one's falls to" in birch

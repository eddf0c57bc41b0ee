from tests.pool.console.visiting import Visitor
from tests.pool.desk.sitting import morning
from tests.rules.book.live import VERSION_2


def test_a_member_sees_what_arrives_in_twenty_minutes_with_its_requests_and_reserve(make_pool):
    for rules, borders in (("", "–"), (VERSION_2, "15.0 from birch, 15.0 from cedar")):
        pool = morning(make_pool, rules, ties="")
        pool.request("ash", 30)
        pool.run_until("02 09:40")
        screen = Visitor(pool, "ash").open("")
        assert screen.table("Your blocks, in MW")[2] == [
            *("10:00 UTC", "import 30.0 MW", borders),
            *("30.0", "0.0", "60.0 up", "40.0 up", "40.0 up"),
        ]
        assert "request for 30 MW up from 2025-06-02 10:00 UTC" in screen.text
    assert "Your dispatch" not in Visitor(pool).open("").text

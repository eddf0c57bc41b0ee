"""Each page against sums done by hand: see `SmallPool` and `eventful`."""

import pytest

from pool.console import settlement
from rules.messages.governance import Terms
from rules.messages.money import Decision, Dispute
from tests.harness import MONDAY, WIND_ONLY
from tests.pool.console.stories import QUICK
from tests.pool.console.visiting import Visitor
from tests.rules.book.stories import BOTH_WAYS, settle


def test_today_counts_down_and_names_the_awaited_and_the_substitutes(pool):
    pool.forecast("ash")
    pool.forecast("birch")
    pool.run_until("02 09:30")
    pool.forecast("birch", day=MONDAY.replace(day=3))
    visitor = Visitor(pool)
    today = visitor.open("")
    assert (
        "Gate for 2025-06-03 closes in 2 h 30 min at 2025-06-02 12:00 UTC Forecasts in 1 of 3" in today.text
    )
    assert "180 MW 300 MW if each stood alone Saved this hour 40% 120 MW" in today.text
    assert [row[:3] for row in today.table("Forecasts by member")] == [
        ["ash", "submitted", "awaited"],
        ["birch", "submitted", "✓ submitted"],
        ["cedar", "substitute (zero)", "awaited"],
    ]
    assert visitor.download("?", "reserve-up")[1] == ["2025-06-02T00:00:00Z", "300.0", "180.0"]


def test_a_member_sees_its_hours_and_its_band(story):
    visitor, address = Visitor(story, "ash"), "member?day=2025-06-02"
    hours = visitor.open(address).table("By hour")
    assert hours[10] == ["10:00 UTC", "500.0", "310.0", "100.0", "60.0", "40.0", "40.0"]
    assert visitor.download(address, "band")[1][1:] == ["500.0", "310.0", "400.0", "500.0"]
    assert visitor.download(address, "shares")[1][1:] == ["60.0", "40.0", "40.0", "100.0"]


@pytest.mark.parametrize(
    ("name", "reasons"),
    [
        ("ash", "80.0% of the pool's forecast, so its part under the forecast-share rule is 144.0 MW. "
         "Nobody holds more than it would alone, which cuts that to 100.0 MW. It may have to supply"),
        ("birch", "is 18.0 MW. Nobody holds more than it would alone, and what that cuts off other "
         "members' parts raises this one to 40.0 MW. It may draw the 60.0 MW that it does not hold."),
        ("cedar", "40.0 MW. Import and export limits, its own or the others', raise that to 70.0 MW."),
    ],
)  # fmt: skip
def test_the_reasons_follow_the_cap_and_the_limits(make_pool, name, reasons):
    tied = Terms(0, 1_000_000, import_limit_kw=30_000)
    pool = make_pool(members={"ash": WIND_ONLY, "birch": WIND_ONLY, "cedar": tied})
    for each, mw in (("ash", 800), ("birch", 100), ("cedar", 100)):
        pool.forecast(each, mw)
    pool.run_until("02 10:00")
    text = Visitor(pool, name).open("member").text
    assert f"Alone, {name} would hold 100.0 MW: 10% of its capacity" in text
    assert "All members alone would hold 300.0 MW. Together they need 180.0 MW." in text
    assert reasons in text


def test_the_reasons_say_so_when_nothing_is_saved(make_pool):
    pool = make_pool(members=["ash"])
    pool.open_first_day()
    assert (
        "in this hour, so that is its requirement. From the allocation" in Visitor(pool).open("member").text
    )


def test_deployment_opens_on_the_last_day_with_requests(story):
    page = Visitor(story, "cedar").open("deployment")
    assert page.text.startswith("Deployment, 2025-06-02")
    assert "Nothing has been requested for today, 2025-06-06." in page.text
    assert "130.0 MWh Dispatched firm 40.0 MWh Dispatched non-firm 80.0 MWh Unserved 10.0 MWh" in page.text
    assert page.table("Who supplied whom, upward") == [["ash", "130.0", "10.0", "60.0", "60.0"]]
    assert page.table("Recent days") == [["2025-06-02", "130.0", "120.0", "10.0"]]
    assert page.table("Blocks")[0][:8] == ["10:00 UTC", "up", "ash", "130.0", "40.0", "80.0", "10.0", "120.0"]


def test_deployment_keeps_directions_apart_and_lists_open_requests(make_pool):
    pool = make_pool(products=BOTH_WAYS)
    pool.open_first_day()
    pool.request("ash", 40)
    pool.request("birch", 20, direction="down")
    pool.run_until("02 10:20")
    page = Visitor(pool).open("deployment")
    assert page.table("Who supplied whom, upward") == [["ash", "30.0", "0.0", "15.0", "15.0"]]
    assert page.table("Who supplied whom, downward") == [["birch", "15.0", "0.0", "7.5", "7.5"]]
    assert page.table("Open requests") == [
        ["10:45 UTC", "ash", "up", "40.0"],
        ["10:45 UTC", "birch", "down", "20.0"],
    ]


def test_balances_sum_to_zero_and_a_statement_to_its_lines(story):
    """Ash owes 6,000 for energy and 10 a day, less 200 in compensation; it has paid 1,000."""
    visitor = Visitor(story)
    page = visitor.open("settlement")
    assert page.table("Balances") == [
        ["administrator", "90.00", "30.00"],
        ["ash", "−4,830.00", "−4,810.00"],
        ["birch", "2,970.00", "2,990.00"],
        ["cedar", "2,770.00", "2,790.00"],
        ["clearing", "−1,000.00", "0.00"],
        ["All accounts", "0.00", ""],
    ]
    assert [row[-1] for row in page.table("Disputes")] == ["open", "upheld : it was not so"]
    statement = visitor.open("statement?member=ash&day=2025-06-02")
    assert "Owed by the account 5,810.00 USD" in statement.text
    assert "Still unpaid 4,810.00 USD" in statement.text
    assert statement.table("By item") == [
        ["Energy bought", "−6,000.00"],
        ["Administrator's fee", "−10.00"],
        ["Compensation received", "200.00"],
    ]
    booking = next(each for each in statement.links if each.endswith("member=ash"))
    assert ["−30.0", "50.00", "−1,500.00"] in [row[3:6] for row in visitor.open(booking).table("Postings")]


def test_a_provisional_statement_says_when_it_has_been_adjusted(make_pool):
    pool = make_pool(QUICK)
    pool.open_first_day()
    pool.request("ash", 40)
    settle(pool)
    pool.actuals("ash", 400)
    text = Visitor(pool, "ash").open("statement?day=2025-06-02").text
    assert "Owed by the account 2,000.00 USD" in text
    assert "The provisional statement came to −5,900.00 USD" in text


def test_an_open_dispute_is_not_pushed_off_the_page_by_later_ones(pool, monkeypatch):
    monkeypatch.setattr(settlement, "SHOWN", 1)
    pool.open_first_day()
    pool["ash"].send(Dispute(MONDAY, "old"))
    pool.administrator.send(Decision(pool["ash"].send(Dispute(MONDAY, "new")).index, False, "no"))
    disputes = Visitor(pool).open("settlement").table("Disputes")
    assert [row[4:] for row in disputes] == [["old", "open"], ["new", "rejected : no"]]


def test_performance_sets_coverage_against_the_promise(story):
    """Only Monday was metered. Ash was 190 MW short and cedar 20 over, against 180 held."""
    page = Visitor(story, "birch").open("performance")
    rows = page.table("upward coverage")
    assert rows[0] == ["ash", "100.0", "60.0", "40.0%", "84.13%", "0.00%", "24", "24"]
    assert rows[-1] == ["The pool", "300.0", "180.0", "40.0%", "84.13%", "100.00%", "0", "24"]
    assert "Saved to date 8,640 MW-hours of reserve, in 72 settled hours" in page.text
    assert page.table("Forecast bias")[0][4:] == ["500.0", "310.0", "190.0", "61.3"]


def test_the_ledger_names_who_lags_and_pages_through_every_entry(story):
    visitor, size = Visitor(story), story.book.size
    page = visitor.open("ledger")
    assert f"Entries {size} Final {size} cosigned by at least 2 of 3 members" in page.text
    assert [(row[0], row[1], row[4]) for row in page.table("Witnesses")] == [
        ("ash", "✓ within a day", "0"),
        ("birch", "✓ within a day", "0"),
        ("cedar", "lags", str(size)),
    ]
    seen = [row[0] for row in page.table("Entries")]
    while older := [each for each in page.links if "before=" in each]:
        page = visitor.open(older[0])
        seen += [row[0] for row in page.table("Entries")]
    assert seen == [str(index) for index in reversed(range(size))]

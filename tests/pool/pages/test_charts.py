from datetime import UTC, date, datetime, timedelta
from xml.etree import ElementTree

import pytest

from pool.pages.charts import Chart, Trace, chart_csv
from pool.pages.drawing import chart_svg

HOURS = [datetime(2025, 6, 2, tzinfo=UTC) + timedelta(hours=hour) for hour in range(2)]


def texts(chart, **options):
    picture = ElementTree.fromstring(chart_svg(chart, **options))
    return [each.text for each in picture.iter("{http://www.w3.org/2000/svg}text")]


def test_the_csv_has_units_utc_gaps_and_every_cent():
    traces = [Trace("=Sum", [1_234_567_890.12, None]), Trace("Band", [0.1 + 0.2, 1], "band", [2, 3])]
    assert chart_csv(Chart("", "Hour", HOURS, "EUR", traces, "Europe/Berlin")).splitlines() == [
        """time,'=Sum (EUR),"Band, from (EUR)","Band, to (EUR)\"""",
        "2025-06-02T00:00:00Z,1234567890.12,0.3,2.0",
        "2025-06-02T01:00:00Z,,1.0,3.0",
    ]


def test_any_name_is_drawn_as_text():
    names = ["<b>$x_$\x01", "northern-power-company-east", "northern-power-company-west"]
    drawn = texts(Chart("", "Member", names, "MW", [Trace("_a", [1, None, -2]), Trace("b", [0, 0, 0])]))
    assert {"<b>$x_$ ", "northern-…any-east", "northern-…any-west", "_a", "−2"} <= set(drawn)


@pytest.mark.parametrize("count", [0, 1, 2])
def test_every_style_draws_with_few_values_or_none(count):
    styles = ("line", "step", "area", "band", "points")
    traces = [
        Trace(each, [None, 1][:count], each, [2, 2][:count] if each == "band" else ()) for each in styles
    ]
    assert {*styles, "MW"} <= set(texts(Chart("", "Hour", HOURS[:count], "MW", traces), narrow=True))


def test_the_time_axis_is_in_the_zone_that_it_names():
    drawn = texts(Chart("", "Hour", HOURS, "MW", [Trace("a", [1, 2])], "Europe/Berlin"))
    assert {"Hour (Europe/Berlin)", "02:00", "03:00"} <= set(drawn)


@pytest.mark.parametrize("count", [1, 2, 8])
def test_days_are_marked_as_days_that_do_not_crowd(count):
    days = [date(2024, 3, 30) + timedelta(days=each) for each in range(count)]
    drawn = texts(Chart("", "Day", days, "MW", [Trace("a", [1] * count, "step")]), narrow=True)
    assert not any(":" in each for each in drawn)
    assert {"30 Mar", "01 Apr"} & set(drawn)
    assert count < 8 or "31 Mar" not in drawn

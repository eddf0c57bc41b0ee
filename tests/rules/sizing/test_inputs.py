from decimal import Decimal

import pytest

from rules.calendar import DAY
from rules.rulebook.model import Product, Rulebook
from rules.sizing.requirements import size_day
from tests.rules.sizing.stories import TODAY, outlook, record_days, record_steady

pytestmark = pytest.mark.parametrize("method", ["enernex", "wwsis"])
WITH_LOAD = outlook(wind=1000, load=4000)


def regulation(archive, method, **outlooks):
    product = Product("p", kind="regulation", method=method, sigmas=Decimal(1))
    return size_day(archive, TODAY, outlooks, Rulebook(products=(product,)))[0]


def record_quarters(archive, member):
    record_days(archive, member, 30, [1000] * 24, [1000, 1030] * 48)


def test_regulation_names_the_input_that_each_member_lacks(archive, method):
    record_quarters(archive, "a")
    record_quarters(archive, "b")
    record_steady(archive, "c", 30)
    sized = regulation(archive, method, a=WITH_LOAD, b=outlook(), c=WITH_LOAD)
    assert sized.lacking == {"b": "load forecast", "c": "sub-hourly actuals"}


def test_days_of_hourly_readings_do_not_pass_for_calm(archive, method):
    record_days(archive, "a", 60, [1000] * 24, [1000] * 24, last=TODAY - 32 * DAY)
    record_quarters(archive, "a")
    assert regulation(archive, method, a=WITH_LOAD).standalone_kw["a"][0] == pytest.approx(50_000, abs=10)


def test_a_member_with_load_alone_needs_no_sub_hourly_readings(archive, method):
    record_quarters(archive, "a")
    record_steady(archive, "b", 30, resource="load")
    sized = regulation(archive, method, a=outlook(wind=1000, load=1000), b=outlook(load=3000))
    assert (sized.standalone_kw["b"][0], sized.pooled_kw[0]) == pytest.approx((30_000, 50_000), abs=10)

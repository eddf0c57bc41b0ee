from datetime import date

import pytest

from participants.readers.options import ReadOptions
from participants.readers.prices import read_prices
from rules.calendar import DAY, HOUR, hour_starts
from tests.pool.administration.prices.markets import Market, shaped


def with_hours(changes, day=0):
    return [changes.get(hour, price) for hour, price in enumerate(shaped(day))]


@pytest.mark.parametrize("currency_scale", [0.3, 1, 400, 16_000])
@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (1000, "decimal mark"),
        (100, "in cents"),
        (0.1, "per kWh"),
        (0.01, "per kWh"),
        (0.001, "per kWh"),
        (1, None),
        (4, None),
        (-1, None),
    ],
)
def test_a_wrong_unit_is_known_by_the_pools_own_prices_in_any_currency(currency_scale, factor, words):
    warnings = Market().after_a_week(currency_scale).plan(shaped(0, currency_scale * factor)).warnings
    assert words in warnings[0] if words else warnings == []


def test_the_first_files_are_held_against_the_rulebook():
    (warning,) = Market().plan([41_570, *shaped(0, 1000)[1:]]).warnings
    assert (
        "2025-06-02 has prices around 47,230.86 per MWh, 945 times the rulebook's fallback of 50.00"
        in warning
    )
    assert Market("fallback_per_mwh = 40000").plan(shaped(0, 1000)).warnings == []
    assert "cannot be judged" in Market("fallback_per_mwh = 0").plan(shaped()).warnings[0]
    assert (
        "wholly above the rulebook's cap of 100" in Market("cap_per_mwh = 100").plan(shaped(0, 4)).warnings[0]
    )
    assert "wholly below" in Market("floor_per_mwh = 0").plan(shaped(0, -1)).warnings[0]


@pytest.mark.parametrize("right_days", [0, 7])
def test_a_wrong_day_that_was_posted_does_not_become_the_measure(right_days):
    market = Market().after_a_week() if right_days else Market()
    assert market.post(shaped(8, 1000))
    assert market.plan(shaped(9, 1000)).warnings
    assert market.plan(shaped(9)).warnings == []


@pytest.mark.parametrize(
    ("prices", "words"),
    [
        (with_hours({18: 4157}), "spikes for 1 h, to 4,157.00 per MWh at 2025-06-09 18:00 UTC"),
        (with_hours(dict.fromkeys(range(16, 21), 3000)), "spikes for 5 h"),
        (with_hours({3: -9999}), "to -9,999.00"),
        (with_hours({5: None, 6: None}), "no price for 2 h, first at 2025-06-09 05:00 UTC"),
        (shaped()[:14], "no price for 10 h, first at 2025-06-09 14:00 UTC"),
        ([*shaped(), *[None] * 24, *shaped(9)], "2025-06-10 has no price for 24 h"),
        ([41.57] * 24, "is flat at 41.57"),
        (shaped(7), "the same, price for price, as 2025-06-08"),
        (with_hours(dict.fromkeys(range(9, 17), -80)), None),
        (with_hours(dict.fromkeys(range(2, 18), 0)), None),
        (with_hours({18: 350, 19: 300}), None),
    ],
)
def test_each_doubt_is_named_with_its_place_and_real_markets_pass(prices, words):
    warnings = Market().after_a_week().plan(prices).warnings
    assert [words in each for each in warnings] == [True] * bool(words)


def test_one_doubt_on_many_days_is_one_warning():
    (warning,) = Market().plan([price for day in range(7) for price in shaped(day, 100)]).warnings
    assert warning.endswith("(likewise 6 more days, up to 2025-06-08)")


@pytest.mark.parametrize("prices", [[41.57] * 24, shaped()])
def test_a_daily_index_or_a_tariff_becomes_the_pools_habit(prices):
    market = Market()
    assert [market.post(prices) for _ in range(5)][3:] == [[], []]


def test_a_publisher_with_other_midnights_leaves_a_gap_only_at_first():
    market = Market(zone="Europe/Berlin")
    assert "no price for 2 h" in market.post(shaped(), late_hours=2)[0]
    assert market.post([*shaped(1)[:22], 0.5, 0.2], late_hours=2) == []


def test_an_index_that_comes_as_the_day_goes_has_no_gap_in_hours_yet_to_come():
    market = Market()
    assert market.plan(shaped()[:14], now=market.midnight + 15 * HOUR).warnings == []


def test_the_long_day_of_autumn_needs_its_25th_price():
    market = Market(zone="Europe/Berlin", first_day=date(2025, 10, 26))
    assert market.plan(shaped(hours=25)).warnings == []
    assert "no price for 1 h" in market.plan(shaped()).warnings[0]


def test_two_years_of_german_prices_rarely_warn_and_always_do_in_a_wrong_unit(shared):
    real = read_prices(shared / "data/europe-prices.csv", ReadOptions()).per_mwh
    market, warned, missed = Market(zone="Europe/Berlin", first_day=date(2019, 1, 2)), [], []
    while market.day < date(2021, 1, 1):
        prices = [real[start] for start in hour_starts(market.day, market.book.zone)]
        if market.day.day == 1:
            wrong = ([each * 100 for each in prices], [each / 100 for each in prices])
            missed += [market.day for each in wrong if not market.plan(each).warnings]
        warned += [market.day - DAY for _ in market.post(prices)]
    assert len(warned) <= 7 and missed == []

"""Outlooks, on a made-up member of 1,000 MW whose error wanders."""

from datetime import UTC, datetime
from fractions import Fraction

import numpy as np
import pytest

from rules.calendar import BLOCK, DAY, MINUTE
from rules.messages.series import Telemetry
from rules.telemetry import learning
from rules.telemetry.course import course_of, mean_kw
from rules.telemetry.feed import Feed
from rules.telemetry.offers import RECORD_BLOCKS, Offers
from rules.telemetry.outlook import UNIT

MIDNIGHT = datetime(2025, 6, 2, tzinfo=UTC)
CAPACITY_KW = {"solar": 1_000_000}
SUN_KW = (800_000 * np.sin(np.pi * (np.arange(96) + 0.5 - 24) / 48).clip(0)).round().astype(int)


def outlooks(output_kw, forecast_kw, blocks_per_reading=1, delay_blocks=0, left_out=lambda block: False):
    """One for each block of each day, from readings sent as soon as they end, or so many blocks later."""
    feed, found, course, sent = Feed(), [], None, 0
    for block in range(len(output_kw)):
        start = MIDNIGHT + block * BLOCK
        if block % 96 == 0:
            if track := feed.tracks.get(start.date() - 2 * DAY):
                feed.learn(start.date() - 2 * DAY, track.slots_kw, 20)
            course = course_of(start, {"solar": forecast_kw}, CAPACITY_KW["solar"], 24, course)
            feed.open(start.date(), course)
        while sent + blocks_per_reading <= block - 2 - delay_blocks:
            began, kw = MIDNIGHT + sent * BLOCK, int(output_kw[sent : sent + blocks_per_reading].mean())
            if not left_out(sent):
                feed.take(
                    Telemetry(began, 15 * blocks_per_reading, {"solar": (kw,)}), began.date(), CAPACITY_KW
                )
            sent += blocks_per_reading
        found.append(feed.outlook(start.date(), start, start - 20 * MINUTE, 60, 100_000))
    return found


def wandering_kw(days, momentum=0.0):
    random, error_kw, change_kw = np.random.default_rng(0), [0.0], 0.0
    for shock_kw in random.normal(0, 5000, days * 96 - 1):
        change_kw = momentum * change_kw + shock_kw
        error_kw.append(0.97 * error_kw[-1] + change_kw)
    return (500_000 - np.array(error_kw)).round().astype(int)


def misses_kw(found, output_kw, forecast_kw):
    shortfalls_kw = np.resize(np.repeat(forecast_kw, 4), len(output_kw)) - output_kw
    return shortfalls_kw - [each.expected_kw for each in found]


def test_a_clear_day_that_goes_as_forecast_is_expected_to_within_a_hundredth_of_capacity():
    forecast_kw = SUN_KW.reshape(24, 4).mean(axis=1).round().astype(int).tolist()
    missed_kw = np.abs(misses_kw(outlooks(SUN_KW, forecast_kw), SUN_KW, forecast_kw))
    flat_kw = np.repeat(forecast_kw, 4) - SUN_KW
    assert missed_kw.mean() < 10_000 < np.abs(flat_kw - np.roll(flat_kw, 3)).mean()


def test_the_course_runs_on_unbroken_across_midnight():
    monday = course_of(MIDNIGHT, {"wind": [120] * 24}, 1000, 24, None)
    tuesday = course_of(MIDNIGHT + DAY, {"wind": [240] * 24}, 1000, 24, monday)
    assert [mean_kw(tuesday.output, slot, 3) for slot in (-3, 0, 3, 6)] == [120, 150, 210, 240]


def test_without_a_record_the_spread_is_half_of_the_stand_alone_requirement():
    spreads_kw = [each.spread_kw for each in outlooks(wandering_kw(1), [500_000] * 24)[:8]]
    assert spreads_kw[:6] == [0, 0, 0, 50_000, 50_000, 50_000]
    assert 0 < spreads_kw[6] < 20_000


def test_learning_finds_momentum_and_a_spread_that_matches_the_misses():
    output_kw, later = wandering_kw(20, momentum=0.6), slice(10 * 96, None)
    found = outlooks(output_kw, [500_000] * 24)
    missed_kw = misses_kw(found, output_kw, [500_000] * 24)[later]
    assert np.abs(missed_kw).mean() < 0.95 * np.abs(output_kw - np.roll(output_kw, 3))[later].mean()
    assert np.std(missed_kw / [each.spread_kw for each in found[later]]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    "habit",
    [
        {"delay_blocks": 2},
        {"blocks_per_reading": 2},
        {"blocks_per_reading": 4},
        {"left_out": lambda block: block % 3 == 0},
    ],
)
def test_sending_late_or_seldom_earns_no_wider_spread(habit):
    def mean_spread_kw(**habit):
        return np.mean([each.spread_kw for each in outlooks(wandering_kw(12), [500_000] * 24, **habit)[96:]])

    assert 0 < mean_spread_kw(**habit) <= 1.01 * mean_spread_kw()


def test_the_same_readings_give_these_very_integers_on_every_machine():
    output_kw = np.array(
        [500_000 + (block * block * 7919) % 9001 + 40 * (block % 96) for block in range(5 * 96)]
    )
    last = outlooks(output_kw, [500_000] * 24)[-1]
    assert (last.expected_kw, last.spread_kw) == (-9701, 3718)


def test_the_fit_is_exact():
    terms = np.random.default_rng(1).integers(-(2**20), 2**20, (50, 3))
    sums = (terms.T @ np.column_stack([terms, terms @ [2, -1, 3]])).tolist()
    solved = learning._fitted(sums, (2 * UNIT, -UNIT, 3 * UNIT))
    assert [Fraction(each, UNIT) for each in solved] == [2, -1, 3]


def test_a_record_of_offers_looks_back_seven_days_and_never_starts_afresh():
    offers = Offers()
    offers.add(0)
    assert offers.suffice(1, offering=False)
    assert not offers.suffice(3 * RECORD_BLOCKS, offering=True)
    for block in range(3 * RECORD_BLOCKS, 4 * RECORD_BLOCKS):
        offers.add(block)
    assert [offers.suffice(4 * RECORD_BLOCKS + silent, offering=True) for silent in (67, 68)] == [True, False]

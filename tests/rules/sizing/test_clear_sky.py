from datetime import date

import numpy as np

from rules.calendar import DAY
from rules.messages.series import Actuals
from rules.sizing import clear_sky
from rules.sizing.history import record_actuals
from rules.sizing.method import Prospect, Task
from rules.sizing.past import Past
from tests.rules.sizing.stories import TODAY, kw, record_days

NOON_MW = np.eye(24)[12] * 100


def ahead_mw(archive, fitted, day, sent_mw=None):
    model = clear_sky.fit(Past(archive, fitted).window("a", fitted - 30 * DAY))
    prospect = Prospect(np.zeros((3, 24)), np.zeros(3), clear_sky_mw=sent_mw)
    return clear_sky.ahead_mw(model, prospect, Task(day, Past(archive, day), {}, (), 7, {}))


def test_the_envelope_holds_a_clear_day_for_two_weeks_and_never_looks_ahead():
    power_mw = np.repeat([10.0, 90] + [10] * 15, 24)
    np.testing.assert_array_equal(clear_sky.envelope_mw(power_mw)[::24], [np.nan, 10, *[90] * 14, 10, 10])


def test_what_was_sent_is_brought_to_the_step_of_the_readings_and_the_envelope_fills_the_rest(archive):
    record_days(archive, "a", 3, NOON_MW, NOON_MW.repeat(2), "solar")
    record_actuals(archive, "a", Actuals(TODAY - 2 * DAY, 60, {}, clear_sky_kw=kw(2 * NOON_MW)))
    by_day_mw = clear_sky.past_mw(Past(archive, TODAY).window("a", TODAY - 4 * DAY)).reshape(3, 48)
    assert by_day_mw[1:, 23:27].tolist() == [[0, 100, 100, 0], [50, 150, 150, 50]]


def test_the_sun_ignores_a_clock_change(archive):
    record_days(archive, "a", 10, NOON_MW, NOON_MW, "solar", last=date(2020, 3, 26))
    assert ahead_mw(archive, date(2020, 3, 28), date(2020, 3, 30)).argmax() == 13


def test_clear_sky_power_sent_for_the_day_counts_once_the_history_has_it_too(archive):
    record_days(archive, "a", 10, NOON_MW, NOON_MW, "solar")
    assert ahead_mw(archive, TODAY, TODAY, 3 * NOON_MW)[12] == 100
    record_actuals(archive, "a", Actuals(TODAY - 2 * DAY, 60, {}, clear_sky_kw=kw(2 * NOON_MW)))
    assert ahead_mw(archive, TODAY, TODAY, 3 * NOON_MW)[12] == 300
    assert ahead_mw(archive, TODAY, TODAY)[12] == 200

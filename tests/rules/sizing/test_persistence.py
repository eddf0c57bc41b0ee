import numpy as np
import pytest

from rules.sizing.persistence import hour_errors_mw, index_errors_mw, is_twilight, step_errors_mw

# The hour before averages 6336 and ends on 7314.
TABLE_A2_MW = np.array([[6010, 6010, 6010, 7314], [7966, 8429, 8892, 9356], [9819, 9899, 9979, 10059]], float)


def test_wind_errors_are_those_of_kahrl_table_a2_with_the_opposite_sign():
    quarters_mw = -step_errors_mw(TABLE_A2_MW)[1:].ravel()
    assert quarters_mw == pytest.approx([652, 463, 463, 463, 463, 80, 80, 80], abs=1)
    assert (-hour_errors_mw(TABLE_A2_MW)[1:]).max(axis=1) == pytest.approx([3019, 1398], abs=1)


def test_nothing_is_forecast_across_a_gap():
    errors_mw = step_errors_mw(np.array([[1, 2, np.nan, 4, 8, 16]]), lag=2)
    np.testing.assert_array_equal(errors_mw, [[np.nan, np.nan, np.nan, -2, np.nan, -12]])


def test_solar_keeps_its_index_which_stops_at_one():
    actual_mw, clear_sky_mw = np.array([[50.0, 100, 330, 400]]), np.array([[100.0, 200, 300, 400]])
    assert step_errors_mw(actual_mw, 1, clear_sky_mw)[0, 1:].tolist() == [0, -180, 30]


def test_the_hourly_fall_in_the_index_is_scaled_by_the_largest_clear_sky_power():
    actual_mw, clear_sky_mw = np.array([[40.0, 60], [50, 300]]), np.array([[80.0, 120], [200, 400]])
    assert index_errors_mw(actual_mw, clear_sky_mw)[1].tolist() == [100, -100]
    assert hour_errors_mw(actual_mw, clear_sky_mw)[1].tolist() == [50, -100]


def test_a_clear_sky_power_that_is_too_low_hides_no_error():
    assert index_errors_mw(np.array([[500.0], [300]]), np.array([[100.0], [100]]))[1, 0] == 200


def test_twilight_is_the_first_and_last_period_of_daylight():
    assert np.flatnonzero(is_twilight(np.array([0, 1, 5, 5, 1, 0]))).tolist() == [1, 4]

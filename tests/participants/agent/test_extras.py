from participants.agent.extras import Extras
from participants.agent.home import Site
from participants.readers.options import ReadOptions
from participants.readers.series import read_series
from rules.messages.series import Actuals, Forecast
from tests.harness import MONDAY


def reading_of(tmp_path, header, values):
    rows = [f"2025-06-02T{hour:02}:00Z,{values}" for hour in range(24)]
    (tmp_path / "day.csv").write_text("\n".join([f"time,{header}", *rows]))
    return read_series(tmp_path / "day.csv", ReadOptions())


def test_quantile_and_clear_sky_columns_travel_with_the_forecast(tmp_path):
    extras = Extras(
        reading_of(tmp_path, "wind_mw,wind_p10_mw,wind_p90_mw,solar_clear_sky_mw", "5,3,8,2"), "UTC"
    )
    forecast = extras.added_to(Forecast(MONDAY, {}))
    assert forecast.quantiles_kw == {"wind": {10: (3000,) * 24, 90: (8000,) * 24}}
    assert forecast.clear_sky_kw == (2000,) * 24
    assert extras.added_to(Actuals(MONDAY, 15, {})).clear_sky_kw == (2000,) * 96


def test_a_location_gives_a_clear_sky_curve_that_peaks_at_solar_noon(tmp_path):
    extras = Extras(reading_of(tmp_path, "solar_mw", "1"), "UTC", Site(1, 50, 22.5), 100_000)
    curve_kw = extras.added_to(Forecast(MONDAY, {})).clear_sky_kw
    assert curve_kw.index(max(curve_kw)) == 10
    assert 85_000 < max(curve_kw) <= 100_000
    assert curve_kw[22] == 0

"""A reading in the plain layout that every reader takes back."""

from participants.readers.series import Reading, Role, pick, series_in_role


def canonical_rows(reading: Reading, role: Role | None) -> list[tuple[object, ...]]:
    """The header, then a row for each interval. Without a role, forecasts come before actuals."""
    only_actuals = series_in_role(reading, "actual") and not series_in_role(reading, "forecast")
    series = pick(reading, role or ("actual" if only_actuals else "forecast"))
    columns = [series[name].power_mw if name in series else {} for name in ("solar", "wind")]
    starts = sorted({start for column in columns for start in column})
    return [
        ("time", "solar_mw", "wind_mw"),
        *((start, *(each.get(start) for each in columns)) for start in starts),
    ]

"""Clear-sky power from a location. It is computed on the member's side, so that a replay never needs it."""

from datetime import datetime, timedelta

import pandas as pd
from pvlib.irradiance import get_total_irradiance
from pvlib.location import Location

RATED_IRRADIANCE_W_M2 = 1000
_SAMPLE_MINUTES = 5


def clear_sky_kw(
    latitude: float, longitude: float, capacity_kw: int, start: datetime, step_minutes: int, steps: int
) -> tuple[int, ...]:
    """Mean power in each step for fixed panels, tilted at the latitude toward the equator.

    The sky is Ineichen's simplified Solis model (2008). Sizing uses only the shape of this
    curve and ratios to it, so losses are left out.
    """
    sample, per_step = timedelta(minutes=_SAMPLE_MINUTES), step_minutes // _SAMPLE_MINUTES
    times = pd.date_range(start + sample / 2, periods=steps * per_step, freq=sample)
    site = Location(latitude, longitude, altitude=0)
    sun = site.get_solarposition(times)
    sky = site.get_clearsky(times, model="simplified_solis", solar_position=sun)
    plane = get_total_irradiance(
        surface_tilt=abs(latitude),
        surface_azimuth=180 if latitude >= 0 else 0,
        solar_zenith=sun["apparent_zenith"],
        solar_azimuth=sun["azimuth"],
        dni=sky["dni"],
        ghi=sky["ghi"],
        dhi=sky["dhi"],
    )
    share = (plane["poa_global"].fillna(0) / RATED_IRRADIANCE_W_M2).clip(0, 1).to_numpy()
    return tuple(round(mean * capacity_kw) for mean in share.reshape(steps, per_step).mean(axis=1).tolist())

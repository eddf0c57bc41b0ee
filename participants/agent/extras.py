"""What a member may add to its series: quantile forecasts, and clear-sky power."""

import re
from datetime import date, timedelta
from typing import TypeVar

from msgspec.structs import replace

from participants.agent.daily import hourly_means_kw
from participants.agent.home import Site
from participants.readers.series import CLEAR_SKY, Reading
from rules.calendar import day_start, hours_in
from rules.messages.series import Actuals, Forecast, History, PastForecast
from rules.record import RESOURCES, Record, Resource
from rules.units import kw_from_mw
from rules.zones import Zone

Body = TypeVar("Body", bound=Forecast | PastForecast | Actuals | History)


class Extras(Record, frozen=True):
    reading: Reading
    zone: Zone
    site: Site | None = None
    solar_kw: int = 0

    def added_to(self, body: Body) -> Body:
        if isinstance(body, History):
            forecasts, actuals = map(self.added_to, body.forecasts), map(self.added_to, body.actuals)
            return replace(body, forecasts=tuple(forecasts), actuals=tuple(actuals))
        if isinstance(body, Actuals):
            return replace(body, clear_sky_kw=self._clear_sky_kw(body.day, body.step_minutes))
        if isinstance(body, Forecast):
            return replace(
                body, quantiles_kw=self._quantiles_kw(body.day), clear_sky_kw=self._clear_sky_kw(body.day, 60)
            )
        return replace(body, quantiles_kw=self._quantiles_kw(body.day))

    def _quantiles_kw(self, day: date) -> dict[Resource, dict[int, tuple[int | None, ...]]]:
        """Columns like wind_p10_mw, where at least two cover the whole day."""
        found: dict[Resource, dict[int, tuple[int | None, ...]]] = {resource: {} for resource in RESOURCES}
        for key, series in self.reading.series.items():
            for resource in RESOURCES:
                match = re.fullmatch(rf"{resource}_p(\d+)", key)
                if match and None not in (values := hourly_means_kw(series, day, self.zone)):
                    found[resource][int(match[1])] = values
        return {resource: by_percent for resource, by_percent in found.items() if len(by_percent) > 1}

    def _clear_sky_kw(self, day: date, step_minutes: int) -> tuple[int, ...] | None:
        """From the file's column if it covers the day, else from the member's location."""
        start, steps = day_start(day, self.zone), hours_in(day, self.zone) * 60 // step_minutes
        if column := self.reading.series.get(CLEAR_SKY):
            own_step = timedelta(minutes=column.step_minutes)
            minutes = range(0, steps * step_minutes, 5)
            slots = [
                column.power_mw.get(start + minute // column.step_minutes * own_step) for minute in minutes
            ]
            if None not in slots:
                per_step = step_minutes // 5
                sums_mw = (
                    sum(filter(None, slots[at : at + per_step])) for at in range(0, len(slots), per_step)
                )
                return tuple(kw_from_mw(sum_mw / per_step) for sum_mw in sums_mw)
        if self.site is None or not self.solar_kw:
            return None
        from participants.agent.clear_sky import clear_sky_kw

        return clear_sky_kw(
            self.site.latitude, self.site.longitude, self.solar_kw, start, step_minutes, steps
        )

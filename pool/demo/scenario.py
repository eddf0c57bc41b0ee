"""What a demo runs: members' data, a rulebook, and the days."""

from datetime import date
from pathlib import Path

from participants.daily import days_covered
from participants.errors import UsageError
from pool.datafolder import MemberData, read_data_folder
from pool.demo.weather import make_members
from rules.calendar import DAY, days_from
from rules.record import Record
from rules.rulebook.model import Rulebook

MADE_UP_START = date(2025, 5, 5)
MADE_UP_HISTORY_DAYS = 120
PREFERRED_HISTORY_DAYS = 365


class Scenario(Record, frozen=True):
    members: dict[str, MemberData]
    rulebook: Rulebook
    days: list[date]
    origin: str


def made_up(count: int, seed: int, rulebook: Rulebook, start: date | None, day_count: int) -> Scenario:
    first = start or MADE_UP_START
    last = first + (day_count - 1) * DAY
    members = make_members(count, first - MADE_UP_HISTORY_DAYS * DAY, last, rulebook.timezone, seed)
    return Scenario(members, rulebook, list(days_from(first, last)), f"made up from seed {seed}")


def from_folder(folder: Path, rulebook: Rulebook, start: date | None, day_count: int) -> Scenario:
    """Without a start, up to a year of the data is history. The run ends with the data at the latest."""
    members = read_data_folder(folder)
    covered = [day for data in members.values() for day in days_covered(data.forecast, rulebook.timezone)]
    if not covered:
        raise UsageError(f"{folder} holds no forecasts; the demo needs columns like wind_forecast_mw")
    oldest, newest = min(covered), max(covered)
    first = start or max(oldest, min(oldest + PREFERRED_HISTORY_DAYS * DAY, newest - day_count * DAY))
    if not oldest <= first <= newest:
        raise UsageError(
            f"{folder} has forecasts from {oldest} to {newest}; choose a --start among those days"
        )
    last = min(newest, first + (day_count - 1) * DAY)
    return Scenario(members, rulebook, list(days_from(first, last)), f"from {folder}")

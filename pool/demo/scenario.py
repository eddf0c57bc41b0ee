"""What a demo runs: members' data, a rulebook, and the days."""

from datetime import date
from pathlib import Path

from msgspec.structs import replace

from participants.agent.daily import days_covered
from participants.agent.price_days import prices_by_day
from participants.errors import UsageError
from participants.readers.options import ReadOptions
from participants.readers.prices import PriceSeries
from pool.demo.weather import make_fleets, make_members
from pool.inputs.datafolder import MemberData, capacity_kw, read_data_folder
from pool.inputs.largest_loss import assumed_loss_kw, loss_at_peak_kw
from pool.inputs.ties import TiesFile, with_ties
from rules.calendar import DAY, day_end, day_start, days_from
from rules.limits import Limits
from rules.messages.governance import Terms
from rules.messages.money import Prices
from rules.record import Record
from rules.rulebook.model import PriceRules, Rulebook

MADE_UP_START = date(2025, 5, 5)
MADE_UP_HISTORY_DAYS = 120
PREFERRED_HISTORY_DAYS = 365
# How many more days a demo that is served has to live on.
DAYS_AHEAD = 14


class Scenario(Record, frozen=True):
    members: dict[str, MemberData]
    rulebook: Rulebook
    days: list[date]
    origin: str
    seed: int
    # The index that the administrator posts.
    prices: dict[date, Prices] = {}
    # Of members whose plant is known. Any other's are taken from its data.
    terms: dict[str, Terms] = {}

    @property
    def moves_energy(self) -> bool:
        return any(each.shared and each.kind == "load-following" for each in self.rulebook.products)

    @property
    def limits(self) -> dict[str, Limits]:
        """Of the members that have any."""
        stated = {
            name: Limits(each.import_limit_kw, each.export_limit_kw) for name, each in self.terms.items()
        }
        return {name: each for name, each in stated.items() if each != Limits()}

    def terms_of(self, name: str) -> Terms:
        if name in self.terms:
            return self.terms[name]
        data = self.members[name]
        installed_kw = capacity_kw(data)
        loss_kw = assumed_loss_kw(data)
        return Terms(installed_kw["solar"], installed_kw["wind"], largest_loss_kw=loss_kw)


def made_up(count: int, seed: int, rulebook: Rulebook, start: date | None, day_count: int) -> Scenario:
    first = start or MADE_UP_START
    last = first + (day_count - 1) * DAY
    members = make_members(count, first - MADE_UP_HISTORY_DAYS * DAY, last, rulebook.timezone, seed)
    terms = {
        name: Terms(1000 * each.solar_mw, 1000 * each.wind_mw, largest_loss_kw=loss_at_peak_kw(each.load_mw))
        for name, each in make_fleets(count, seed).items()
    }
    days = list(days_from(first, last))
    return Scenario(members, rulebook, days, f"made up from seed {seed}", seed, terms=terms)


def from_folder(
    folder: Path,
    seed: int,
    rulebook: Rulebook,
    start: date | None,
    day_count: int,
    options: ReadOptions | None = None,
    days_ahead: int = 0,
) -> Scenario:
    """Without a start, up to a year of the data is history. The run ends with the data at the latest.

    `days_ahead` adds days at the end, and never moves the start.
    """
    members = read_data_folder(folder, options)
    covered = [day for data in members.values() for day in days_covered(data.forecast, rulebook.timezone)]
    if not covered:
        raise UsageError(f"{folder} holds no forecasts; the demo needs columns like wind_forecast_mw")
    oldest, newest = min(covered), max(covered)
    first = start or max(oldest, min(oldest + PREFERRED_HISTORY_DAYS * DAY, newest - day_count * DAY))
    if not oldest <= first <= newest:
        raise UsageError(
            f"{folder} has forecasts from {oldest} to {newest}; choose a --start among those days"
        )
    last = min(newest, first + (day_count + days_ahead - 1) * DAY)
    return Scenario(members, rulebook, list(days_from(first, last)), f"from {folder}", seed)


def tied(scenario: Scenario, file: TiesFile, rulebook_name: str) -> Scenario:
    """The ties go into the rulebook, and each member's limits into its terms."""
    terms = {
        name: replace(scenario.terms_of(name), import_limit_kw=each.import_kw, export_limit_kw=each.export_kw)
        for name, each in file.limits.items()
    }
    rulebook = with_ties(scenario.rulebook, rulebook_name, file, scenario.members)
    return replace(scenario, rulebook=rulebook, terms=scenario.terms | terms)


def with_index(scenario: Scenario, series: PriceSeries) -> Scenario:
    """Settle against these prices. A price that the rulebook fixed becomes the fallback."""
    rules, zone, days = scenario.rulebook.price, scenario.rulebook.timezone, scenario.days
    if rules.source != "index":
        rules = replace(
            rules, source="index", fallback_per_mwh=rules.per_mwh, per_mwh=PriceRules().per_mwh, periods=()
        )
    # An interval that starts the day before may reach into the first day.
    start, end = day_start(days[0] - DAY, zone), day_end(days[-1], zone)
    series = replace(series, per_mwh={at: price for at, price in series.per_mwh.items() if start <= at < end})
    prices = {each.day: each for each in prices_by_day(series, zone) if each.day in days}
    return replace(scenario, rulebook=replace(scenario.rulebook, price=rules), prices=prices)

"""A made-up index, and a book that takes prices without a store."""

import math
from datetime import UTC, datetime
from decimal import Decimal

from participants.readers.prices import PriceSeries
from pool.administration.prices.plan import plan_prices
from rules.book.settling import take_prices
from rules.book.state import Book
from rules.calendar import DAY, HOUR, day_start
from rules.messages.governance import Adoption
from rules.messages.message import ADMINISTRATOR, Stamp
from rules.rulebook.toml import parse_rulebook
from rules.sizing.history import Archive
from tests.harness import MONDAY

INDEX = '[price]\nsource = "index"\n'


def shaped(day=0, scale=1, hours=24):
    """Between 30 and 50, and different each day."""
    return [round((40 + 10 * math.sin(hour / 3 + day)) * scale, 2) for hour in range(hours)]


def hourly(prices, start):
    given = {start + at * HOUR: Decimal(str(each)) for at, each in enumerate(prices) if each is not None}
    return PriceSeries(60, given)


def write_prices(path, prices, start=datetime(2025, 6, 2, tzinfo=UTC)):
    rows = (f"{time.isoformat()},{price}\n" for time, price in hourly(prices, start).per_mwh.items())
    path.write_text("time,price\n" + "".join(rows))


class Market:
    def __init__(self, rules="", zone="UTC", first_day=MONDAY):
        rulebook = parse_rulebook(INDEX + rules, timezone=zone)
        self.book = Book(adoptions=[Adoption(first_day, rulebook)], archive=Archive(zone))
        self.day = first_day

    @property
    def midnight(self):
        return day_start(self.day, self.book.zone)

    def plan(self, prices, late_hours=0, now=None):
        """For the next day, on the day before."""
        series = hourly(prices, self.midnight + late_hours * HOUR)
        return plan_prices(self.book, now or self.midnight - 10 * HOUR, series)

    def post(self, prices, late_hours=0):
        """Returns the warnings, and goes on to the day after."""
        plan = self.plan(prices, late_hours)
        for each in plan.postings:
            take_prices(self.book, each.prices, Stamp(1, self.midnight - 10 * HOUR, ADMINISTRATOR))
        self.book.days.pop(self.day - 14 * DAY, None)
        self.day += DAY
        return plan.warnings

    def after_a_week(self, scale=1):
        for day in range(1, 8):
            self.post(shaped(day, scale))
        return self

"""What looks wrong in a file of prices, said before it is signed.

Every test is a ratio to the pool's own prices or rulebook, so none depends on the currency, and none on a price's
sign. A day's **level** is the magnitude that a quarter of its blocks reach: neither a few hours of scarcity nor a
midday at zero moves it. The **usual** level is the median of the nearest days that are already posted.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from math import log10
from statistics import median_low
from typing import NamedTuple

from pool.administration.prices.index import Index, blocks_of, hours_text
from rules.calendar import BLOCK, DAY, HOUR, day_of, day_start, local_text
from rules.rulebook.model import PriceRules
from rules.units import amount, cents_from_amount
from rules.zones import Zone

# Half of the smallest slip of a unit: cents per kWh are a tenth of the price per MWh.
LEVEL_RATIO = 5
# A slipped digit.
SPIKE_RATIO = 10
USUAL_DAYS = 7
# With fewer, one wrong day that was posted could pass for usual.
LEAST_USUAL_DAYS = 3
# Half a day. Fewer prices say little about a day's level or shape.
LEAST_BLOCKS = 48
# A file that ends this near the present is of an index that is published as the day goes.
_NEAR_PRESENT = 2 * HOUR
_MOST_DAYS_NAMED = 5


class PriceDay(NamedTuple):
    day: date
    new: Index
    # What the pool holds for it already.
    old: Index
    rules: PriceRules
    is_settled: bool


class Context(NamedTuple):
    zone: Zone
    now: datetime
    # All of the file, and day by day.
    file: Index
    file_days: Mapping[date, Index]
    # The posted days that the file leaves as they are.
    posted: Mapping[date, Index]


class Usual(NamedTuple):
    cents: int
    source: str


def warnings_about(days: Sequence[PriceDay], context: Context) -> list[str]:
    """One for each kind of doubt, with the figures of the first day that raises it."""
    warnings = []
    for check in _CHECKS:
        if found := {each.day: text for each in days for text in check(each, context)}:
            (first, text), *others = found.items()
            warnings.append(f"{first} {text}{_likewise([day for day, _ in others])}")
    return warnings


def _too_high(day: PriceDay, context: Context) -> Iterator[str]:
    level, usual = _level_of(day, context), _usual(day, context)
    if usual is None:
        yield "cannot be judged for its unit: the pool has no prices yet, and price.fallback_per_mwh is 0"
    elif level >= usual.cents * LEVEL_RATIO:
        cause = {
            2: "is the file in cents",
            3: "was a decimal mark lost, or read as a thousands mark (--decimal)",
        }
        yield (
            f"has prices around {_money(level)} per MWh, {level / usual.cents:,.0f} times {usual.source}; "
            f"{cause.get(round(log10(level / usual.cents)), 'is the file in another unit or currency')}?"
        )


def _too_low(day: PriceDay, context: Context) -> Iterator[str]:
    level, usual = _level_of(day, context), _usual(day, context)
    if usual and level * LEVEL_RATIO <= usual.cents:
        ratio = f"1/{usual.cents / level:,.0f} of" if level else "against"
        yield (
            f"has prices around {_money(level)} per MWh, {ratio} {usual.source}; "
            "is the file per kWh, or in another currency?"
        )


def _spikes(day: PriceDay, context: Context) -> Iterator[str]:
    usual = _usual(day, context)
    level = max(_level_of(day, context), usual.cents if usual else 0)
    spikes = [
        start
        for start, cents in day.new.items()
        if abs(cents) >= level * SPIKE_RATIO > 0 and cents != day.old.get(start)
    ]
    if spikes:
        worst = max(spikes, key=lambda start: abs(day.new[start]))
        yield (
            f"spikes for {hours_text(len(spikes))}, to {_money(day.new[worst])} per MWh at "
            f"{local_text(worst, context.zone)}, against a level of {_money(level)}; check that this is "
            "the market's price, and no slipped digit or mark for a missing value"
        )


def _beyond_the_rulebook(day: PriceDay, context: Context) -> Iterator[str]:
    rules, prices = day.rules, [amount(cents) + day.rules.adder_per_mwh for cents in day.new.values()]
    if len(prices) < LEAST_BLOCKS:
        return
    if rules.cap_per_mwh is not None and min(prices) > rules.cap_per_mwh:
        yield f"lies wholly above the rulebook's cap of {rules.cap_per_mwh:,}, and so would settle at that"
    elif rules.floor_per_mwh is not None and max(prices) < rules.floor_per_mwh:
        yield f"lies wholly below the rulebook's floor of {rules.floor_per_mwh:,}, and so would settle at that"


def _gaps(day: PriceDay, context: Context) -> Iterator[str]:
    first, end = min(context.file), max(context.file) + BLOCK
    # A publisher in another zone has other midnights. Its next file brings the rest.
    has_other_days = not (end - first) % DAY and first != day_start(day_of(first, context.zone), context.zone)
    more_to_come = has_other_days or abs(end - context.now) <= _NEAR_PRESENT
    missing = [
        start
        for start in blocks_of(day.day, context.zone)
        if start not in day.new and start not in day.old and not (more_to_come and start >= end)
    ]
    if missing:
        yield (
            f"has no price for {hours_text(len(missing))}, first at {local_text(missing[0], context.zone)}, so the "
            f"fallback of {day.rules.fallback_per_mwh:,} holds there; is the file cut short, or in another zone (--tz)?"
        )


def _flat(day: PriceDay, context: Context) -> Iterator[str]:
    """Unless that is this pool's habit, as with a daily index."""
    if _is_flat(day.new) and sum(map(_is_flat, _nearest(day, context))) < LEAST_USUAL_DAYS:
        price = _money(max(day.new.values()))
        yield f"is flat at {price} per MWh; is this a placeholder, or the wrong column (--price)?"


def _repeated(day: PriceDay, context: Context) -> Iterator[str]:
    """Unless that is this pool's habit, as with a tariff."""
    prices = list(day.new.values())
    if len(prices) < LEAST_BLOCKS or _is_flat(day.new):
        return
    posted, in_file = (
        [other for other, index in days.items() if other != day.day and list(index.values()) == prices]
        for days in (context.posted, context.file_days)
    )
    same = [*posted, *(other for other in in_file if other < day.day)]
    if same and len(posted) < LEAST_USUAL_DAYS:
        yield f"is the same, price for price, as {max(same)}; is this an old file with new dates?"


def _changes(day: PriceDay, context: Context) -> Iterator[str]:
    if changed := [start for start, cents in day.new.items() if day.old.get(start, cents) != cents]:
        most = max(changed, key=lambda start: abs(day.new[start] - day.old[start]))
        yield (
            f"changes {hours_text(len(changed))} of prices already posted, most at {local_text(most, context.zone)}: "
            f"from {_money(day.old[most])} to {_money(day.new[most])} per MWh"
        )


def _settled(day: PriceDay, context: Context) -> Iterator[str]:
    if day.is_settled and day.new:
        yield "is already settled; any money that its new prices move is adjusted, which reopens it to dispute"


_CHECKS: tuple[Callable[[PriceDay, Context], Iterator[str]], ...] = (
    _too_high,
    _too_low,
    _beyond_the_rulebook,
    _spikes,
    _gaps,
    _flat,
    _repeated,
    _changes,
    _settled,
)


def _level_of(day: PriceDay, context: Context) -> int:
    """For a day that the file barely touches, that of the file's nearest 24 hours."""
    if len(day.new) >= LEAST_BLOCKS:
        return _level(day.new.values())
    around = min(day.new, default=blocks_of(day.day, context.zone)[0])
    nearest = sorted(context.file, key=lambda start: abs(start - around))[: DAY // BLOCK]
    return _level(context.file[start] for start in nearest)


def _level(cents: Iterable[int]) -> int:
    magnitudes = sorted(map(abs, cents))
    return magnitudes[(len(magnitudes) - 1) * 3 // 4]


def _nearest(day: PriceDay, context: Context) -> list[Index]:
    whole = [other for other, index in context.posted.items() if len(index) >= LEAST_BLOCKS]
    return [
        context.posted[other] for other in sorted(whole, key=lambda other: abs(other - day.day))[:USUAL_DAYS]
    ]


def _usual(day: PriceDay, context: Context) -> Usual | None:
    levels = [level for index in _nearest(day, context) if (level := _level(index.values()))]
    fallback = abs(cents_from_amount(day.rules.fallback_per_mwh))
    if fallback and len(levels) < LEAST_USUAL_DAYS:
        return Usual(fallback, f"the rulebook's fallback of {_money(fallback)}")
    if not levels:
        return None
    return Usual(median_low(levels), f"the {_money(median_low(levels))} of the nearest days posted")


def _is_flat(index: Index) -> bool:
    return len(index) >= LEAST_BLOCKS and len(set(index.values())) == 1


def _likewise(days: Sequence[date]) -> str:
    if len(days) > _MOST_DAYS_NAMED:
        return f" (likewise {len(days)} more days, up to {days[-1]})"
    return f" (likewise {', '.join(map(str, days))})" if days else ""


def _money(cents: int) -> str:
    return f"{amount(cents):,}"

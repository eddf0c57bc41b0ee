"""What a request, notice or cut would do, and what it may cost. It is tried on a copy of the book.

1. The message goes through its own rule, so what the pool would refuse is refused here.
2. Each of its blocks is dispatched as if it closed now: without the message, and with it.
3. A charge falls on what the sender gains over a baseline. For a cut that is its limits at the gate. For a
   request or notice it is a meter that shows no shortfall.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from datetime import datetime
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from msgspec.structs import replace

from participants.protocol.position import Exposure, Preview, PreviewedBlock
from pool.coordination.declarations import declarations_of
from rules.book import blocks, ties
from rules.book.agenda import Agenda, Duty, Task
from rules.book.dispatching import clear_block, compute_dispatch
from rules.book.guards import require_open_blocks
from rules.book.pricing import block_price
from rules.book.rooms import room_in
from rules.book.stances import reserves_of, stances_in
from rules.book.state import Book, OperatingDay
from rules.calendar import WH_PER_KW_BLOCK, day_and_hour, day_of, utc_text
from rules.limits import UNLIMITED, within
from rules.messages.computed import Dispatch
from rules.messages.message import Stamp
from rules.messages.operation import Decline, LimitCut, OwnUse, Request, Run
from rules.record import OPPOSITE, SIGNS, Direction
from rules.units import WH_PER_MWH, cents_from_amount, value_cents

_RULES: dict[type[Run], Callable[[Book, Any, Stamp], None]] = {
    Request: blocks.take_request,
    OwnUse: blocks.take_own_use,
    Decline: blocks.take_decline,
    LimitCut: ties.take_cut,
}


class _Gain(NamedTuple):
    """In one block: as things stand, and at most."""

    charge: Literal["leaning", "non-delivery"]
    direction: Direction
    start: datetime
    power_kw: int
    most_kw: int


def preview(book: Book, run: Run, stamp: Stamp) -> Preview:
    require_open_blocks(book, run, stamp, allocated=False)
    name, now = stamp.author, stamp.time
    before, after = _copy(book, run), _copy(book, run)
    _RULES[type(run)](after, run, stamp)
    starts = [start for start in run.starts() if _has_part(book, name, start)]
    pairs = [(_close(before, start, now), _close(after, start, now)) for start in starts]
    prices = {
        start: block_price(book.rulebook_at(start), book.zone, _day_of(after, start), start)
        for start in starts
    }
    gains = [gain for _, dispatch in pairs for gain in _gains(after, run, dispatch, stamp)]
    return Preview(
        changes=declarations_of(after, name, now) != declarations_of(book, name, now),
        cutoff=book.cutoff(run.start),
        blocks=tuple(_previewed(name, prices[new.start], old, new) for old, new in pairs),
        later_blocks=0,
        exposures=tuple(_exposures(book, gains, prices)),
        unpriced_blocks=sum(
            book.rulebook_at(start).price.source == "index" and start not in _day_of(book, start).index_cents
            for start in starts
        ),
        firm_only_blocks=sum(name in new.firm_only and name not in old.firm_only for old, new in pairs),
    )


def _copy(book: Book, run: Run) -> Book:
    """It shares all with the book but what can change in the run's blocks."""
    days, starts = dict(book.days), set(run.starts())

    def apart(by_start: dict[datetime, Any]) -> dict[datetime, Any]:
        return {start: deepcopy(each) if start in starts else each for start, each in by_start.items()}

    for day in {day_of(start, book.zone) for start in starts} & days.keys():
        days[day] = replace(days[day], blocks=apart(days[day].blocks), cuts=apart(days[day].cuts))
    return replace(book, days=days, agenda=Agenda())


def _day_of(book: Book, start: datetime) -> OperatingDay:
    return book.days[day_of(start, book.zone)]


def _has_part(book: Book, name: str, start: datetime) -> bool:
    day = day_of(start, book.zone)
    return book.is_allocated(day) and name in book.allocation(day).forecast_kw


def _close(trial: Book, start: datetime, now: datetime) -> Dispatch:
    dispatch = compute_dispatch(trial, Task(now, Duty.DISPATCH, utc_text(start)), now, None)
    # The price follows the dispatch, where there is a scarcity step.
    blocks.block_at(trial, start).dispatch = dispatch
    return dispatch


def _previewed(name: str, price_cents_per_mwh: int, old: Dispatch, new: Dispatch) -> PreviewedBlock:
    return PreviewedBlock(
        new.start,
        price_cents_per_mwh,
        old.interchange_kw(name),
        new.interchange_kw(name),
        firm_kw=sum(
            SIGNS[way] * (flows.firm_kw.get(name, 0) - flows.supplied_firm_kw.get(name, 0))
            for way, flows in new.flows.items()
        ),
        unserved_kw=sum(flows.unserved_kw.get(name, 0) for flows in new.flows.values()),
    )


def _gains(trial: Book, run: Run, dispatch: Dispatch, stamp: Stamp) -> Iterator[_Gain]:
    if isinstance(run, LimitCut):
        yield from _gains_by_cut(trial, dispatch, stamp)
    elif isinstance(run, Request | OwnUse) and run.power_kw:
        yield from _gains_by_word(trial, run, dispatch, stamp)


def _gains_by_word(trial: Book, run: Request | OwnUse, real: Dispatch, stamp: Stamp) -> Iterator[_Gain]:
    name, start, way = stamp.author, real.start, run.direction
    idle = _copy(trial, Run(start, 1))
    for kind in (Request, OwnUse):
        _RULES[kind](idle, kind(start, 1, way, 0), stamp)
    real_kw, fair_kw = (
        SIGNS[way] * each.interchange_kw(name) for each in (real, _close(idle, start, stamp.time))
    )
    held_kw = reserves_of(trial, name, *day_and_hour(start, trial.zone))[way].held_kw
    escaped_kw = max(0, min(0, real_kw) - fair_kw)
    if isinstance(run, Request):
        yield _Gain("leaning", way, start, max(0, real_kw), max(real_kw, run.power_kw))
        yield _Gain("non-delivery", way, start, escaped_kw, max(escaped_kw, held_kw))
    else:
        yield _Gain("non-delivery", way, start, escaped_kw, max(escaped_kw, min(held_kw, run.power_kw)))


def _gains_by_cut(trial: Book, real: Dispatch, stamp: Stamp) -> Iterator[_Gain]:
    name, start = stamp.author, real.start
    uncut = _copy(trial, Run(start, 1))
    at_gate = _day_of(trial, start).cuts_at_gate.get(start, {}).get(name, LimitCut(start, 1, None, None, ""))
    ties.take_cut(uncut, replace(at_gate, start=start, blocks=1), stamp)
    fair, reserves = (
        _close(uncut, start, stamp.time),
        reserves_of(trial, name, *day_and_hour(start, trial.zone)),
    )
    for way, reserve in reserves.items():
        # Its own need the other way is firm supply too, as far as it meets another's.
        owed_kw = reserve.obligation_kw
        if OPPOSITE[way] in reserves and trial.rulebook_at(start).version > 1:
            owed_kw += reserves[OPPOSITE[way]].entitlement_kw
        most_kw = _within_limit(uncut, name, start, way, owed_kw) - _within_limit(
            trial, name, start, way, owed_kw
        )
        escaped_kw = max(0, _firm_supply_kw(uncut, fair, name, way) - _firm_supply_kw(trial, real, name, way))
        yield _Gain("non-delivery", way, start, escaped_kw, max(escaped_kw, most_kw))


def _within_limit(book: Book, name: str, start: datetime, way: Direction, supply_kw: int) -> int:
    limits = room_in(book, start).limits.get(name, UNLIMITED)
    return within(supply_kw, limits.facing(way)[1])


def _firm_supply_kw(book: Book, dispatch: Dispatch, name: str, way: Direction) -> int:
    """Before levelling, which may relieve a firm supplier."""
    start = dispatch.start
    if book.rulebook_at(start).version == 1:
        return dispatch.flows[way].supplied_firm_kw.get(name, 0) if way in dispatch.flows else 0
    block = replace(blocks.block_at(book, start), excluded=dispatch.excluded)
    stances = stances_in(book, start, block, dispatch.outlooks, dispatch.firm_only)
    return max(
        0, -SIGNS[way] * clear_block(book, start, stances, room_in(book, start, block.excluded)).firm_kw[name]
    )


def _exposures(book: Book, gains: Sequence[_Gain], prices: dict[datetime, int]) -> Iterator[Exposure]:
    for charge in dict.fromkeys(each.charge for each in gains):
        own = [each for each in gains if each.charge == charge]
        most = _charged(book, [each._replace(power_kw=each.most_kw) for each in own], prices)
        if any(most):
            yield Exposure(charge, *_charged(book, own, prices), *most)


def _charged(book: Book, gains: Sequence[_Gain], prices: dict[datetime, int]) -> tuple[int, int]:
    """The Wh charged for and their cents, by hour and direction as a settlement has them."""
    by_hour = defaultdict[object, list[_Gain]](list)
    for each in gains:
        by_hour[day_and_hour(each.start, book.zone), each.direction].append(each)
    all_wh = all_cents = 0
    for hour in by_hour.values():
        charges, sum_kw = book.rulebook_at(hour[0].start).charges, sum(each.power_kw for each in hour)
        rules = charges.leaning if hour[0].charge == "leaning" else charges.non_delivery
        if (energy_wh := sum_kw * WH_PER_KW_BLOCK - int(rules.tolerance_mwh * WH_PER_MWH)) > 0:
            price = Decimal(sum(each.power_kw * abs(prices[each.start]) for each in hour)).scaleb(-2) / sum_kw
            rate_cents = cents_from_amount(max(rules.minimum_per_mwh, rules.multiple * price))
            all_wh, all_cents = all_wh + energy_wh, all_cents + value_cents(energy_wh, rate_cents)
    return all_wh, all_cents

"""What a request, notice or cut would do, and what it may cost. It is tried on a copy of the book.

1. The message goes through its own rule, so what the pool would refuse is refused here.
2. Each of its blocks is dispatched as if it closed now: without the message, and with it.
3. A charge falls on what the sender gains over a baseline. For a cut that is its limits at the gate. For a
   request or notice it is a meter that shows no shortfall.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from datetime import datetime
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from msgspec.structs import replace

from participants.output.rows import firm_interchange_kw
from participants.protocol.position import Exposure, Preview, PreviewedBlock
from pool.coordination.declarations import declarations_of, replaced_in
from pool.coordination.position import is_unpriced
from rules.book import blocks, ties
from rules.book.agenda import Agenda, Duty, Task
from rules.book.dispatching import compute_dispatch
from rules.book.guards import require_open_blocks
from rules.book.pricing import block_price
from rules.book.rooms import room_in, without_late_cuts
from rules.book.stances import reserves_of, stances_in
from rules.book.state import Book, OperatingDay
from rules.calendar import WH_PER_KW_BLOCK, day_and_hour, day_of, utc_text
from rules.deployment import clear
from rules.limits import UNLIMITED, Room, within
from rules.messages.computed import Dispatch
from rules.messages.message import Stamp
from rules.messages.operation import Decline, LimitCut, OwnUse, Request, Run, TieCut
from rules.record import SIGNS, Direction
from rules.settlement.gains import gain_by_cut
from rules.stances import Reserve
from rules.units import WH_PER_MWH, cents_from_amount, value_cents

# The pool waits while they are cleared, and nobody can say how a later block will stand.
MAX_CLEARED_BLOCKS = 32

_RULES: dict[type[Run], Callable[[Book, Any, Stamp], None]] = {
    Request: blocks.take_request,
    OwnUse: blocks.take_own_use,
    Decline: blocks.take_decline,
    LimitCut: ties.take_cut,
    TieCut: ties.take_tie_cut,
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
    old = {start: _close(before, start, now) for start in starts[:MAX_CLEARED_BLOCKS]}
    new = {start: _close(after, start, now) for start in old}
    prices = {
        start: block_price(book.rulebook_at(start), book.zone, _day_of(after, start), start)
        for start in starts
    }
    gains = [gain for start in starts for gain in _gains(after, run, start, new.get(start), stamp)]
    return Preview(
        changes=declarations_of(after, name, now) != declarations_of(book, name, now),
        cutoff=book.cutoff(run.start),
        blocks=tuple(_previewed(name, prices[start], old[start], new[start]) for start in old),
        later_blocks=len(starts) - len(old),
        exposures=tuple(_exposures(book, gains, prices)),
        unpriced_blocks=sum(is_unpriced(book, start) for start in starts),
        firm_only_blocks=sum(
            name in new[start].firm_only and name not in old[start].firm_only for start in old
        ),
        replaced=replaced_in(book, after, name, now),
    )


def _copy(book: Book, run: Run) -> Book:
    """It shares all with the book but what can change in the run's blocks."""
    days, starts = dict(book.days), set(run.starts())

    def apart(by_start: dict[datetime, Any], copy: Callable[[Any], Any]) -> dict[datetime, Any]:
        return by_start | {start: copy(by_start[start]) for start in starts & by_start.keys()}

    for day in {day_of(start, book.zone) for start in starts} & days.keys():
        record = days[day]
        days[day] = replace(
            record,
            blocks=apart(record.blocks, lambda block: deepcopy(replace(block, dispatch=None))),
            cuts=apart(record.cuts, dict),
            tie_cuts=apart(record.tie_cuts, dict),
        )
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
        firm_interchange_kw(new, name),
        unserved_kw=sum(flows.unserved_kw.get(name, 0) for flows in new.flows.values()),
    )


def _gains(trial: Book, run: Run, start: datetime, real: Dispatch | None, stamp: Stamp) -> Iterator[_Gain]:
    """A block without a `real` dispatch was not cleared, and counts towards the most alone."""
    if isinstance(run, LimitCut | TieCut):
        yield from _gains_by_cut(trial, start, real, stamp)
    elif isinstance(run, Request | OwnUse) and run.power_kw:
        yield from _gains_by_word(trial, run, start, real, stamp)


def _gains_by_word(
    trial: Book, run: Request | OwnUse, start: datetime, real: Dispatch | None, stamp: Stamp
) -> Iterator[_Gain]:
    name, way, real_kw, fair_kw = stamp.author, run.direction, 0, 0
    if real:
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


def _gains_by_cut(trial: Book, start: datetime, real: Dispatch | None, stamp: Stamp) -> Iterator[_Gain]:
    name = stamp.author
    uncut, cut = room_in(trial, start, cuts=without_late_cuts(trial, start, name)), room_in(trial, start)
    if uncut == cut:
        return
    gained_kw = _firm_gains_kw(trial, real, stamp) if real else {}
    for way, reserve in reserves_of(trial, name, *day_and_hour(start, trial.zone)).items():
        now_kw = gained_kw.get(way, 0)
        yield _Gain(
            "non-delivery", way, start, now_kw, max(now_kw, _cut_off_kw(uncut, cut, name, way, reserve))
        )


def _cut_off_kw(uncut: Room, cut: Room, name: str, way: Direction, reserve: Reserve) -> int:
    """The most firm energy that a member's cuts can hold back. Any one tie may be the only way to a need."""
    ties, cut_ties = uncut.network or {}, cut.network or {}
    borders = [(name, other) if way == "up" else (other, name) for other in ties.get(name, ())]

    def lost_kw(most_kw: int) -> int:
        return min(most_kw, sum(ties[one][other] - cut_ties[one][other] for one, other in borders))

    was_kw, is_kw = (
        within(reserve.obligation_kw, each.limits.get(name, UNLIMITED).facing(way)[1])
        for each in (uncut, cut)
    )
    if len(borders) == 1:
        ((one, other),) = borders
        return min(was_kw, ties[one][other]) - min(is_kw, cut_ties[one][other])
    # Others' energy may fill what is left of a tie, and what the member does not pass on it may draw itself.
    return max(min(was_kw, was_kw - is_kw + lost_kw(was_kw)), lost_kw(reserve.entitlement_kw))


def _firm_gains_kw(trial: Book, real: Dispatch, stamp: Stamp) -> dict[Direction, int]:
    name, start = stamp.author, real.start
    cuts = without_late_cuts(trial, start, name)
    if trial.rulebook_at(start).version == 1:
        uncut = _copy(trial, Run(start, 1))
        _day_of(uncut, start).cuts[start] = dict(cuts.limits)
        fair_kw, real_kw = (
            Counter({way: flows.supplied_firm_kw.get(name, 0) for way, flows in each.flows.items()})
            for each in (_close(uncut, start, stamp.time), real)
        )
        return fair_kw - real_kw
    block = replace(blocks.block_at(trial, start), excluded=real.excluded)
    stances = stances_in(trial, start, block, real.outlooks, real.firm_only)
    rooms = room_in(trial, start, real.excluded), room_in(trial, start, real.excluded, cuts)
    with_cut, without = (clear(stances, room, non_firm=False) for room in rooms)
    return {
        way: gain_by_cut(name, way, rooms[0].increment_kw, stances[name], with_cut, without).power_kw
        for way in stances[name]
    }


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

"""What honest members request, and give notice of, on a day whose shortfalls they know."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import groupby

from msgspec.structs import replace

from rules.calendar import BLOCK, BLOCKS_PER_HOUR, day_start
from rules.limits import Limits, Room
from rules.messages.computed import Allocation, ProductAllocation
from rules.messages.operation import OwnUse, Request
from rules.record import DIRECTIONS, Direction
from rules.rulebook.model import Rulebook
from rules.schedule import deployable, held_in_hour, room_for_requests
from rules.version1.deployment import Stance, clear, stances_in_hour


def calls(
    shortfalls_kw: Mapping[str, Sequence[int]],
    allocation: Allocation,
    rulebook: Rulebook,
    limits: Mapping[str, Limits],
) -> Iterator[tuple[str, Request | OwnUse]]:
    """Each uses its unshared reserve, then its shared, and requests exactly what those leave uncovered."""
    midnight = day_start(allocation.day, rulebook.timezone)
    for direction in DIRECTIONS:
        if not (shared := deployable(allocation.products, rulebook, direction)):
            continue
        sign, unshared = 1 if direction == "up" else -1, _unshared(allocation, rulebook, direction)
        blocks = []
        for block, by_member_kw in enumerate(zip(*shortfalls_kw.values(), strict=True)):
            hour = block // BLOCKS_PER_HOUR
            left_kw = {
                name: sign * kw - held_in_hour(unshared, name, hour)
                for name, kw in zip(shortfalls_kw, by_member_kw, strict=True)
                if sign * kw > 0
            }
            room = room_for_requests(allocation.products, rulebook, hour, Room(limits))
            blocks.append(honest_stances(stances_in_hour(shared, hour), left_kw, direction, rulebook, room))
        for name in shortfalls_kw:
            for start, count, power_kw in _runs(midnight, [each[name].requested_kw for each in blocks]):
                yield name, Request(start, count, direction, power_kw)
            for start, count, power_kw in _runs(midnight, [each[name].own_use_kw for each in blocks]):
                yield name, OwnUse(start, count, direction, power_kw)


def honest_stances(
    stances: dict[str, Stance],
    short_kw: Mapping[str, int],
    direction: Direction,
    rulebook: Rulebook,
    room: Room,
) -> dict[str, Stance]:
    """One block's requests, and notices from those who would otherwise lend reserve that they are using.

    A notice from everyone who is a little short would be most of a large pool's ledger.
    """
    requests = {
        name: replace(stances[name], requested_kw=kw - stances[name].held_kw)
        for name, kw in short_kw.items()
        if kw > stances[name].held_kw
    }
    news = requests
    while news:
        stances = stances | news
        flows = clear({direction: stances}, room.limits, non_firm=rulebook.deployment.non_firm)[direction]
        news = {
            name: replace(stances[name], own_use_kw=kw)
            for name, kw in short_kw.items()
            if name not in requests and kw + flows.supplied_kw(name) > stances[name].held_kw
        }
    return stances


def _unshared(allocation: Allocation, rulebook: Rulebook, direction: Direction) -> list[ProductAllocation]:
    return [
        allocated
        for allocated, product in zip(allocation.products, rulebook.products, strict=True)
        if not product.shared and product.kind == "load-following" and product.direction == direction
    ]


def _runs(start: datetime, by_block_kw: list[int]) -> Iterator[tuple[datetime, int, int]]:
    for power_kw, run in groupby(by_block_kw):
        blocks = len(list(run))
        if power_kw:
            yield start, blocks, power_kw
        start += blocks * BLOCK

"""Set what a member said of its own reserve beside what its meter shows."""

from datetime import date

from rules.book.state import Block, Book
from rules.calendar import BLOCK, BLOCKS_PER_HOUR, day_start
from rules.record import Direction
from rules.shortfall import Series, block_shortfalls_kw
from rules.version1.charges import Meter


class Meters:
    """One day's meter readings, each member's worked out when first needed."""

    def __init__(self, book: Book, day: date) -> None:
        self._book, self._day, self._record = book, day, book.days[day]
        self._by_block_kw: dict[str, Series] = {}

    def read(self, name: str, hour: int, direction: Direction, held_kw: int) -> Meter:
        record, sign = self._record, 1 if direction == "up" else -1
        blocks = range(hour * BLOCKS_PER_HOUR, (hour + 1) * BLOCKS_PER_HOUR)
        midnight = day_start(self._day, self._book.zone)
        noticed = [record.blocks.get(midnight + block * BLOCK, Block()) for block in blocks]
        read_in = [record.actuals_entries[name]] if name in record.actuals_entries else []
        return Meter(
            shortfalls_kw=[sign * (self.shortfalls_kw(name)[block] or 0) for block in blocks],
            claimed_kw=[_claimed_kw(block, name, direction, held_kw) for block in noticed],
            held_kw=held_kw,
            entries=(record.allocation_entry, *read_in),
        )

    def shortfalls_kw(self, name: str) -> Series:
        if name not in self._by_block_kw:
            capacity_kw = self._book.members[name].terms_on(self._day).capacity_kw()
            self._by_block_kw[name] = block_shortfalls_kw(
                self._book.allocation(self._day).forecast_kw[name],
                self._record.actuals.get(name),
                [resource for resource, size_kw in capacity_kw.items() if size_kw],
            )
        return self._by_block_kw[name]


def _claimed_kw(block: Block, name: str, direction: Direction, held_kw: int) -> int:
    if name in block.requests and block.requests[name].direction == direction:
        return held_kw
    return min(held_kw, block.own_use_kw.get(direction, {}).get(name, 0))

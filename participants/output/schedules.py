"""One member's part of a block as a control room enters it: a figure for each border, and the schedules behind them.

Each block is set beside the one before, so that whatever ends is stated once more, as zero.
"""

import hashlib
import string
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from participants.output.declarations import mw_text
from participants.output.descriptions import dispatch_text
from participants.output.rows import deployment_rows
from rules.calendar import BLOCK, MINUTE
from rules.messages.computed import Dispatch
from rules.messages.governance import Terms
from rules.rulebook.model import Rulebook
from rules.units import mw

_LABEL_LETTERS = 7
_PATH_JOINER = " > "


class BorderRow(NamedTuple):
    time: datetime
    member: str
    neighbour: str
    # The member's import across this border, in this block and in the one before.
    interchange_mw: Decimal
    before_mw: Decimal
    ramp_start: datetime
    ramp_end: datetime


class TagRow(NamedTuple):
    schedule: str
    status: Literal["new", "changed", "unchanged", "ended"]
    start: datetime
    stop: datetime
    mw: Decimal
    before_mw: Decimal
    ramp_minutes: int
    source: str
    sink: str
    path: str
    entered_by: str
    # Empty where a member has no entity code.
    source_code: str
    sink_code: str
    path_codes: str


class ScheduledBlock(NamedTuple):
    """A block that had no dispatch has an empty one."""

    member: str
    rulebook: Rulebook
    dispatch: Dispatch
    before: Dispatch

    @property
    def ramp_minutes(self) -> int:
        return self.rulebook.deployment.ramp_minutes or 0

    @property
    def is_quiet(self) -> bool:
        """Nothing flows, and nothing ends."""
        return not (self.dispatch.moves(self.member) or self.before.moves(self.member))

    def paths_kw(self) -> dict[tuple[str, ...], tuple[int, int]]:
        """For each path that the member is on: in this block, and in the one before."""
        now_kw, before_kw = (
            {each.path: each.power_kw for each in dispatch.schedules if self.member in each.path}
            for dispatch in (self.dispatch, self.before)
        )
        return {path: (now_kw.get(path, 0), before_kw.get(path, 0)) for path in sorted(now_kw | before_kw)}


def border_rows(block: ScheduledBlock) -> Iterator[BorderRow]:
    """Every tie of the member's has a row. Without ties, each counterparty in this block or the last has."""
    name, start, half_ramp = block.member, block.dispatch.start, block.ramp_minutes * MINUTE / 2
    now_kw, before_kw = block.dispatch.borders_kw(name), block.before.borders_kw(name)
    tied = {end for tie in block.rulebook.ties or () if name in tie.between for end in tie.between}
    for other in sorted({*tied, *now_kw, *before_kw} - {name}):
        powers = mw(now_kw.get(other, 0)), mw(before_kw.get(other, 0))
        yield BorderRow(start, name, other, *powers, start - half_ramp, start + half_ramp)


def tag_rows(blocks: Iterable[ScheduledBlock], pool: str, terms: Mapping[str, Terms]) -> list[TagRow]:
    """Of consecutive blocks. Those in which a schedule stays the same share a row."""
    rows: list[TagRow] = []
    latest: dict[tuple[str, ...], int] = {}
    for block in blocks:
        for path, (power_kw, before_kw) in block.paths_kw().items():
            if power_kw == before_kw and path in latest:
                rows[latest[path]] = rows[latest[path]]._replace(stop=block.dispatch.start + BLOCK)
                continue
            latest[path], codes = len(rows), [terms[name].entity_code or "" for name in path]
            rows.append(
                TagRow(
                    label(pool, *path),
                    _status(power_kw, before_kw),
                    block.dispatch.start,
                    block.dispatch.start + BLOCK,
                    mw(power_kw),
                    mw(before_kw),
                    block.ramp_minutes,
                    source=path[0],
                    sink=path[-1],
                    path=_PATH_JOINER.join(path),
                    entered_by=path[-1],
                    source_code=codes[0],
                    sink_code=codes[-1],
                    path_codes=_PATH_JOINER.join(codes) if all(codes) else "",
                )
            )
    return rows


def untagged(blocks: Iterable[ScheduledBlock], terms: Mapping[str, Terms]) -> list[str]:
    """A sentence for each member on these paths that has no entity code."""
    names = {name for block in blocks for path in block.paths_kw() for name in path}
    return [
        f"{name} has no entity code, so tags name it without one. "
        "It can state one with `reservepool member terms --entity-code CODE`"
        for name in sorted(names)
        if not terms[name].entity_code
    ]


def label(*parts: str) -> str:
    """The same on every machine. It has letters only, which no spreadsheet takes for a number or a date."""
    number = int.from_bytes(hashlib.sha256("\n".join(parts).encode()).digest())
    return "".join(string.ascii_uppercase[number // 26**place % 26] for place in range(_LABEL_LETTERS))


def instruction_text(block: ScheduledBlock) -> str:
    """Empty if the block has nothing for the member."""
    told = [dispatch_text(row) for row in deployment_rows(block.dispatch, None, block.member)]
    if block.is_quiet:
        return "; ".join(told)
    if not told:
        told = [
            "pass energy on, with no net interchange"
            if block.dispatch.moves(block.member)
            else "no interchange"
        ]
    borders = (_border_text(row) for row in border_rows(block) if row.interchange_mw or row.before_mw)
    ramp = f"ramp over {block.ramp_minutes} minutes" if block.ramp_minutes else "no ramp"
    return f"{'; '.join(told)}. Borders: {', '.join(borders)}; {ramp}"


def _border_text(row: BorderRow) -> str:
    if not row.interchange_mw:
        return f"{row.neighbour} goes to 0 MW"
    power = mw_text(int(abs(row.interchange_mw) * 1000))
    return (
        f"import {power} from {row.neighbour}"
        if row.interchange_mw > 0
        else f"export {power} to {row.neighbour}"
    )


def _status(power_kw: int, before_kw: int) -> Literal["new", "changed", "unchanged", "ended"]:
    if not (power_kw and before_kw):
        return "new" if power_kw else "ended"
    return "unchanged" if power_kw == before_kw else "changed"

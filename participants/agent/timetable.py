"""A member's borders and schedules, from the dispatches in the log, and the files that hand them on."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date, datetime
from typing import Literal, NamedTuple

from participants.agent.agent import Agent, Logged
from participants.errors import NothingYetError
from participants.output import schedule_document
from participants.output.descriptions import dispatch_text
from participants.output.rows import deployment_rows
from participants.output.schedule_document import BorderDay
from participants.output.schedules import (
    BorderRow,
    ScheduledBlock,
    TagRow,
    border_rows,
    instruction_text,
    tag_rows,
    untagged,
)
from participants.output.spreadsheet import csv_text
from participants.protocol.replies import Status
from participants.protocol.rulebooks import Rulebooks
from rules.calendar import BLOCK, day_end, day_of, day_start
from rules.messages.computed import Dispatch
from rules.messages.governance import Terms
from rules.rulebook.model import Rulebook

Format = Literal["borders", "tags", "xml"]
FORMATS: tuple[Format, ...] = ("borders", "tags", "xml")


class Files(NamedTuple):
    by_name: dict[str, bytes]
    # A sentence for each code that a format lacks.
    lacking: dict[Format, list[str]]


class _Day(NamedTuple):
    rulebook: Rulebook
    dispatches: dict[datetime, Logged[Dispatch]]


class Timetable:
    """Each day is fetched once. Whoever keeps a timetable tells it of each later dispatch."""

    def __init__(self, agent: Agent, status: Status) -> None:
        self._agent, self.status = agent, status
        self._days: dict[date, _Day] = {}

    @property
    def terms(self) -> dict[str, Terms]:
        """Those of the open day, so that a code serves as soon as it is stated."""
        return {name: each.terms for name, each in self.status.members.items()}

    def note(self, logged: Logged[Dispatch]) -> None:
        if known := self._days.get(day_of(logged.body.start, self._agent.zone)):
            known.dispatches[logged.body.start] = logged

    def forget_before(self, day: date) -> None:
        self._days = {each: known for each, known in self._days.items() if each >= day}

    def has_schedules(self, start: datetime) -> bool:
        """Whether the member is in the pool then, under version 2 of the rules."""
        live, own = self.status.live, self.status.members.get(self._agent.name)
        day = day_of(start, self._agent.zone)
        return bool(live and own and max(live.first_day, own.first_day) <= day <= (own.last_day or day))

    def closed(self, start: datetime, end: datetime) -> list[datetime]:
        """The blocks between these times that have schedules and are past their cut-off."""
        end = min(end, self.status.live.next_block) if self.status.live else start
        return list(
            filter(self.has_schedules, (start + each * BLOCK for each in range((end - start) // BLOCK)))
        )

    def blocks(self, start: datetime, end: datetime) -> list[ScheduledBlock]:
        """Those that are closed."""
        if not self.status.live:
            raise NothingYetError("schedules need version 2 of the rules, which this pool has not adopted")
        return [self.block(each) for each in self.closed(start, end)]

    def blocks_of(self, day: date) -> list[ScheduledBlock]:
        return self.blocks(day_start(day, self._agent.zone), day_end(day, self._agent.zone))

    def block(self, start: datetime) -> ScheduledBlock:
        dispatch, before = (
            logged.body if (logged := self.logged(each)) else Dispatch(each, False, {})
            for each in (start, start - BLOCK)
        )
        return ScheduledBlock(self._agent.name, self._day_at(start).rulebook, dispatch, before)

    def text_of(self, dispatch: Dispatch) -> str:
        """What it tells the member, under either version of the rules. It is empty if that is nothing."""
        if self.has_schedules(dispatch.start):
            return instruction_text(self.block(dispatch.start))
        return "; ".join(map(dispatch_text, deployment_rows(dispatch, None, self._agent.name)))

    def logged(self, start: datetime) -> Logged[Dispatch] | None:
        return self._day_at(start).dispatches.get(start)

    def entries(self, blocks: Sequence[ScheduledBlock]) -> list[Logged[Dispatch]]:
        return [logged for each in blocks if (logged := self.logged(each.dispatch.start))]

    def tags(self, blocks: Sequence[ScheduledBlock]) -> list[TagRow]:
        return tag_rows(blocks, self._agent.connection.pool, self.terms)

    def files(self, blocks: Sequence[ScheduledBlock], formats: Collection[Format] = FORMATS) -> Files:
        """For one or more consecutive blocks."""
        first, last, terms = blocks[0].dispatch.start, blocks[-1].dispatch.start, self.terms
        span = f"{first:%Y%m%dT%H%MZ}" + f"-{last + BLOCK:%Y%m%dT%H%MZ}" * (last > first)
        made = Files({}, {})
        if "borders" in formats:
            rows = [row for each in blocks for row in border_rows(each)]
            made.by_name[f"borders-{span}.csv"] = csv_text([BorderRow._fields, *rows]).encode()
        if "tags" in formats:
            made.by_name[f"tags-{span}.csv"] = csv_text([TagRow._fields, *self.tags(blocks)]).encode()
            made.lacking["tags"] = untagged(blocks, terms)
        for border in self._borders_in_use(blocks) if "xml" in formats else ():
            if lacks := list(schedule_document.lacks(border, terms)):
                made.lacking["xml"] = list(dict.fromkeys((*made.lacking.get("xml", ()), *lacks)))
            else:
                name = schedule_document.document_name(border, terms)
                made.by_name[name] = schedule_document.document(border, self._agent.connection.pool, terms)
        return made

    def _borders_in_use(self, blocks: Sequence[ScheduledBlock]) -> Iterator[BorderDay]:
        """Each with its whole day, as that stood once the last of these blocks was dispatched."""
        name, zone = self._agent.name, self._agent.zone
        last_entries = {
            (day_of(logged.body.start, zone), other): logged
            for logged in sorted(self.entries(blocks), key=lambda each: each.index)
            for other, power_kw in logged.body.borders_kw(name).items()
            if power_kw
        }
        for (day, other), last in sorted(last_entries.items()):
            rulebook, dispatches = self._day_at(last.body.start)
            import_kw = {
                start: power_kw
                for start, each in dispatches.items()
                if each.index <= last.index and (power_kw := each.body.borders_kw(name).get(other))
            }
            yield BorderDay(name, other, day, zone, rulebook, import_kw, last.time)

    def _day_at(self, start: datetime) -> _Day:
        agent = self._agent
        if (day := day_of(start, agent.zone)) not in self._days:
            rulebook = agent.connection.get("/v1/rulebooks", Rulebooks).governing(day).rulebook
            self._days[day] = _Day(
                rulebook, {each.body.start: each for each in agent.computed(Dispatch, day)}
            )
        return self._days[day]

"""Where a member stands: tomorrow, this block, its readings and its account."""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from participants.agent.agent import Agent
from participants.agent.declaring import declarations
from participants.agent.timetable import Timetable
from participants.output.notices import Notice, notices_in
from participants.output.rows import AllocationRow, DeploymentRow, allocation_rows, deployment_rows
from participants.protocol.position import Declaration
from participants.protocol.replies import AccountStatus, Status, TelemetryStatus, Unacknowledged
from participants.protocol.signer import Signer
from rules.calendar import BLOCK, DAY, HOUR, block_after, day_of
from rules.messages.computed import Allocation, Dispatch
from rules.record import Resource
from rules.units import amount

DayState = Literal[
    "forecast-missing", "forecast-recorded", "allocated", "substituted", "not-allocated", "not-a-member"
]


class Overview(Struct, frozen=True):
    member: str
    pool: str
    timezone: str
    currency: str
    time: datetime
    # Tomorrow, and the open day too if that is later.
    days: dict[date, DayState]
    gate: datetime
    this_hour: list[AllocationRow]
    # Under way or still to come.
    dispatches: list[DeploymentRow]
    actuals_due: dict[date, datetime]
    balance: Decimal
    unpaid: dict[date, Decimal]
    motions_to_approve: list[int]
    entries: int
    final_entries: int
    # None under version 1 of the rules.
    telemetry: TelemetryStatus | None
    # Of the dispatches above, whether it is to supply or to receive.
    unacknowledged: list[Unacknowledged]
    # For each of the days due.
    missing_hours: dict[date, dict[Resource, int]]
    notices: list[Notice]
    # Its requests, notices and cuts in blocks that are not over. None if the daemon does not tell.
    declarations: list[Declaration] | None
    signer: Signer
    # By each block that is under way or closed and has something for it: the whole instruction, in words.
    instructions: dict[datetime, str]


def overview(agent: Agent) -> Overview:
    status, account = agent.status(), agent.connection.get("/v1/account", AccountStatus)
    now, name = status.time, agent.name
    today = day_of(now, agent.zone)
    allocated = [
        row
        for each in agent.computed(Allocation, today)
        for row in allocation_rows(each.body, agent.zone, name)
    ]
    dispatches = [each.body for day in (today, today + DAY) for each in agent.computed(Dispatch, day)]
    timetable = Timetable(agent, status)
    coming = {each.start: each for each in dispatches if now < each.start + BLOCK}
    for start in timetable.closed(block_after(now) - BLOCK, now + DAY):
        coming.setdefault(start, Dispatch(start, False, {}))
    return Overview(
        member=name,
        pool=status.rulebook.name,
        timezone=str(agent.zone),
        currency=status.rulebook.currency,
        time=now,
        days={day: _state_of(agent, status, day) for day in (today + DAY, status.open_day)},
        gate=status.gate,
        this_hour=[row for row in allocated if row.time <= now < row.time + HOUR],
        dispatches=[row for each in coming.values() for row in deployment_rows(each, None, name)],
        actuals_due=agent.own_status(status).actuals_due,
        balance=amount(account.balance_cents),
        unpaid={day: amount(cents) for day, cents in account.unpaid_cents.items()},
        motions_to_approve=[each.entry for each in status.motions if each.awaits(name)],
        entries=status.entries,
        final_entries=status.final_entries,
        telemetry=status.telemetry_of(name),
        unacknowledged=[each for each in status.live.unacknowledged if each.concerns(name)]
        if status.live
        else [],
        missing_hours=agent.own_status(status).missing_hours,
        notices=list(notices_in(status, name)),
        declarations=declarations(agent),
        signer=agent.signer,
        instructions={start: text for start in sorted(coming) if (text := timetable.text_of(coming[start]))},
    )


def _state_of(agent: Agent, status: Status, day: date) -> DayState:
    if day == status.open_day:
        if day in agent.own_status(status).forecast_days:
            return "forecast-recorded"
        return "forecast-missing" if agent.name in status.awaited() else "not-a-member"
    for each in agent.computed(Allocation, day):
        if agent.name in each.body.forecast_kw:
            return "substituted" if agent.name in each.body.substitutes else "allocated"
    own = agent.own_status(status)
    return "not-allocated" if own.first_day <= day <= (own.last_day or day) else "not-a-member"

"""Send the newest readings that the pool lacks, with the last dispatch that this home has taken in.

A message is made afresh from the pool's status each time, so nothing queues and nothing old is tried again.
"""

from datetime import datetime
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from participants.agent.acknowledging import acknowledgement, is_awaited
from participants.agent.agent import Agent
from participants.agent.readings import (
    Mean,
    Readings,
    gather,
    is_plausible,
    keep_readings,
    kept_readings,
    means,
)
from participants.errors import NothingYetError
from participants.protocol.replies import Live, Status, TelemetryStatus
from participants.readers.cells.steps import HOUR_SECONDS
from participants.readers.options import ReadOptions
from participants.readers.telemetry import Sample
from participants.readers.times.intervals import utc
from rules.calendar import BLOCK, MINUTE, day_of, day_start, duration_text, utc_text
from rules.errors import RefusalError
from rules.messages.series import TELEMETRY_HOURS, Generation, Telemetry
from rules.record import Resource
from rules.units import mw


class Plan(Struct, frozen=True):
    # None if the pool would learn nothing.
    message: Telemetry | None = None
    notices: list[str] = []
    warnings: list[str] = []
    # Why the readings cannot be used. The message may still acknowledge.
    fault: str | None = None


def live_of(agent: Agent, status: Status) -> tuple[Live, TelemetryStatus]:
    if status.live is None:
        raise RefusalError(
            "needs-version-2",
            "telemetry needs version 2 of the rules, which this pool has not adopted; ask its administrator",
        )
    if agent.name not in status.live.members:
        raise NothingYetError(f"{agent.name} is not a member of this pool")
    return status.live, status.live.members[agent.name]


def plan_from_file(
    agent: Agent, status: Status, path: Path, options: ReadOptions, taken_in: int, *, keep: bool = True
) -> Plan:
    """With `keep`, the file's rows stay in the home, to be averaged with the next file's."""
    live_of(agent, status)
    readings, notices, warnings, disorder = gather(
        kept_readings(agent.home, options), path, options, status.time
    )
    if keep:
        keep_readings(agent.home, readings)
    plan = plan_telemetry(agent, status, readings, taken_in)
    return replace(
        plan,
        notices=[*notices, *plan.notices],
        warnings=[*warnings, *plan.warnings],
        fault=disorder or plan.fault,
    )


def plan_telemetry(agent: Agent, status: Status, readings: Readings, taken_in: int) -> Plan:
    live, own = live_of(agent, status)
    plan = _new_readings(
        readings, live, own, status.time, day_start(day_of(status.time, agent.zone), agent.zone)
    )
    if plan.message:
        return replace(plan, message=replace(plan.message, acknowledged=taken_in))
    return replace(plan, message=acknowledgement(status, taken_in) if is_awaited(own, taken_in) else None)


def summary(message: Telemetry) -> str:
    if not message.power_kw:
        return f"the acknowledgement of entry {message.acknowledged}"
    newest = [f"{resource} {mw(kw[-1] or 0):,.1f} MW" for resource, kw in message.power_kw.items()]
    newest += [f"{each} held back {mw(kw[-1] or 0):,.1f} MW" for each, kw in message.held_back_kw.items()]
    return (
        f"telemetry from {utc_text(message.start)} to {utc_text(message.end)} in steps of "
        f"{message.step_minutes} minutes, the last with {', '.join(newest)}"
    )


def _new_readings(
    readings: Readings, live: Live, own: TelemetryStatus, now: datetime, midnight: datetime
) -> Plan:
    if (step := readings.step_minutes) is None:
        return Plan(fault="one row does not show how long its interval is; give --step MINUTES")
    if lacking := [each for each in own.resources if not readings.samples.get(each)]:
        return Plan(
            fault=f"there is no sound reading of {' or '.join(lacking)}, which counts towards your shortfall; "
            f"check its meter and quality flag, or add a column {lacking[0]}_mw, or name it with --{lacking[0]}"
        )
    # Readings that are too old to be used are not sent: their zone may be wrong, and none is ever revised.
    oldest = now - live.fresh_minutes * MINUTE - max(0 * MINUTE, step * MINUTE - BLOCK)
    if (newest := utc(readings.newest_s)) <= oldest:
        return Plan(
            fault=f"the newest reading ended at {utc_text(newest)}, {duration_text(now - newest)} ago, which "
            "is too old to be used; check the file's zone (--tz), and that good readings are still being written"
        )
    until_s, known_s = (
        readings.until_s(now, midnight),
        int(own.read_until.timestamp()) if own.read_until else 0,
    )
    first_s = int(now.timestamp()) - TELEMETRY_HOURS * HOUR_SECONDS
    starts_s = range(until_s - 60 * step, first_s - 1, -60 * step)[::-1]
    by_resource, warnings = dict[Resource, list[Mean | None]](), list[str]()
    for resource in own.resources:
        samples, capacity_kw = readings.samples[resource], own.capacity_kw.get(resource)
        by_resource[resource] = list(
            means([each for each in samples if is_plausible(each, capacity_kw)], starts_s)
        )
        if odd := [each for each in samples if each.end_s > known_s and not is_plausible(each, capacity_kw)]:
            warnings.append(_implausible_text(resource, odd, capacity_kw))
    notices = [
        f"{resource.capitalize()} is not sent: it does not count towards your shortfall."
        for resource, samples in readings.samples.items()
        if resource not in own.resources and any(each.power_mw for each in samples)
    ]
    if newest > now:
        notices.append(
            "The last row's interval has not ended. If times name ends or instants, give --label end."
        )
    whole = [at for at, each in enumerate(zip(*by_resource.values(), strict=True)) if None not in each]
    if not whole or utc(starts_s[whole[-1]]) + step * MINUTE <= oldest:
        wanted = f"no recent {step} minutes have ended with a sound reading of {' and '.join(own.resources)}"
        return Plan(None, notices, warnings, wanted)
    if not (new := [at for at in whole if starts_s[at] >= known_s]):
        return Plan(None, notices, warnings)
    sent = {resource: each[new[0] : new[-1] + 1] for resource, each in by_resource.items()}
    power_kw = {resource: tuple(each and each.power_kw for each in sent[resource]) for resource in sent}
    held_back_kw: dict[Generation, tuple[int | None, ...]] = {
        resource: tuple(each and each.held_back_kw for each in sent[resource])
        for resource in sent
        if resource != "load" and any(each and each.held_back_kw for each in sent[resource])
    }
    return Plan(Telemetry(utc(starts_s[new[0]]), step, power_kw, held_back_kw), notices, warnings)


def _implausible_text(resource: Resource, odd: list[Sample], capacity_kw: int | None) -> str:
    last, more = odd[-1], f", and {len(odd) - 1:,} more like it" * (len(odd) > 1)
    held = f" with {last.held_back_mw:,g} MW held back" * bool(last.held_back_mw)
    against = f" against a capacity of {mw(capacity_kw):,.1f} MW" if capacity_kw else ""
    return (
        f"Left out {resource} of {last.power_mw:,g} MW{held} at {utc_text(utc(last.start_s))}{more}: "
        f"it cannot be true{against}; check the meter and the unit (--unit)"
    )

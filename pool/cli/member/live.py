"""The member's command for telemetry."""

from participants.errors import DoubtfulError
from participants.output.rows import deployment_rows
from participants.output.schedules import border_rows
from participants.readers.options import ReadOptions
from pool.cli.invocation import Invocation, command, group
from pool.cli.member.files import DryRun, File, Profile, SaveProfile, Strict, save_layout
from pool.cli.output import notice_lines, say_json, say_lines
from pool.cli.reading import reads_files
from rules.calendar import local_text

app = group()


@command(app, example="member telemetry scada.csv --tz UTC --label end --save-profile scada")
@reads_files(telemetry=True)
def telemetry(
    call: Invocation,
    file: File,
    options: ReadOptions,
    profile: Profile = None,
    save_profile: SaveProfile = None,
    dry_run: DryRun = False,
    strict: Strict = False,
) -> None:
    """Send your newest readings, and show and acknowledge new dispatches.

    Sending telemetry is a standing request: the pool borrows what you are likely to need, and lends what
    you are not. Every party can see it at once. Rows may be a second to an hour apart.
    """
    from participants.agent import standing
    from participants.agent.acknowledging import take_in, taken_in, waiting_dispatches
    from participants.agent.profiles import with_profile
    from participants.agent.telemetry import live_of, plan_from_file, summary
    from participants.agent.timetable import Timetable

    with call.agent(witnessing=not dry_run) as agent:
        options, status, zone = with_profile(agent.home, profile, options), agent.status(), agent.zone
        waiting = waiting_dispatches(agent, status)
        last = waiting[-1].index if waiting else taken_in(agent.home)
        plan = plan_from_file(agent, status, file, options, last, keep=not dry_run)
        for text in (*plan.notices, *(f"Warning: {each}" for each in plan.warnings)):
            notice_lines(text)
        save_layout(call, save_profile, plan.layout)
        if strict and plan.warnings:
            raise DoubtfulError("nothing was sent, because of the warnings")
        rows = [row for each in waiting for row in deployment_rows(each.body, None, agent.name)]
        timetable = Timetable(agent, status)
        blocks = [
            timetable.block(each.body.start) for each in waiting if timetable.has_schedules(each.body.start)
        ]
        for each in () if call.as_json else waiting:
            if text := timetable.text_of(each.body):
                say_lines(f"Dispatch for {local_text(each.body.start, zone)}: {text}.")
        message = plan.message
        index = agent.send(message).index if message and not dry_run else None
        live, own = live_of(agent, agent.status() if index else status)
        if call.as_json:
            say_json(
                {
                    "dry_run": dry_run,
                    "entry": index,
                    "message": message,
                    "dispatches": rows,
                    "borders": [row for each in blocks if not each.is_quiet for row in border_rows(each)],
                    "telemetry": own,
                    "next_cutoff": live.next_cutoff,
                    "warnings": plan.warnings,
                    "fault": plan.fault,
                }
            )
        elif message:
            say_lines(
                f"Recorded {summary(message)}: entry {index}." if index else f"Would send {summary(message)}."
            )
        elif not plan.fault:
            say_lines("Nothing new: the pool has these readings, or newer ones.")
        if not dry_run:
            take_in(agent.home, last)
            notice_lines(standing.prospect_text(live, own, zone))
    if own.state not in ("fresh", "absent"):
        notice_lines(f"At the last cut-off it was {standing.standing_text(own, zone)}.")
    if own.firm_only:
        notice_lines(f"{standing.FIRM_ONLY_TEXT}.")
    if plan.fault:
        raise DoubtfulError(plan.fault)

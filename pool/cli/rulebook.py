"""The `rulebook` command of each role."""

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec.structs import replace

from participants.errors import UsageError
from participants.output.motions import votes_text
from pool.cli.arguments import day_option
from pool.cli.invocation import Invocation
from pool.cli.output import notice_lines
from rules.rulebook.model import RULES_VERSION, Rulebook
from rules.rulebook.toml import DEFAULT_RULEBOOK, parse_rulebook, rulebook_text

if TYPE_CHECKING:
    from participants.protocol.replies import Status
    from participants.protocol.rulebooks import Rulebooks

Day = Annotated[date | None, day_option("--day", "Print the one that governs this day, past or future.")]
Upgrade = Annotated[
    bool,
    typer.Option("--upgrade", help="Print it under the latest version of the rules, with their new keys."),
]


def rulebook(call: Invocation, day: Day = None, upgrade: Upgrade = False) -> None:
    """Print the rulebook in force, as TOML that `admin amend` takes."""
    from participants.protocol.rulebooks import Rulebooks

    with call.agent(witnessing=False) as agent:
        _report(call, agent.status(), agent.connection.get("/v1/rulebooks", Rulebooks), day, upgrade=upgrade)


def administrator_rulebook(call: Invocation, day: Day = None, upgrade: Upgrade = False) -> None:
    """Print the rulebook in force, as TOML that `admin amend` takes."""
    with call.administrator() as administrator:
        _report(call, administrator.status(), administrator.rulebooks(), day, upgrade=upgrade)


def _report(
    call: Invocation, status: "Status", rulebooks: "Rulebooks", day: date | None, *, upgrade: bool
) -> None:
    shown = rulebooks.governing(day) if day else rulebooks.in_force
    if day and day < shown.first_day:
        raise UsageError(f"--day may be {shown.first_day} or later, since that is the pool's first day")
    later_days = [each.first_day for each in rulebooks.later if each.first_day > shown.first_day]
    for each in later_days:
        notice_lines(f"Another rulebook is adopted from {each}; `--day {each}` prints it.")
    motions = [each for each in status.motions if each.kind == "rulebook"]
    for motion in motions:
        notice_lines(
            f"An amendment from {motion.body['first_day']} awaits the members' votes, as motion {motion.entry}: "
            f"{votes_text(motion, status.zone)}."
        )
    rules = _upgraded(shown.rulebook) if upgrade else shown.rulebook
    text = rulebook_text(rules)
    call.report(
        map(_printable, text.removesuffix("\n").split("\n")),
        first_day=shown.first_day,
        rulebook=rules,
        toml=text,
        later_days=later_days,
        motions=[each.entry for each in motions],
    )


def _printable(line: str) -> str:
    """In TOML's own escapes, since those that a terminal would otherwise get are not TOML."""
    return "".join(each if each.isprintable() else f"\\U{ord(each):08X}" for each in line)


def _upgraded(rules: Rulebook) -> Rulebook:
    """Every key keeps its value, and those that the version adds take their defaults."""
    default = parse_rulebook(DEFAULT_RULEBOOK).allocation.rule
    if rules.version < RULES_VERSION and rules.allocation.rule != default:
        notice_lines(
            f"allocation.rule stays {rules.allocation.rule}; in version {RULES_VERSION} the default is {default}."
        )
    return parse_rulebook(rulebook_text(replace(rules, version=RULES_VERSION)))

"""The `rulebook` command of each role."""

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec.structs import replace

from participants.errors import UsageError
from pool.cli.arguments import day_option
from pool.cli.invocation import Invocation
from pool.cli.output import notice
from rules.rulebook.model import RULES_VERSION, Rulebook
from rules.rulebook.toml import DEFAULT_RULEBOOK, parse_rulebook, rulebook_text

if TYPE_CHECKING:
    from participants.protocol.rulebooks import Rulebooks

Day = Annotated[date | None, day_option("--day", "Print the one adopted for this later day instead.")]
Upgrade = Annotated[
    bool,
    typer.Option("--upgrade", help="Print it under the latest version of the rules, with their new keys."),
]


def rulebook(call: Invocation, day: Day = None, upgrade: Upgrade = False) -> None:
    """Print the rulebook in force, as TOML that `admin amend` takes."""
    from participants.protocol.rulebooks import Rulebooks

    with call.agent(witnessing=False) as agent:
        _report(call, agent.connection.get("/v1/rulebooks", Rulebooks), day, upgrade=upgrade)


def administrator_rulebook(call: Invocation, day: Day = None, upgrade: Upgrade = False) -> None:
    """Print the rulebook in force, as TOML that `admin amend` takes."""
    with call.administrator() as administrator:
        _report(call, administrator.rulebooks(), day, upgrade=upgrade)


def _report(call: Invocation, rulebooks: "Rulebooks", day: date | None, *, upgrade: bool) -> None:
    if day and day < (since := rulebooks.in_force.first_day):
        raise UsageError(
            f"--day may be {since} or later; any earlier rulebook is in the ledger, for `audit show`"
        )
    shown = [rulebooks.in_force, *(each for each in rulebooks.later if day and each.first_day <= day)][-1]
    later_days = [each.first_day for each in rulebooks.later if each.first_day > shown.first_day]
    for each in later_days:
        notice(f"Another rulebook is adopted from {each}; `--day {each}` prints it.")
    rules = _upgraded(shown.rulebook) if upgrade else shown.rulebook
    text = rulebook_text(rules)
    call.report(
        text.removesuffix("\n"), first_day=shown.first_day, rulebook=rules, toml=text, later_days=later_days
    )


def _upgraded(rules: Rulebook) -> Rulebook:
    """Every key keeps its value, and those that the version adds take their defaults."""
    default = parse_rulebook(DEFAULT_RULEBOOK).allocation.rule
    if rules.version < RULES_VERSION and rules.allocation.rule != default:
        notice(
            f"allocation.rule stays {rules.allocation.rule}; in version {RULES_VERSION} the default is {default}."
        )
    return parse_rulebook(rulebook_text(replace(rules, version=RULES_VERSION)))

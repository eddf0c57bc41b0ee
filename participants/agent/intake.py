"""From a file's reading to the messages that it would become, with all that its sender should know first."""

from collections.abc import Sequence
from datetime import date
from typing import Literal

from msgspec import Struct

from participants.agent import submissions
from participants.agent.agent import Agent
from participants.agent.extras import Extras
from participants.agent.plausibility import warnings_about
from participants.output.descriptions import describe
from participants.readers.series import Reading, Role, held_back_in, pick, series_in_role
from rules.calendar import day_of
from rules.messages.series import Actuals, Forecast, History
from rules.units import mwh

Kind = Literal["forecast", "actuals", "history"]
ROLES: dict[Kind, Role | None] = {"forecast": "forecast", "actuals": "actual", "history": None}


class Intake(Struct, frozen=True):
    bodies: Sequence[Forecast | Actuals | History]
    notices: list[str]
    # What looks wrong. The rules would admit it, so it is the sender's to judge.
    warnings: list[str]


def prepare(agent: Agent, kind: Kind, reading: Reading, day: date | None = None) -> Intake:
    status, zone = agent.status(), agent.zone
    own, notices = agent.own_status(status), list[str]()
    extras = Extras(reading, zone, agent.home.site(), own.terms.solar_kw)
    held_back = held_back_in(reading)
    if held_back and status.live is None:
        held_back = {}
        notices.append("What was held back is not used: that needs version 2 of the rules.")
    days: Sequence[Forecast | Actuals]
    if kind == "history":
        forecasts, actuals = series_in_role(reading, "forecast"), series_in_role(reading, "actual")
        parts = submissions.plan_history(
            forecasts, actuals, zone, own.first_day, day_of(status.time, zone), held_back
        )
        # A year holds odd days; what is wrong throughout shows in most of them.
        days = [each for part in parts for each in part.actuals]
        warnings = warnings_about(agent, days, own.terms)
        return Intake(
            [extras.added_to(part) for part in parts],
            notices,
            warnings[:3] if len(warnings) * 2 > len(days) else [],
        )
    if kind == "forecast":
        open_days = submissions.open_days(agent, status)
        days, notices = submissions.plan_forecasts(pick(reading, "forecast"), zone, open_days, day)
    else:
        days = submissions.plan_actuals(pick(reading, "actual"), zone, day, held_back)
    return Intake([extras.added_to(each) for each in days], notices, warnings_about(agent, days, own.terms))


def summary(body: Forecast | Actuals | History) -> str:
    """The days that a message covers, and its total energy."""
    if isinstance(body, History):
        return f"history for {submissions.days_text(body)}: {describe(body)}"
    minutes = body.step_minutes if isinstance(body, Actuals) else 60
    held_back_kw = body.held_back_kw if isinstance(body, Actuals) else {}
    named_kw = (*body.power_kw.items(), *((f"{each} held back", kw) for each, kw in held_back_kw.items()))
    totals = (
        f"{name} {mwh(sum(filter(None, values)) * 1000 * minutes // 60):,.1f} MWh"
        for name, values in named_kw
    )
    return f"{'actuals' if isinstance(body, Actuals) else 'forecast'} for {body.day}: {', '.join(totals)}"

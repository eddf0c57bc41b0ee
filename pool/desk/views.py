"""The parts of the page, as HTML. The script only puts them in place, so all text is escaped in one place."""

from datetime import datetime
from functools import partial

import msgspec

from participants.agent.agent import Agent
from participants.agent.declaring import unwithdrawn_lines
from participants.output import declarations
from participants.output.notices import notices_in
from participants.protocol.position import Declaration
from pool.desk.acting import Action, Draft, Form
from pool.desk.conditions import telemetry_trouble
from pool.desk.desk import Scene
from pool.desk.trend import Trend
from pool.pages.rendering import render
from rules.calendar import BLOCK, DAY, block_after
from rules.messages.operation import MAX_RUN_BLOCKS
from rules.units import mw
from rules.zones import tzinfo_of

_REGIONS = ("masthead", "alarms", "blocks", "gauges", "trend", "actions", "declarations")
_LENGTHS_BLOCKS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 96)


def regions(scene: Scene, agent: Agent) -> dict[str, str]:
    """By the id of the element that each fills."""
    values = {**_words(agent), "scene": scene, "signer": agent.signer}
    if not (picture := scene.picture):
        return {name: render(f"desk/{name}.html", **values, status=None) for name in _REGIONS[:2]}
    position, now, by_start = picture.position, scene.now, {each.start: each for each in scene.plans}
    this = block_after(now) - BLOCK
    values |= {
        "status": picture.status,
        "position": position,
        "shown": {start: by_start.get(start) for start in (this, this + BLOCK, this + 2 * BLOCK)},
        "next_open": next((each for each in scene.plans if each.state == "open"), None),
        "telemetry_trouble": telemetry_trouble(position),
        "unpriced": {each.start for each in position.blocks if each.is_unpriced},
        "trend": Trend(scene.plans, position.shortfall_kw, agent.zone, now),
        "notices": [each.text for each in notices_in(picture.status, agent.name)],
        "undoing": lambda declared: msgspec.json.encode(_undoing(declared)).decode(),
    }
    return {name: render(f"desk/{name}.html", **values) for name in _REGIONS}


def form(action: Action, scene: Scene, agent: Agent) -> str:
    position = scene.require_picture().position
    return render(
        "desk/form.html",
        **_words(agent),
        action=action,
        now=scene.now,
        starts=[position.next_block + each * BLOCK for each in range(DAY // BLOCK)],
        lengths=_LENGTHS_BLOCKS,
        directions=sorted({way for each in scene.plans for way in each.reserves}, reverse=True) or ["up"],
        neighbours=position.neighbours,
        has_outlook=bool(position.telemetry and position.telemetry.read_until),
    )


def draft(drafted: Draft, scene: Scene, agent: Agent, entry: int | None = None) -> str:
    """Before it is confirmed, or with its `entry` after."""
    run, previewed, plan = drafted.run, drafted.preview, drafted.withdrawal
    picture = scene.require_picture()
    currency = picture.status.rulebook.currency
    return render(
        "desk/draft.html",
        **_words(agent),
        draft=drafted,
        entry=entry,
        now=scene.now,
        currency=currency,
        increment_kw=picture.position.blocks[-1].increment_kw,
        subject=declarations.run_text(run),
        energy_cents=declarations.energy_cents(previewed),
        charges=list(declarations.charge_lines(run, previewed, currency)),
        cautions=[
            *(() if plan else declarations.replaced_lines(previewed, agent.zone)),
            *declarations.firm_only_lines(run, previewed),
            *(unwithdrawn_lines(plan.closed, plan.left, agent.zone) if plan else ()),
        ],
    )


def _words(agent: Agent) -> dict[str, object]:
    return {
        "BLOCK": BLOCK,
        "zone": agent.zone,
        "at": partial(_at, agent),
        "power": _power,
        "subject_text": declarations.subject_text,
    }


def _at(agent: Agent, time: datetime, now: datetime | None = None, form: str = "%H:%M") -> str:
    """With its day, if that is not the day of `now`."""
    local = time.astimezone(zone := tzinfo_of(agent.zone))
    return f"{local:{'%a %d %b ' if now and now.astimezone(zone).date() != local.date() else ''}{form}}"


def _power(power_kw: int) -> str:
    """To the kW, since a schedule must match its counterparty's."""
    return f"{mw(power_kw).normalize():,f}".replace("-", "−")


def _undoing(declared: Declaration) -> Form:
    """What takes back the part that is still open."""
    start = declared.open_from or declared.start
    blocks, way = min(MAX_RUN_BLOCKS, (declared.end - start) // BLOCK), declared.direction or "up"
    match declared.kind:
        case "request":
            return Form("withdraw", start, blocks)
        case "own-use":
            return Form("own-use", start, blocks, way, power_mw=mw(0))
        case "decline":
            return Form("decline", start, blocks, way, undo=True)
    return Form("cut", start, blocks, neighbour=declared.neighbour, reason="Restored", undo=True)

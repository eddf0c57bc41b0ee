"""Requests, notices and cuts, and what they may cost, in the same words for commands, the desk and the console."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from participants.protocol.position import Declaration, Exposure, Preview
from rules.calendar import local_text
from rules.messages.operation import Decline, OwnUse, Request, Run
from rules.units import amount, mw, mwh
from rules.zones import Zone


class DeclarationRow(NamedTuple):
    time: datetime
    end: datetime
    open_from: datetime | None
    kind: str
    direction: str | None
    power_mw: Decimal | None
    import_limit_mw: Decimal | None
    export_limit_mw: Decimal | None
    reason: str | None


def declaration_row(each: Declaration) -> DeclarationRow:
    power, imports, exports = (
        None if kw is None else mw(kw) for kw in (each.power_kw, each.import_limit_kw, each.export_limit_kw)
    )
    return DeclarationRow(
        each.start, each.end, each.open_from, each.kind, each.direction, power, imports, exports, each.reason
    )


def span_text(start: datetime, end: datetime, zone: Zone) -> str:
    return f"from {local_text(start, zone)} to {local_text(end, zone)}"


def subject_text(declared: Declaration) -> str:
    """Without its blocks."""
    match declared.kind:
        case "request":
            return f"request for {_mw(declared.power_kw)} {declared.direction}"
        case "own-use" if declared.power_kw:
            return f"own use of {_mw(declared.power_kw)} {declared.direction}"
        case "own-use":
            return f"all {declared.direction}ward reserve on offer"
        case "decline":
            return f"no non-firm supply {declared.direction}"
    limits_kw = {"import": declared.import_limit_kw, "export": declared.export_limit_kw}
    return " and ".join(f"{way} limit cut to {_mw(kw)}" for way, kw in limits_kw.items() if kw is not None)


def declaration_text(declared: Declaration, zone: Zone) -> str:
    reason = f" ({declared.reason})" if declared.reason else ""
    return f"{subject_text(declared)} {span_text(declared.start, declared.end, zone)}{reason}"


def standing_line(declared: Declaration, zone: Zone) -> str:
    """With how much of it can still be changed."""
    if declared.open_from is None:
        return f"{declaration_text(declared, zone)}; past its cut-off"
    since = "" if declared.open_from == declared.start else f" from {local_text(declared.open_from, zone)}"
    return f"{declaration_text(declared, zone)}; open{since}"


def charge_lines(run: Run, previewed: Preview, currency: str) -> Iterator[str]:
    """Nothing, if the message can cost no charge."""
    for each in previewed.exposures:
        yield _exposure_text(run, each, currency)
    if previewed.exposures and previewed.unpriced_blocks:
        yield (
            f"The index is not posted for {_blocks(previewed.unpriced_blocks)}, so the fallback price stands in. "
            "A higher price raises the charge."
        )


def firm_only_lines(run: Run, previewed: Preview) -> Iterator[str]:
    """What the message does to the member's claim on non-firm energy."""
    if previewed.firm_only_blocks:
        yield f"It leaves you FIRM ONLY in {_blocks(previewed.firm_only_blocks)}: no energy beyond your entitlement."
    elif isinstance(run, Decline) and run.declined:
        yield "Under version 2 of the rules, a member that declines often gets no non-firm energy itself."


def _exposure_text(run: Run, exposure: Exposure, currency: str) -> str:
    now = f"{amount(exposure.amount_cents):,} {currency} on {mwh(exposure.energy_wh):,.1f} MWh"
    most = f"{amount(exposure.most_amount_cents):,} {currency} on {mwh(exposure.most_energy_wh):,.1f} MWh"
    figures = f"{now if exposure.amount_cents else 'nothing'} as things stand, and up to {most}"
    if exposure.charge == "leaning":
        return f"If your meter shows no need, the energy is charged for as leaning: {figures} if all of it comes."
    if isinstance(run, Request | OwnUse):
        return (
            f"If your meter shows your reserve idle, supply that you escape is charged for: {figures} "
            "if the others call on all of it."
        )
    return (
        f"The gate has closed, so firm supply that this cut spares you is charged for: {figures} "
        "if the others call on all of it. If the cut is forced on you, claim a waiver with `member dispute`."
    )


def _mw(power_kw: int | None) -> str:
    return f"{mw(power_kw or 0).normalize():,f} MW"


def _blocks(count: int) -> str:
    return f"{count} block{'s' * (count != 1)}"

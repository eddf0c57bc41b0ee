"""Requests, notices and cuts, and what they may cost, in the same words for commands, the desk and the console."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from participants.protocol.position import Declaration, Exposure, Preview
from rules.calendar import WH_PER_KW_BLOCK, local_text
from rules.messages.message import KINDS
from rules.messages.operation import Decline, LimitCut, OwnUse, Request, Run, TieCut
from rules.units import amount, mw, mwh, value_cents
from rules.zones import Zone


class DeclarationRow(NamedTuple):
    time: datetime
    end: datetime
    open_from: datetime | None
    kind: str
    direction: str | None
    power_mw: Decimal | None
    neighbour: str | None
    import_limit_mw: Decimal | None
    export_limit_mw: Decimal | None
    reason: str | None
    is_by_neighbour: bool


def declaration_row(each: Declaration) -> DeclarationRow:
    power, imports, exports = (
        None if kw is None else mw(kw) for kw in (each.power_kw, each.import_limit_kw, each.export_limit_kw)
    )
    return DeclarationRow(
        each.start,
        each.end,
        each.open_from,
        each.kind,
        each.direction,
        power,
        each.neighbour,
        imports,
        exports,
        each.reason,
        each.is_by_neighbour,
    )


def span_text(start: datetime, end: datetime, zone: Zone) -> str:
    return f"from {local_text(start, zone)} to {local_text(end, zone)}"


def subject_text(declared: Declaration) -> str:
    """Without its blocks."""
    match declared.kind:
        case "request":
            return f"request for {mw_text(declared.power_kw)} {declared.direction}"
        case "own-use" if declared.power_kw:
            return f"own use of {mw_text(declared.power_kw)} {declared.direction}"
        case "own-use":
            return f"all {declared.direction}ward reserve on offer"
        case "decline":
            return f"no non-firm supply {declared.direction}"
    cut = _cut_text(declared.neighbour, declared.import_limit_kw, declared.export_limit_kw)
    return cut + f", by {declared.neighbour}" * declared.is_by_neighbour


def run_text(run: Run) -> str:
    """What a message does, without its blocks. Of a tie's limits it gives the first block's."""
    match run:
        case Request(power_kw=0):
            return "withdraw your request"
        case Request():
            return f"request {mw_text(run.power_kw)} {run.direction}"
        case OwnUse(power_kw=0):
            return f"no own use {run.direction}: idle reserve is on offer"
        case OwnUse():
            return f"own use of {mw_text(run.power_kw)} {run.direction}"
        case Decline():
            return f"{'decline' if run.declined else 'offer'} non-firm supply {run.direction}"
        case LimitCut():
            return _cut_text(None, run.import_limit_kw, run.export_limit_kw)
        case TieCut():
            return _cut_text(run.neighbour, run.import_limits_kw[0], run.export_limits_kw[0])
    return KINDS[type(run)]


def energy_cents(previewed: Preview) -> int:
    """What the member would pay for the previewed blocks' interchange."""
    return sum(
        value_cents(each.interchange_kw * WH_PER_KW_BLOCK, each.price_cents_per_mwh)
        for each in previewed.blocks
    )


def declaration_text(declared: Declaration, zone: Zone) -> str:
    reason = f" ({declared.reason})" if declared.reason else ""
    return f"{subject_text(declared)} {span_text(declared.start, declared.end, zone)}{reason}"


def standing_line(declared: Declaration, zone: Zone) -> str:
    """With how much of it can still be changed."""
    if declared.is_by_neighbour:
        return declaration_text(declared, zone)
    if declared.open_from is None:
        return f"{declaration_text(declared, zone)}; past its cut-off"
    since = "" if declared.open_from == declared.start else f" from {local_text(declared.open_from, zone)}"
    return f"{declaration_text(declared, zone)}; open{since}"


def charge_lines(run: Run, previewed: Preview, currency: str) -> Iterator[str]:
    """Nothing, if the message can cost no charge."""
    for each in previewed.exposures:
        yield _exposure_text(run, each, currency)
    if previewed.exposures and previewed.later_blocks:
        yield (
            f"Only the first {_blocks(len(previewed.blocks))} count towards how things stand. "
            f"The most includes the other {previewed.later_blocks}."
        )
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


def replaced_lines(previewed: Preview, zone: Zone) -> list[str]:
    """A later message replaces an earlier one whole, so a cut of the import alone lifts one of the export."""
    return [f"It REPLACES what stands: {declaration_text(each, zone)}." for each in previewed.replaced]


def _exposure_text(run: Run, exposure: Exposure, currency: str) -> str:
    now = f"{amount(exposure.amount_cents):,} {currency} on {mwh(exposure.energy_wh):,.1f} MWh"
    most = f"{amount(exposure.most_amount_cents):,} {currency} on {mwh(exposure.most_energy_wh):,.1f} MWh"
    worst = "all of it comes" if exposure.charge == "leaning" else "the others call on all of it"
    figures = f"{now if exposure.amount_cents else 'nothing'} as things stand"
    figures += f", and up to {most} if {worst}" * (most != now)
    if exposure.charge == "leaning":
        return f"If your meter shows no need, the energy is charged for as leaning: {figures}."
    if isinstance(run, Request | OwnUse):
        return f"If your meter shows your reserve idle, supply that you escape is charged for: {figures}."
    return (
        f"The gate has closed, so firm energy that you gain by this cut is charged for: {figures}. "
        "If the cut is forced on you, you can dispute the charge."
    )


def _cut_text(neighbour: str | None, import_kw: int | None, export_kw: int | None) -> str:
    limits = {
        way: mw_text(kw) for way, kw in (("import", import_kw), ("export", export_kw)) if kw is not None
    }
    subject = f"tie to {neighbour}" if neighbour else "limits"
    if import_kw == export_kw:
        return f"{subject} cut to {limits['import']} each way" if limits else f"{subject} restored"
    if neighbour:
        return f"{subject} cut to {' and '.join(f'{text} of {way}' for way, text in limits.items())}"
    return " and ".join(f"{way} limit cut to {text}" for way, text in limits.items())


def mw_text(power_kw: int | None) -> str:
    return f"{mw(power_kw or 0).normalize():,f} MW"


def _blocks(count: int) -> str:
    return f"{count} block{'s' * (count != 1)}"

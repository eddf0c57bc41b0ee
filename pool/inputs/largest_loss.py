"""A data folder names no largest single loss, so studies and demos assume one."""

from collections.abc import Iterable

from pool.inputs.datafolder import MemberData
from rules.rulebook.model import Rulebook
from rules.units import kw_from_mw

PERCENT_OF_PEAK_LOAD = 10


def assumed_loss_kw(data: MemberData) -> int:
    """The peak is that of the load forecast, or else of the metered load."""
    load = data.forecast.get("load") or data.actual.get("load")
    return loss_at_peak_kw(max(load.power_mw.values(), default=0) if load else 0)


def loss_at_peak_kw(peak_mw: float) -> int:
    return kw_from_mw(peak_mw) * PERCENT_OF_PEAK_LOAD // 100


def loss_notes(rulebooks: Iterable[Rulebook]) -> list[str]:
    """What a reader must be told, if any product is sized on the loss."""
    if any(each.contingency_rule == "three-plus-three" for book in rulebooks for each in book.products):
        return [
            f"Each member's largest single loss is assumed to be {PERCENT_OF_PEAK_LOAD}% of its peak load."
        ]
    return []

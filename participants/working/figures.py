"""Figures and sums as a working writes them: exact, with no needless zeros."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import groupby

from participants.protocol.papers import Step
from rules.calendar import BLOCK
from rules.units import amount, mw, mwh

BLOCK_HOURS = "0.25 h"
_FOR_SPREADSHEETS = str.maketrans("−×÷", "-*/")


def figure(value: Decimal, least_places: int = 0) -> str:
    whole, _, places = f"{value:z,f}".replace("-", "−").partition(".")
    places = places.rstrip("0").ljust(least_places, "0")
    return f"{whole}.{places}" if places else whole


def power(power_kw: int) -> str:
    return f"{figure(mw(power_kw))} MW"


def energy(energy_wh: int) -> str:
    return f"{figure(mwh(energy_wh))} MWh"


def money(amount_cents: int) -> str:
    return figure(amount(amount_cents), 2)


def percent(value: Decimal) -> str:
    return f"{figure(value)}%"


def sum_step(what: str, sum_text: str, result: str) -> Step:
    return Step(f"{what}: {sum_text} = {result}")


def added(terms: Iterable[str]) -> str:
    """As one operand, with each run of equal terms multiplied out."""
    runs = [(term, len(list(same))) for term, same in groupby(terms)]
    text = " + ".join(term if count == 1 else f"{count} × {term}" for term, count in runs)
    return f"({text})" if len(runs) > 1 else text


def in_ascii_signs(text: str) -> str:
    """A spreadsheet may open CSV in any encoding, and takes these signs in a formula."""
    return text.translate(_FOR_SPREADSHEETS)


def by_block(steps: Mapping[datetime, Sequence[Step]]) -> Iterator[Step]:
    """Each block's steps under a heading, which blocks in a row share if their steps are the same."""
    numbered = enumerate(sorted(steps))
    for _, run in groupby(numbered, key=lambda each: (each[1] - each[0] * BLOCK, steps[each[1]])):
        starts = [start for _, start in run]
        yield Step("", starts[0], len(starts))
        yield from steps[starts[0]]
